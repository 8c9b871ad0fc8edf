"""One unit's rate map, its statistics and their tests."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError, suggest
from spikeboot.methods.rate_map.binned import Behaviour
from spikeboot.methods.rate_map.field import STRETCHES, field_estimates
from spikeboot.methods.rate_map.grid import FEWEST_BINS, Autocorrelator, ring_scores
from spikeboot.methods.rate_map.scores import LEAST_SHARED_BINS, Scores
from spikeboot.methods.shared.estimates import Estimate, raised
from spikeboot.resampling.budget import Resamples, bounded_block
from spikeboot.resampling.intervals import tail_levels
from spikeboot.resampling.nulls.joined_shifts import Shifted, ShiftTest, shift_test
from spikeboot.resampling.streams import Rng, as_streams

FEWEST_SPIKES = 10
FEWEST_SHIFTS = 100
_NEEDS = {
    "spatial_information": "",
    "stability": "",
    "vector_length": "a circular variable",
    "speed_score": "the variable speed",
    "grid_score": f"an open field, with {FEWEST_BINS} square bins or more each way",
    "field": "a variable other than speed",
}
_STILL_TUNED = 0.5
"""Shifted maps whose halves agree this well have kept their tuning."""
_PROBES, _GOLDEN = 41, (5**0.5 - 1) / 2
_VALUES_PER_BLOCK, _LARGEST_BLOCK = 30_000, 500
"""A block of shifted maps this small stays in the processor's cache."""
_MOST_DIRECTIONS = 0.9
_LONG_SILENCE, _MISSING_SPIKES = 0.25, 50


@dataclass(frozen=True)
class RateMapResult:
    """Maps are indexed [x] or [x, y], and are NaN where unvisited. What doesn't apply is None."""

    centres: tuple[Floats, ...]
    rates: Floats
    halves: Floats
    """The maps of the first half of the time used, and of the second."""
    occupancy: Floats
    n_spikes: int
    status: str
    flags: tuple[str, ...]
    spatial_information: Estimate
    stability: Estimate | None = None
    vector_length: Estimate | None = None
    speed_score: Estimate | None = None
    grid_score: Estimate | None = None
    field_centre: tuple[Estimate, ...] | None = None
    field_width: Estimate | None = None


def rate_map(
    spikes: ArrayLike,
    behaviour: Behaviour,
    *,
    statistics: Collection[str] | None = None,
    confidence_level: float = 0.95,
    n_resamples: Resamples = "auto",
    rng: Rng = None,
) -> RateMapResult:
    """`statistics` are by default all that apply. The information is always among them."""
    times, names = np.asarray(spikes, dtype=float), chosen_statistics(behaviour, statistics)
    if times.ndim != 1 or not np.isfinite(times).all():
        raise InputError("spikes: give one unit's times, as a flat array of finite numbers.")
    alpha, streams = round(2 * tail_levels(confidence_level)[0], 12), as_streams(rng)
    frame, used = behaviour.frames.holding(np.sort(times))
    events = frame[used].astype(np.int64)
    labels, seconds = behaviour.in_parts(2)
    counts = np.bincount(labels[events], minlength=seconds.size).reshape(seconds.shape) * 1.0
    rates = behaviour.rates(counts.sum(axis=0), seconds.sum(axis=0))
    status = _status(behaviour, len(events))
    missing = Estimate(status=status)
    values, field = dict.fromkeys(names, missing), None
    flags: tuple[str, ...] = ()
    if status == "ok":
        flags = raised(long_silence=_falls_silent(behaviour, events, rates))
        test = partial(
            shift_test,
            events=events,
            n_frames=len(behaviour.frames),
            n_shifts=behaviour.n_shifts,
            n_resamples=n_resamples,
            streams=streams,
        )
        values |= _tested(behaviour, events, counts, names, test, alpha)
        information, missing = values["spatial_information"], Estimate(status="no_field")
        if "field" in names and (information.p <= alpha or "regular_laps" in information.flags):
            field = field_estimates(
                behaviour,
                events,
                confidence_level=confidence_level,
                n_resamples=n_resamples,
                streams=streams.child("field"),
            )
    result = RateMapResult(
        behaviour.centres,
        rates.reshape(behaviour.shape),
        behaviour.rates(counts, seconds).reshape(2, *behaviour.shape),
        behaviour.occupancy,
        len(events),
        status,
        flags,
        **{name: value for name, value in values.items() if name != "field"},  # type: ignore[arg-type]
    )
    if "field" not in names:
        return result
    *centre, width = field or [missing] * (len(behaviour.shape) + 1)
    return replace(result, field_centre=tuple(centre), field_width=width)


def chosen_statistics(behaviour: Behaviour, wanted: Collection[str] | None) -> list[str]:
    applies = dict.fromkeys(_NEEDS, True) | {
        "vector_length": bool(behaviour.period),
        "speed_score": behaviour.is_speed,
        "grid_score": behaviour.is_open_field,
        "field": not behaviour.is_speed,
    }
    if wanted is None:
        return [name for name in _NEEDS if applies[name]]
    for name in wanted:
        if name not in _NEEDS:
            raise InputError(f"statistics: there is no '{name}'. {suggest(name, _NEEDS)}")
        if not applies[name]:
            raise InputError(f"statistics: {name} needs {_NEEDS[name]}. Remove it.")
    return [name for name in _NEEDS if name in {"spatial_information", *wanted}]


def _status(behaviour: Behaviour, n_spikes: int) -> str:
    if not len(behaviour.frames):
        return "not_observed"
    return "ok" if n_spikes >= FEWEST_SPIKES else "too_few_spikes" if n_spikes else "no_spikes"


def _tested(
    behaviour: Behaviour,
    events: Ints,
    counts: Floats,
    names: list[str],
    test: Callable[..., list[ShiftTest]],
    alpha: float,
) -> dict[str, Estimate]:
    cheap = [name for name in names if name not in ("grid_score", "field")]
    scores = Scores(behaviour, events, cheap)
    block_size = int(np.clip(_VALUES_PER_BLOCK // behaviour.size, 1, _LARGEST_BLOCK))
    tests = dict(zip(cheap, test(scores, block_size=block_size), strict=True))
    regular = any(found.p_whole > alpha for found in tests.values())
    regular = regular and _shifts_keep_tuning(behaviour, events)
    if "grid_score" in names:
        # Drift makes no hexagons, and this statistic takes most of the time.
        block_size = bounded_block(400 * behaviour.size)
        (tests["grid_score"],) = test(
            _grid_scores(behaviour), block_size=block_size, allow_for_drift=False
        )
    values = {
        name: Estimate(
            found.observed,
            p=found.p,
            n_resamples=found.n_resamples,
            flags=raised(
                few_shifts=behaviour.n_shifts < FEWEST_SHIFTS,
                regular_laps=regular and found.p_whole > alpha and name != "grid_score",
                shared_drift=found.p_whole <= alpha / 5 and found.p > alpha,
            ),
            null_distribution=found.null,
            tail_counts=found.tail_counts,
            null_model="shift",
        )
        for name, found in tests.items()
        if name in names
    }
    if "stability" in values and scores.n_shared < LEAST_SHARED_BINS:
        values["stability"] = Estimate(status="halves_apart")
    elif "stability" in values and not counts.any(axis=1).all():
        values["stability"] = Estimate(status="silent_half")
    if "speed_score" in values:
        recorded = Shifted.whole(events, len(behaviour.frames), np.zeros(1, np.int64))
        signed = float(scores.speed_score(recorded)[0])
        values["speed_score"] = replace(values["speed_score"], estimate=signed)
    if length := values.get("vector_length"):
        gaps = raised(unvisited_directions=np.mean(behaviour.occupancy > 0) < _MOST_DIRECTIONS)
        values["vector_length"] = replace(length, flags=length.flags + gaps)
    return values


def _shifts_keep_tuning(behaviour: Behaviour, events: Ints) -> bool:
    n = len(behaviour.frames)
    # Steps of the golden ratio keep time with no lap.
    shifts = (np.arange(1, _PROBES + 1) * _GOLDEN % 1 * n).astype(np.int64)
    stability = Scores(behaviour, events, ["stability"])(Shifted.whole(events, n, shifts))
    return bool(np.mean(stability > _STILL_TUNED) > 0.5)


def _grid_scores(behaviour: Behaviour) -> Callable[[Shifted], Floats]:
    labels, seconds = behaviour.in_parts(1)
    correlate = Autocorrelator(behaviour.occupancy > 0)

    def score(shifted: Shifted) -> Floats:
        rates = behaviour.rates(shifted.counts(labels, behaviour.size), seconds[0])
        return ring_scores(correlate(rates.reshape(-1, *behaviour.shape)))[None]

    return score


def _falls_silent(behaviour: Behaviour, events: Ints, rates: Floats) -> bool:
    """Whether the map predicts many of the unit's spikes in one run of time that has none."""
    labels, seconds = behaviour.in_parts(STRETCHES)
    fired = np.bincount(labels[events] // behaviour.size, minlength=STRETCHES) > 0
    missing = np.bincount(fired.cumsum(), seconds @ np.fmax(rates, 0) * ~fired).max()
    return bool(missing >= max(_LONG_SILENCE * len(events), _MISSING_SPIKES))
