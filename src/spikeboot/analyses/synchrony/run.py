"""Synchrony curves of every pair of a recording's units, and their functional ANOVA."""

import numpy as np

from spikeboot.analyses.core.job import Job
from spikeboot.analyses.core.results import Results
from spikeboot.analyses.synchrony.anova_rows import add_anova, add_untested
from spikeboot.analyses.synchrony.curve_rows import CurveWriter
from spikeboot.analyses.synchrony.inputs import Members, Trials, choose_members, choose_trials
from spikeboot.analyses.synchrony.settings import Settings
from spikeboot.errors import InputError
from spikeboot.methods.synchrony.anova import anova_of, checked_design
from spikeboot.methods.synchrony.curves import Sweep
from spikeboot.methods.synchrony.projection import Projections
from spikeboot.progress import progress

MOST_ROWS = 2_000_000_000


def analyse(job: Job[Settings], results: Results) -> None:
    settings = job.settings
    trials = choose_trials(job.recording, settings)
    sweep = Sweep(
        [job.recording.spike_times(unit) for unit in job.units],
        trials.starts,
        duration=trials.duration,
        half_width=settings.half_width,
        max_lag=settings.max_lag,
        near_lag=settings.near_lag,
        step=settings.step,
    )
    _check_rows(sweep, trials, settings)
    members = choose_members(job, sweep.spike_counts.sum(axis=1) > 0)
    projections = _projections(job, sweep, trials, members)
    writer = CurveWriter(results, job.units, sweep, trials, members, settings.trial_curves)
    tested = members.among(sweep.pairs)
    for rows, curves in progress(sweep.chunks(), "synchrony curves"):
        writer.add(rows, curves)
        if projections is not None and tested[rows].any():
            projections.add(curves if tested[rows].all() else curves[tested[rows]])
    writer.add_level_means()
    flags = (*trials.flags, *members.flags)
    if projections is None:
        add_untested(results, settings, flags)
        return
    anova = anova_of(
        projections, settings.calibrations, settings.smoothing, settings.budget, job.streams
    )
    add_anova(results, anova, projections.sums.design, settings, flags)


def _check_rows(sweep: Sweep, trials: Trials, settings: Settings) -> None:
    curves = len(trials.names) + len(trials.ids) * settings.trial_curves
    if (rows := len(sweep.pairs) * curves * len(sweep.times)) > MOST_ROWS:
        raise InputError(
            f"The curves would fill {rows:,} rows, and the limit is {MOST_ROWS:,}. Raise `step`, "
            "list fewer `units`, or set `trial_curves: false`."
        )


def _projections(
    job: Job[Settings], sweep: Sweep, trials: Trials, members: Members
) -> Projections | None:
    settings, n_units = job.settings, int(np.sum(members.included))
    if n_units < 2:
        return None
    return Projections(
        checked_design(
            n_units, trials.conditions, members.factor, interaction=settings.interaction
        ),
        sweep.times,
        window=settings.anova_window,
        window_step=settings.anova_step,
        n_projections=settings.projections,
        chance=sweep.chance,
        streams=job.streams,
    )
