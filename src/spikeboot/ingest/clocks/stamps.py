"""A sampling rate and gap-free segments from time stamps, which may be rounded, jitter or drift."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.limits import MOST_SEGMENTS
from spikeboot.ingest.settings import EmgSource

_CHUNK = 1 << 16
_CLOCK_ERROR = 1e-3
"""How far a real clock may run from its nominal rate."""


@dataclass(frozen=True)
class _Steps:
    """The steps between stamps that aren't gaps."""

    longest: float
    """Any longer step is a gap."""
    rate: float
    spread: float
    uncertainty: float
    """Of the rate, relative to it."""


def fit_clock(
    source: EmgSource, stamps: IO[bytes], nominal: float | None, notes: Notes
) -> tuple[float, list[tuple[float, int]]]:
    """From a file of float64 stamps that never decrease, so that memory stays flat."""
    steps = _measure(source, stamps, _longest_step(source, stamps, nominal))
    if nominal and abs(steps.rate / nominal - 1) > _CLOCK_ERROR + steps.uncertainty:
        raise InputError(
            f"{source.path}: its times give {steps.rate:.6g} samples a second, but `rate` is "
            f"{nominal:g}. Check `time_unit`, or remove `rate`."
        )
    roundings = [float(f"{steps.rate:.{digits}g}") for digits in range(1, 14)]
    rate = next(
        rate
        for rate in ([nominal] if nominal else []) + roundings
        if abs(rate / steps.rate - 1) <= steps.uncertainty + 1e-12
    )
    if nominal and rate != nominal:
        notes.assume(f"the rate is {rate:.10g} Hz, as the times say, and not quite `rate`")
    if steps.spread * rate > 0.05:
        notes.assume(
            f"samples are evenly spaced; steps in time vary by {steps.spread * 1e3:.3g} ms"
        )
    if steps.spread * rate > 4 and rate != nominal:
        notes.cautions.append(f"The times are coarse, so {rate:g} Hz is an estimate. Add `rate`.")
    return rate, _segments(source, stamps, rate, steps, notes)


def _chunks(stamps: IO[bytes]) -> Iterator[Floats]:
    stamps.seek(0)
    while block := stamps.read(8 * _CHUNK):
        yield np.frombuffer(block)


def _longest_step(source: EmgSource, stamps: IO[bytes], nominal: float | None) -> float:
    steps = np.diff(next(_chunks(stamps)))
    if not np.any(steps > 0):
        raise InputError(f"{source.path}: a signal needs samples at two or more times.")
    usual = float(np.quantile(steps[steps > 0], 0.5, method="lower"))
    # Rounded stamps step by one tick or two; so often that it can't be lost samples.
    common = min(float(np.quantile(steps, 0.95, method="lower")), 2 * usual)
    if nominal and 1 + _CLOCK_ERROR < 1 / (nominal * usual) < 2:
        common = 2 * usual
    # Jitter makes some steps as much too long as it makes others too short.
    jitters = len(np.unique((steps / usual).round(2))) > 30
    jitter = 1.7 * (usual - float(np.quantile(steps, 0.001))) if jitters else 0.0
    return max(1.5 * usual, usual + jitter, 1.25 * common, 1.5 * _coarsest_tick(stamps))


def _coarsest_tick(stamps: IO[bytes]) -> float:
    """Stamps written to a few significant digits get coarser, and repeat, as time goes on."""
    coarsest = 0.0
    for times in _chunks(stamps):
        steps = np.diff(times)
        after_repeats = steps[1:][(steps[:-1] == 0) & (steps[1:] > 0)][-9:]
        if len(after_repeats) > 2:
            coarsest = max(coarsest, float(np.median(after_repeats)))
    return coarsest


def _measure(source: EmgSource, stamps: IO[bytes], longest: float) -> _Steps:
    count, gaps, repeats, before_repeats, total = 0, 0, 0, 0, 0.0
    low, high, repeated_at = np.inf, 0.0, 0.0
    before: Floats = np.zeros(0)
    for times in _chunks(stamps):
        steps = np.diff(joined := np.concatenate([before, times]))
        before, within = times[-1:], steps[steps <= longest]
        count, gaps, total = (
            count + len(within),
            gaps + len(steps) - len(within),
            total + within.sum(),
        )
        low, high = within.min(initial=low), within.max(initial=high)
        if len(same := np.flatnonzero(steps == 0)):
            before_repeats = before_repeats if repeats else count - len(within) + same[0]
            repeats, repeated_at = repeats + len(same), joined[same[0]]
    if repeats and (repeats == 1 or repeats < 0.01 * (count - before_repeats)):
        raise InputError(
            f"{source.path}: two samples have the time {repeated_at:.10g} s. Remove the repeated "
            "row or, if times are rounded, write them with more digits."
        )
    if gaps > 10 and gaps > 0.01 * count and not source.rate:
        raise InputError(
            f"{source.path}: {gaps:,} of {count + gaps:,} steps in time are too long for an even "
            "rate. If the times are rounded or those samples were lost, add `rate`."
        )
    spread = float(high - low)
    return _Steps(longest, count / total, spread, spread * np.sqrt(gaps + 1) / total)


def _segments(
    source: EmgSource, stamps: IO[bytes], rate: float, steps: _Steps, notes: Notes
) -> list[tuple[float, int]]:
    """A segment ends at a gap, and where the stamps have drifted from an even clock."""
    tolerance = max(0.5 / rate, 1.01 * steps.spread)
    starts: list[float] = []
    lengths: list[int] = []
    before, drifts = -np.inf, 0
    for times in _chunks(stamps):
        cuts = np.flatnonzero(np.diff(times, prepend=before) > steps.longest)
        before = times[-1]
        for number, run in enumerate(np.split(times, cuts)):
            fresh = number > 0
            while len(run):
                if fresh:
                    starts.append(float(run[0]))
                    lengths.append(0)
                even = starts[-1] + (lengths[-1] + np.arange(len(run))) / rate
                off = np.abs(run - even) > tolerance
                fitting = int(off.argmax()) if off.any() else len(run)
                lengths[-1] += fitting
                run, fresh, drifts = run[fitting:], True, drifts + int(off.any())
                require_few_segments(source, len(starts))
        if drifts > 10 + 2 * _CLOCK_ERROR * sum(lengths):
            raise InputError(
                f"{source.path}: the sampling rate isn't steady, and averages {rate:g} Hz. "
                "Resample the signal, or make a recording of each stretch with one rate."
            )
    if drifts:
        notes.cautions.append(f"The clock drifts, so a new segment begins at {drifts} places.")
    return list(zip(starts, lengths, strict=True))


def require_few_segments(source: EmgSource, count: int) -> None:
    if count > MOST_SEGMENTS:
        raise InputError(
            f"{source.path}: the signal has more than {MOST_SEGMENTS:,} gaps. Check its times."
        )
