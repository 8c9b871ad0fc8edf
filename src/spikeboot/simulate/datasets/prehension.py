"""Four recordings with the trial counts and effect sizes of Stark and Abeles (2005).

The three single units are typical by construction: in the 400 ms before go, the counts of each
direction and grip are the evenly spaced quantiles of a Poisson distribution, in random order.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from spikeboot.arrays import Floats
from spikeboot.methods.shared.binning import count_before
from spikeboot.simulate.reaching import reach_spikes, reach_trials, write_reaches

_WINDOW = 0.4
_DIRECTIONS = np.arange(6) * 60
_GRIPS = {"1": "precision", "2": "power"}
_SITES = (
    "11 | 2 2 | 12 1 1 2 | 1 1 | 22 | 11 1 | 2 2 | 1 1 | 12 21 1 2 | 1 1 | 2 2 | 11 | 1 1 | "
    "22 2 2 | 1 1 | 2 2 | 11 1 | 2 2 | 1 1"
)
"""Preferred grips, with a word an electrode. It has the paper's totals, not its arrangement."""


def _cosine(preferred: float, harmonic: int = 1) -> Floats:
    return np.cos(harmonic * np.radians(_DIRECTIONS - preferred))


def write(folder: Path) -> None:
    rng = np.random.default_rng(2005)
    informative = np.array([2, 7, 19, 12, 4, 0.5])
    _write_unit(rng, folder / "figure2", {"power": ((93, 93, 91, 89, 93, 94), informative)})
    # The second harmonic leaves the resultant alone, and spoils the von Mises fit.
    sharp = 3.8 * (1 + 0.42 * _cosine(193) + 0.35 * _cosine(180, harmonic=2))
    _write_unit(rng, folder / "figure3", {"power": ((42, 40, 41, 40, 40, 42), sharp)})
    grips = {
        "power": ((22, 20, 19, 20, 19, 18), 5 * (1 + 0.26 * _cosine(133))),
        "precision": ((20, 22, 20, 20, 23, 21), 5 * (1 + 0.94 * _cosine(150))),
    }
    _write_unit(rng, folder / "figure4", grips)
    _write_sites(rng, folder / "figure5")


def _write_unit(
    rng: np.random.Generator, folder: Path, grips: Mapping[str, tuple[Sequence[int], Floats]]
) -> None:
    """`grips` has each direction's number of trials and mean count."""
    from scipy.stats import poisson

    trials = reach_trials(rng, {grip: repeats for grip, (repeats, _) in grips.items()})
    means, counts = np.zeros(len(trials)), np.zeros(len(trials), dtype=int)
    for (grip, direction), rows in trials.groupby(["grip", "direction"]).indices.items():
        means[rows] = grips[grip][1][direction // 60]
        counts[rows] = poisson.ppf((rng.permutation(len(rows)) + 0.5) / len(rows), means[rows])
    spikes, go = reach_spikes(rng, trials, means / _WINDOW), trials["go"].to_numpy()
    edges = count_before(spikes, np.column_stack([go - _WINDOW, go]).ravel())
    # Steps of 0.1 ms, drawn without replacement so that no two spikes merge in the file.
    inside = [
        end - _WINDOW * (1 + rng.choice(3999, count, replace=False)) / 4000
        for end, count in zip(go, counts, strict=True)
    ]
    train = np.sort(np.concatenate([*np.split(spikes, edges)[::2], *inside]))
    write_reaches(folder, trials, {"1": train})


def _write_sites(rng: np.random.Generator, folder: Path) -> None:
    trials = reach_trials(rng, dict.fromkeys(_GRIPS.values(), (10,) * 6))
    places = [
        (site, electrode, _GRIPS[digit])
        for site, electrodes in enumerate(_SITES.split("|"), start=1)
        for electrode, digits in enumerate(electrodes.split(), start=1)
        for digit in digits
    ]
    units = pd.DataFrame(places, columns=["site", "electrode", "true_preference"])
    units.insert(0, "unit", [str(row + 1) for row in units.index])
    spikes = {
        unit: reach_spikes(rng, trials, np.where(trials["grip"] == grip, 18.0, 9.0))
        for unit, grip in zip(units["unit"], units["true_preference"], strict=True)
    }
    write_reaches(folder, trials, spikes)
    units.to_csv(folder / "units.csv", index=False)
