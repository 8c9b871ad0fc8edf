"""One unit's response to an event: its test, and then its timing and size."""

from dataclasses import dataclass, replace
from math import hypot, nan
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.methods.response import amounts, timing
from spikeboot.methods.response.aligned import Aligned, Aligner
from spikeboot.methods.response.amounts import Psth
from spikeboot.methods.response.phases import Phase, Pieces
from spikeboot.methods.response.scan import scan
from spikeboot.methods.response.spans import Span, searched
from spikeboot.methods.response.timing import Timed
from spikeboot.methods.shared.estimates import Estimate, flagged, raised
from spikeboot.resampling.budget import Resamples
from spikeboot.resampling.intervals import tail_levels
from spikeboot.resampling.streams import Rng, as_streams

FEWEST_TRIALS = FEWEST_SPIKES = 3
FIRST_SPIKE = ("first_spike_latency", "first_spike_jitter", "reliability")
MEASURES = ("latency", "peak_latency", "duration", "size", "baseline_rate", *FIRST_SPIKE)
_MAIN = 1 / 3
"""The main phase is the first with this share of the evidence for the strongest."""


@dataclass(frozen=True)
class Cumulative:
    """Extra spikes a trial up to each time. Without a response, all lie within 0 ± `reach`."""

    times: Floats
    excess: Floats
    reach: Floats


@dataclass(frozen=True)
class ResponseResult:
    """Times are seconds from the event. A measure that doesn't apply has a `status`."""

    n_trials: int
    response: Estimate
    latency: Estimate
    peak_latency: Estimate
    duration: Estimate
    size: Estimate
    baseline_rate: Estimate
    first_spike_latency: Estimate
    first_spike_jitter: Estimate
    reliability: Estimate
    main_phase: Span | None = None
    psth: Psth | None = None
    cumulative: Cumulative | None = None


def response(
    spikes: ArrayLike,
    events: ArrayLike,
    *,
    window: Span,
    baseline: Span | None = None,
    lead: float = 0.0,
    tick: float | None = None,
    times: ArrayLike | None = None,
    confidence_level: float = 0.95,
    n_resamples: Resamples = "auto",
    rng: Rng = None,
) -> ResponseResult:
    """Spikes and events are on one clock, and every window and baseline must have been recorded.

    Without a baseline or any of the window before the event, `lead` seconds before it show the
    rate that a response starts from. The test doesn't use them. `tick` is the step of the spikes'
    clock, which is otherwise found from their times. If trials were cut out and laid apart in
    their order, `times` are when the events really took place, which shows how they overlap.
    """
    train, onsets = _times(spikes, "spikes"), _times(events, "events")
    actual = onsets if times is None else _times(times, "times")
    if len(actual) != len(onsets):
        raise InputError(f"times: give one for each of the {len(onsets)} events.")
    baseline = None if baseline is None else _span(baseline, "baseline")
    window = searched(_span(window, "window"), baseline)
    if not (lead >= 0 and (tick is None or tick > 0)):
        raise InputError("Give a lead of 0 seconds or more, and a positive tick.")
    alpha, n = round(2 * tail_levels(confidence_level)[0], 12), len(onsets)
    if n < FEWEST_TRIALS:
        return _without(n, status="too_few_trials" if n else "no_trials")
    align = Aligner(train, onsets, window, baseline, tick, actual)
    aligned = align(baseline)
    if aligned.n_bins < 2 or aligned.first == aligned.n_bins or (baseline and not aligned.first):
        raise InputError(
            f"window: times are known here to {aligned.step:g} s. Make the window twice as long as "
            "that, or make it and the baseline each that long."
        )
    if len(aligned.rotations.sizes) < FEWEST_TRIALS:
        return _without(n, status="too_few_trials")
    if (n_spikes := aligned.rotations.before[-1]) < FEWEST_SPIKES:
        return _without(n, status="too_few_spikes" if n_spikes else "no_spikes")
    found = scan(aligned, confidence_level, n_resamples, as_streams(rng))
    edges = np.r_[aligned.times, aligned.times[-1] + aligned.step][found.edges]
    level = confidence_level
    values: dict[str, Any] = {"response": found.test}
    if found.test.p <= alpha:
        led = align((-lead, 0.0)) if lead and not baseline and window[0] >= 0 else aligned
        values = _measures(led, found.test, bool(baseline), level)
    else:
        values["baseline_rate"] = amounts.mean_rate(aligned, aligned.first or aligned.n_bins, level)
    start, stop = values.get("main_phase", window)
    return replace(
        _without(n, status="no_response"),
        **values,
        psth=amounts.psth(aligned, level, stop - start),
        cumulative=Cumulative(edges, found.cumulative, found.reach),
    )


def _times(values: ArrayLike, name: str) -> Floats:
    times = np.asarray(values, dtype=float)
    if times.ndim != 1 or not np.isfinite(times).all():
        raise InputError(f"{name}: give their times, as a flat array of finite numbers.")
    return times if np.all(times[1:] >= times[:-1]) else np.sort(times)


def _span(values: Span, name: str) -> Span:
    edges = np.asarray(values, dtype=float)
    if edges.shape != (2,) or not np.isfinite(edges).all() or edges[0] >= edges[1]:
        raise InputError(f"{name}: give (start, stop) in seconds, with start before stop.")
    return float(edges[0]), float(edges[1])


def _without(n_trials: int, *, status: str) -> ResponseResult:
    missing: dict[str, Any] = dict.fromkeys(("response", *MEASURES), Estimate(status=status))
    return ResponseResult(n_trials, **missing)


def _measures(
    aligned: Aligned, test: Estimate, has_baseline: bool, confidence: float
) -> dict[str, Any]:
    """The latency is the first phase's, and the rest are the main one's."""
    pieces, first, n = Pieces(aligned), aligned.first, aligned.n_bins
    phases = pieces.phases()
    strongest = max(phase.evidence for phase in phases)
    main = next(phase for phase in phases if phase.evidence >= _MAIN * strongest)
    excited = next((phase for phase in phases if phase.sign > 0), None)
    timed = {phase.start: phase for phase in (phases[0], main, excited) if phase}
    bounds = {key: _bounds(aligned, pieces, phase, confidence) for key, phase in timed.items()}
    (start, stop), (_, earliest, latest) = bounds[main.start], bounds[phases[0].start][0]
    event = first or int(np.sum(aligned.times + aligned.step / 2 < 0))
    # Limits that reach back to the event itself need no time before it.
    is_open = aligned.has_gap and aligned.times[first] != 0
    unseen = latest < first or (earliest <= first and is_open)
    notes = raised(several_phases=len(phases) > 1, unsteady_baseline=pieces.steady_since > 0)
    warnings = raised(needs_baseline=pieces.rest_in_doubt(phases, event))
    onset, begins = (
        int(min(max(at[0], first, 1), n - 1)) for at in (bounds[phases[0].start][0], start)
    )
    rest = first if has_baseline else min(onset, begins)
    span = begins, max(int(stop[0]), begins + 1)
    doubt = hypot(start[2] - start[1], stop[2] - stop[1]) / 3
    values = {
        "latency": flagged(
            _in_seconds(aligned, bounds[phases[0].start][0]), raised(onset_unseen=unseen)
        ),
        "peak_latency": _in_seconds(aligned, timing.peak(aligned, main, confidence)),
        "duration": _duration(aligned, start, stop),
        "size": amounts.size(aligned, rest, *span, doubt, confidence),
        "baseline_rate": amounts.mean_rate(aligned, rest, confidence),
    } | dict.fromkeys(FIRST_SPIKE, Estimate(status="no_excitation"))
    if excited:
        (_, low, _), (_, _, high) = bounds[excited.start]
        found = amounts.first_spikes(aligned, rest, low, high, confidence)
        values |= dict(zip(FIRST_SPIKE, found, strict=True))
    # The p-value holds whichever part is the rest, but the change's sign does not.
    change = nan if warnings else aligned.rate(*span) - aligned.rate(0, rest)
    return {name: flagged(value, notes + warnings) for name, value in values.items()} | {
        "response": replace(test, estimate=change),
        "main_phase": (aligned.time(span[0]), aligned.time(span[1])),
    }


def _bounds(aligned: Aligned, pieces: Pieces, phase: Phase, confidence: float) -> list[Timed]:
    """Its onset and its offset."""
    n = aligned.n_bins
    found = [
        timing.onset(aligned, phase, confidence),
        timing.offset(aligned, phase, confidence) if phase.stop < n else (n, n, n),
    ]
    if len(pieces.cuts) > 4 or len(phase.cuts) > 2:
        return found
    # A weak response may really be somewhere else in the window.
    rivals = pieces.rivals(phase, timing.allowed_deviance(confidence))
    return [
        (estimate, min(low, others.min()), max(high, others.max()))
        for (estimate, low, high), others in zip(found, rivals, strict=True)
    ]


def _in_seconds(aligned: Aligned, places: Timed) -> Estimate:
    estimate, low, high = map(aligned.time, np.clip(places, aligned.first, aligned.n_bins))
    return Estimate(estimate, ci_low=low, ci_high=high)


def _duration(aligned: Aligned, onset: Timed, offset: Timed) -> Estimate:
    if offset[0] >= aligned.n_bins:
        return Estimate(status="outlasts_window")
    start, stop = (_in_seconds(aligned, places) for places in (onset, offset))
    length = max(stop.estimate - start.estimate, aligned.step)
    shorter = hypot(stop.estimate - stop.ci_low, start.ci_high - start.estimate)
    longer = hypot(stop.ci_high - stop.estimate, start.estimate - start.ci_low)
    return Estimate(length, ci_low=max(length - shorter, 0.0), ci_high=length + longer)
