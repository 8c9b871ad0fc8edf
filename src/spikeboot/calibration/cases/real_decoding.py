"""The `decoding` method on real simultaneous units, with invented labels."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from spikeboot.arrays import Floats
from spikeboot.calibration import invented_designs as designs
from spikeboot.calibration.cases.decoding import TRIALS, cut_short, scored, tested, with_effect
from spikeboot.calibration.invented_designs import Design
from spikeboot.calibration.measure import Case
from spikeboot.calibration.real_trains import TUNED_ON, stretch
from spikeboot.methods.shared.binning import count_before

_POPULATIONS: dict[Any, tuple[str, ...]] = {
    "real, tuned on": TUNED_ON,
    "real, held out": ("kilosort4", "nwb-pynapple"),
}
_PER_RUN, _MOST_UNITS, _LEAST_SPIKES = 10, 40, 15
_BLOCKS: dict[str, Design] = {
    "blocks of 20": designs.blocks_of_20,
    "blocks of random length": designs.random_blocks,
}


def _population(rng: np.random.Generator, datasets: tuple[str, ...], bins: int) -> Floats:
    """Trials are 1 to 6 s apart, so that a fixed design meets the drift in many ways."""
    options: dict[str, Any] = {"most_units": _MOST_UNITS, "least_spikes": _LEAST_SPIKES}
    while True:
        found = stretch(rng, str(rng.choice(datasets)), every=rng.uniform(1, 6), **options)
        if len(found.spikes) > 1:
            edges = found.starts[:, None] + np.linspace(0, found.seconds, bins + 1)
            counts = np.diff([count_before(t, edges) for t in found.spikes.values()]).astype(float)
            return counts if bins > 1 else counts[..., 0]


def _cases(
    name: str,
    design: Design,
    size: int,
    *,
    loss: float = 0,
    cut: bool = False,
    bins: int = 1,
    **options: Any,
) -> Iterator[Case]:
    statistic = "r_squared" if design is designs.random_walk else "accuracy"
    statistic = f"peak_{statistic}" if bins > 1 else statistic
    for data, datasets in _POPULATIONS.items():

        def run(rng: np.random.Generator, datasets: tuple[str, ...] = datasets) -> pd.DataFrame:
            scores = []
            for _ in range(_PER_RUN):
                counts, labels = _population(rng, datasets, bins), design(rng, TRIALS)
                counts = with_effect(rng, counts, labels, loss) if loss else counts
                counts = cut_short(rng, counts) if cut else counts
                scores.append(tested(rng, counts, labels, **options))
            return scored(scores, statistic, null=not loss)

        yield Case("decoding", f"{name} ({data[6:]})", run, _PER_RUN, data_sets=size, data=data)


def _all_cases() -> Iterator[Case]:
    yield from _cases("interleaved labels", designs.interleaved, 400)
    yield from _cases("first half against second", designs.halves, 20)
    for name, design in (_BLOCKS | {"a value that wanders": designs.random_walk}).items():
        yield from _cases(name, design, 800)
        yield from _cases(f"{name}, units cut short", design, 300, cut=True, n_resamples=199)
        yield from _cases(f"{name}, rates 30% lower", design, 100, loss=0.3, n_resamples=199)
    for name, design in {
        "interleaved labels": designs.interleaved,
        "blocks of random length": designs.random_blocks,
    }.items():
        yield from _cases(f"best of 4 bins, {name}", design, 800, bins=4, n_resamples=99)
    for name, design in _BLOCKS.items():
        yield from _cases(f"{name}, `shift`", design, 300, null_model="shift")
        lower = f"{name}, rates 30% lower, `shift`"
        yield from _cases(lower, design, 100, loss=0.3, null_model="shift")


CASES = list(_all_cases())
