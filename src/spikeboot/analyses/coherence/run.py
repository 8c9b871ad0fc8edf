"""Each unit against each channel, pairs of units, and the pool of them."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from spikeboot.analyses.coherence.inputs import (
    Design,
    channel_names,
    channel_rhythm,
    designs,
    rectifying_flags,
)
from spikeboot.analyses.coherence.settings import Settings
from spikeboot.analyses.coherence.silence import long_silences
from spikeboot.analyses.core.job import Job
from spikeboot.analyses.core.results import Labels, Results
from spikeboot.analyses.shared.pairs import partners
from spikeboot.analyses.shared.unit_batches import add_estimate
from spikeboot.methods.coherence import CoherenceResult, coherence, pooled_coherence
from spikeboot.methods.coherence.between_units import Trains, train_layout
from spikeboot.methods.coherence.layout import Times
from spikeboot.methods.coherence.spectrum import Resampling
from spikeboot.methods.shared.estimates import raised
from spikeboot.progress import progress
from spikeboot.recording.model import Recording
from spikeboot.recording.observed import Intervals, just_after
from spikeboot.resampling.streams import Streams

POOLED = "pooled"
_PHASE_EDGES = np.arange(0, 361, 20)


def analyse(job: Job[Settings], results: Results) -> None:
    settings = job.settings
    groups, channels = designs(job.recording, settings), channel_names(job.recording, settings)
    paired = partners(job, settings.pairs, ordered=False) if settings.pairs else {}
    for channel in channels:
        _against_channel(job, results, channel, groups)
    for design in groups:
        if paired:
            _pairs(job, results, design, paired)
        if settings.pooled:
            _pool(job, results, design)


def _streams(job: Job[Settings], labels: Labels) -> Streams:
    return job.streams.child(*(f"{key}={name}" for key, name in sorted(labels.items()) if name))


def _options(job: Job[Settings], labels: Labels) -> dict[str, Any]:
    return {
        "segment": job.settings.segment,
        "confidence_level": job.settings.confidence,
        "n_resamples": job.settings.budget,
        "rng": _streams(job, labels),
    }


def _observed(recording: Recording, units: list[str]) -> Intervals:
    """When all of them were. The signal's own ends are better than a guess at the spikes'."""
    each = (recording.observed(unit, guess_ends=False) for unit in units)
    return reduce(Intervals.__and__, each, Intervals.always())


def _pool_members(job: Job[Settings]) -> list[str]:
    """A unit that was never observed would leave the others no time."""
    return [unit for unit in job.units if len(job.recording.observed_spikes(unit))]


def _against_channel(
    job: Job[Settings], results: Results, channel: str, groups: list[Design]
) -> None:
    recording, signal = job.recording, channel_rhythm(job.recording, job.settings, channel)
    sets = [(Labels(unit=unit), [unit]) for unit in job.units]
    if job.settings.pooled:
        sets.append((Labels(variant=POOLED), _pool_members(job)))
    as_given = rectifying_flags(signal, recording.signal_with(channel), job.settings)
    recorded = Intervals.of(signal.raw.spans) & recording.observed(guess_ends=False)
    for design in groups:
        # A unit may be silent for a part of every trial.
        trial = 0.0 if design.strata is None else np.diff(design.spans).max(initial=0)
        silent = long_silences(recording, Intervals.of(design.spans) & recorded, longer_than=trial)
        for own, units in progress(sets, f"units against {channel}"):
            labels = own | Labels(channel=channel, group=design.group)
            spikes = np.concatenate([np.zeros(0), *map(recording.spike_times, units)])
            observed = _observed(recording, units)
            times = design.within(observed & ~silent)
            found = coherence(spikes, signal, **times, **_options(job, labels))
            flags = design.flags + as_given + raised(silence_left_out=len(observed & silent) > 0)
            _add(results, found, replace(design, flags=flags), labels)


def _spiking_time(recording: Recording, design: Design) -> Intervals:
    """With no signal and no trials, the record runs from its first spike to its last."""
    if np.isfinite(design.spans).all():
        return Intervals.always()
    trains = filter(len, map(recording.spike_times, recording.unit_ids))
    ends = [end for train in trains for end in train[[0, -1]]]
    return Intervals.of([min(ends), just_after(max(ends))] if ends else [])


def _pairs(
    job: Job[Settings], results: Results, design: Design, paired: dict[str, list[str]]
) -> None:
    recording, settings, span = job.recording, job.settings, _spiking_time(job.recording, design)
    latest: dict[Hashable, Trains] = {}
    for unit, others in progress(paired.items(), "pairs of units", len(paired)):
        for other in others:
            observed = _observed(recording, [unit, other]) & span
            times = Times(**design.within(observed), segment=settings.segment)
            if times.key not in latest:
                layout = train_layout([], times, settings.band, settings.max_frequency)
                latest = {times.key: Trains(layout, recording.spike_times)}
            labels = Labels(unit=unit, unit2=other, group=design.group)
            resampling = Resampling(settings.confidence, settings.budget, _streams(job, labels))
            _add(results, latest[times.key].compare(unit, other, resampling), design, labels)


def _pool(job: Job[Settings], results: Results, design: Design) -> None:
    recording, labels = job.recording, Labels(variant=POOLED, group=design.group)
    observed = _observed(recording, _pool_members(job)) & _spiking_time(recording, design)
    found = pooled_coherence(
        [recording.observed_spikes(unit) for unit in job.units],
        band=job.settings.band,
        max_frequency=job.settings.max_frequency,
        **design.within(observed),
        **_options(job, labels),
    )
    _add(results, found, design, labels)


def _add(results: Results, found: CoherenceResult, design: Design, labels: Labels) -> None:
    add = partial(add_estimate, results, n=found.n_spikes, flags=design.flags, **labels)
    if found.ppc and found.preferred_phase and found.baseline_ppc:
        add("ppc", found.ppc, recommended=True)
        add("preferred_phase", found.preferred_phase, recommended=True, estimate_unit="degrees")
        add("baseline_ppc", found.baseline_ppc, recommended=False)
    add("coherence", found.coherence, x=found.peak_frequency, recommended=True)
    add("mean_coherence", found.mean_coherence, recommended=False)
    if found.phases is not None:
        shares = np.histogram(found.phases, _PHASE_EDGES)[0] / len(found.phases)
        results.add_curve("phases", x=_PHASE_EDGES[1:] - 10, estimate=shares, **labels)
    if (spectrum := found.spectrum) is None:
        results.add_curve("coherence", status=found.coherence.status, **labels)
        return
    curve = partial(results.add_curve, x=spectrum.frequencies, **labels)
    curve(
        "coherence",
        estimate=spectrum.coherence,
        band_high=spectrum.threshold,
        p=spectrum.p,
        flags=design.flags + spectrum.flags,
        evidence=lambda point: None if point else spectrum.maxima,
    )
    if spectrum.shift_predictor is not None:
        curve("shift_predictor", estimate=spectrum.shift_predictor)
