"""The design of Sarma et al. (2011, section 3.2): one CA1 cell on a 330 cm track.

Its field grows and moves against the direction of running, and its bursts and theta strengthen.
It fires only on the way to 0.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from spikeboot.simulate.track_running import PlaceCell, run_laps, write_session

START, DURATION = 9700, 1150
CELL = PlaceCell(centre=(140, 190), peak=(15, 25), width=25, rhythm=(0, 5))


def write(folder: Path) -> None:
    rng = np.random.default_rng(2011)
    run = run_laps(rng, DURATION, length=330, crossing=11, rest=4)
    spikes = CELL.spikes(rng, run)
    homeward = np.interp(spikes, run.time, run.passes) % 2 >= 1
    write_session(folder, replace(run, time=START + run.time), {"1": START + spikes[homeward]})
