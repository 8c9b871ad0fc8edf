"""Two place cells over four minutes on a 150 cm track. The field of cell 1 moves."""

from pathlib import Path

import numpy as np

from spikeboot.simulate.track_running import PlaceCell, run_laps, write_session

_CELLS = {
    "1": PlaceCell(centre=(40, 90), peak=(20, 20), width=12, rhythm=(2, 2)),
    "2": PlaceCell(centre=(110, 110), peak=(18, 18), width=12, rhythm=(2, 2)),
}


def write(folder: Path) -> None:
    rng = np.random.default_rng(2002)
    run = run_laps(rng, 240, length=150, crossing=5, rest=3)
    write_session(
        folder, run, {unit: cell.spikes(rng, run, 0.005) for unit, cell in _CELLS.items()}
    )
