"""Whether each unit responds to an event, when, and by how much."""

from functools import partial
from typing import Unpack

import numpy as np

from spikeboot.analyses.core.job import Job
from spikeboot.analyses.core.results import Labels, Results
from spikeboot.analyses.response.inputs import train_of
from spikeboot.analyses.response.settings import Settings
from spikeboot.analyses.shared.trials import counts_in_window, event_times, selected_trials
from spikeboot.analyses.shared.unit_batches import add_estimate, trial_groups
from spikeboot.methods.response import ResponseResult, response
from spikeboot.methods.shared.estimates import raised
from spikeboot.progress import progress

UNITS = {
    "response": "spikes/s",
    "latency": "s",
    "peak_latency": "s",
    "duration": "s",
    "size": "spikes/trial",
    "baseline_rate": "spikes/s",
    "first_spike_latency": "s",
    "first_spike_jitter": "s",
    "reliability": None,
}
_RECOMMENDED = ("response", "latency", "peak_latency")


def analyse(job: Job[Settings], results: Results) -> None:
    recording, settings = job.recording, job.settings
    counts_in_window(recording, settings)
    events, groups = event_times(recording, settings.align), trial_groups(job)
    usable = np.any(list(groups.values()), axis=0) & ~np.isnan(events)
    dropped = raised(trials_dropped=np.any(selected_trials(recording, settings.where) & ~usable))
    for unit in progress(job.units, "responses"):
        for group, members in groups.items():
            train = train_of(recording, unit, np.where(members, events, np.nan), settings)
            found = response(
                train.spikes,
                train.events,
                window=settings.window,
                baseline=settings.baseline,
                lead=train.lead,
                tick=train.tick,
                times=train.times,
                confidence_level=settings.confidence,
                n_resamples=settings.budget,
                rng=job.streams.child(unit, group or ""),
            )
            _add(results, found, (*dropped, *train.flags), unit=unit, group=group)


def _add(
    results: Results, found: ResponseResult, flags: tuple[str, ...], **labels: Unpack[Labels]
) -> None:
    begins = found.main_phase[0] if found.main_phase else None
    for statistic, estimate_unit in UNITS.items():
        add_estimate(
            results,
            statistic,
            getattr(found, statistic),
            n=found.n_trials,
            recommended=statistic in _RECOMMENDED,
            x=begins if statistic == "duration" else None,
            estimate_unit=estimate_unit,
            flags=flags,
            **labels,
        )
    add = partial(results.add_curve, flags=flags, **labels)
    if not (found.psth and found.cumulative):
        for curve in ("psth", "cumulative"):
            add(curve, status=found.response.status)
        return
    psth, (times, excess, reach) = found.psth, vars(found.cumulative).values()
    limits = dict(zip(("ci_low", "ci_high"), psth.limits, strict=True))
    add(
        "psth",
        x=psth.times,
        estimate=psth.rates,
        band_low=psth.band[0],
        band_high=psth.band[1],
        **limits,
    )
    add("cumulative", x=times, estimate=excess, band_low=-reach, band_high=reach)
