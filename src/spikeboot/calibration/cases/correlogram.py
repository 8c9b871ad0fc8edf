"""Pairs of simulated units: unconnected in troublesome ways, and connected by a known amount."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from spikeboot.analyses.in_memory import analyse
from spikeboot.arrays import Floats
from spikeboot.calibration.measure import Case, coverage, rejections
from spikeboot.recording.model import Recording
from spikeboot.simulate.connections import excited, inhibited, on_clock
from spikeboot.simulate.spikes import burst_spikes, poisson_spikes

Train = Callable[[np.random.Generator], Floats]
Change = Callable[[np.random.Generator, Floats, Floats], Floats]
_SECONDS, _UNITS, _TARGETS = 120, 20, 50


def tested(
    references: list[Floats], targets: list[Floats], *, exclude: Floats | None = None, **keys: Any
) -> pd.DataFrame:
    """Each reference with each target."""
    first = {f"r{number}": times for number, times in enumerate(references)}
    second = {f"t{number}": times for number, times in enumerate(targets)}
    recording = Recording.from_data(spikes=first | second, exclude=exclude)
    pairs = {"first": {"unit": list(first)}, "second": {"unit": list(second)}}
    summary = analyse(recording, method="correlogram", pairs=pairs, curves="none", **keys).summary
    return summary[summary["statistic"] == "connection"]


def null_scores(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([rejections(rows, null=True), coverage(rows, 0)])


def effect_scores(rows: pd.DataFrame, truth: Any) -> pd.DataFrame:
    return pd.concat([rejections(rows, null=False), coverage(rows, truth)])


def poisson(rng: np.random.Generator, rate: float = 15) -> Floats:
    return np.sort(rng.uniform(0, _SECONDS, rng.poisson(rate * _SECONDS)))


def bursts(rng: np.random.Generator) -> Floats:
    return burst_spikes(rng, poisson(rng, 6), 2)


def triplets(rng: np.random.Generator) -> Floats:
    """As a thalamic cell's bursts, but more alike."""
    onsets = poisson(rng, 4)[:, None]
    return np.sort(
        (onsets + 0.0035 * np.arange(3) + rng.normal(0, 0.0002, (len(onsets), 3))).ravel()
    )


def doublets(rng: np.random.Generator) -> Floats:
    """As when a sorter detects half of the spikes twice."""
    return excited(rng, times := poisson(rng, 8), times, 0.5, (0.0002, 0.0008))


def regular(rng: np.random.Generator, rate: float) -> Floats:
    """Intervals vary by 13%."""
    return rng.gamma(60, 1 / (60 * rate), round(_SECONDS * rate)).cumsum()


def _unconnected(rng: np.random.Generator, train: Train, clock: float = 30_000, **keys: Any) -> Any:
    sides = ([on_clock(train(rng), clock) for _ in range(_UNITS)] for _ in range(2))
    return null_scores(tested(*sides, **keys))


def _comodulated(rng: np.random.Generator) -> pd.DataFrame:
    times = np.arange(0, _SECONDS, 0.002)
    rates = 12 * (1 + 0.8 * np.sin(2 * np.pi * 8 * times)) * np.exp(np.sin(times / 3))
    return _unconnected(rng, partial(poisson_spikes, rates=rates, dt=0.002))


def _changed(
    rng: np.random.Generator, change: Change, trains: tuple[Train, Train], truth: float, **keys: Any
) -> pd.DataFrame:
    reference = trains[0](rng)
    targets = [on_clock(change(rng, trains[1](rng), reference), 30_000) for _ in range(_TARGETS)]
    rows = tested([on_clock(reference, 30_000)], targets, **keys)
    return effect_scores(rows, truth) if truth else null_scores(rows)


def _adding(chance: float, latencies: tuple[float, float] = (0.001, 0.003)) -> Change:
    return partial(excited, chance=chance, latencies=latencies)


_NULLS: dict[str, Callable[[np.random.Generator], pd.DataFrame]] = {
    "Poisson units": partial(_unconnected, train=poisson),
    "rates that share drift and an 8 Hz rhythm": _comodulated,
    "bursts": partial(_unconnected, train=bursts),
    "stereotyped triplets": partial(_unconnected, train=triplets),
    "regular firing at 60 spikes/s": partial(_unconnected, train=partial(regular, rate=60)),
    "spikes detected twice": partial(_unconnected, train=doublets),
    "a 1 kHz clock, and a window of 2.4 ticks": partial(
        _unconnected, train=poisson, clock=1000, effect_window=[0.0008, 0.0032]
    ),
    "motor units at 2,048 Hz, lags around 0": partial(
        _unconnected, train=partial(regular, rate=11), clock=2048, effect_window=[-0.005, 0.005]
    ),
}
_BOTH = (poisson, poisson)
_CHANGES: dict[str, tuple[Change, tuple[Train, Train], float]] = {
    "a strong connection the other way": (_adding(0.2, (-0.003, -0.001)), _BOTH, 0),
    "a weak connection the other way": (_adding(0.02, (-0.003, -0.001)), _BOTH, 0),
    "a sorting gap of ±0.5 ms": (
        partial(inhibited, chance=1, latencies=(-0.0005, 0.0005)),
        _BOTH,
        0,
    ),
    "gain 0.02": (_adding(0.02), _BOTH, 0.02),
    "gain 0.3, at the window's start": (_adding(0.3, (0.0006, 0.0012)), _BOTH, 0.3),
    "gain 0.05, both units bursting": (_adding(0.05), (bursts, bursts), 0.05),
    "gain 0.02, the target's spikes detected twice": (_adding(0.02), (poisson, doublets), 0.02),
    "gain 0.05, 120 spikes a unit": (_adding(0.05), (partial(poisson, rate=1),) * 2, 0.05),
    # Of 15 spikes a second, half are lost in the 1 - exp(-15 x 0.002) of the time that is exposed.
    "half the rate for 2 ms": (partial(inhibited, chance=0.5), _BOTH, 0.5 * np.expm1(-0.03)),
}
_BETWEEN_WINDOWS = np.arange(0, _SECONDS, 0.0437)[:, None] + [0.025, 0.0437]
CASES = [
    Case(
        "correlogram",
        "gain 0.5, in windows of 25 ms",
        partial(_changed, change=_adding(0.5), trains=_BOTH, truth=0.5, exclude=_BETWEEN_WINDOWS),
        _TARGETS,
    ),
    *(Case("correlogram", name, run, _UNITS**2, data_sets=4000) for name, run in _NULLS.items()),
    *(
        Case(
            "correlogram",
            name,
            partial(_changed, change=change, trains=trains, truth=truth),
            _TARGETS,
        )
        for name, (change, trains, truth) in _CHANGES.items()
    ),
]
