"""A point-process GLM for every unit of a recording."""

from collections.abc import Iterator

import numpy as np

from spikeboot.analyses.core.job import Job
from spikeboot.analyses.core.results import Labels, Results
from spikeboot.analyses.glm.designs import Designs
from spikeboot.analyses.glm.grid import Grid, trial_grid, whole_grid
from spikeboot.analyses.glm.rows import add_fit
from spikeboot.analyses.glm.settings import Settings
from spikeboot.analyses.glm.terms import complete_trials, trial_null
from spikeboot.analyses.shared.trials import event_times, selected_trials
from spikeboot.analyses.shared.unit_batches import trial_groups
from spikeboot.arrays import Ints
from spikeboot.errors import InputError
from spikeboot.methods.glm import GlmResult
from spikeboot.methods.glm.design import pulse_bins, window_lags
from spikeboot.methods.glm.inference import fit_unit
from spikeboot.methods.shared.estimates import raised
from spikeboot.progress import progress
from spikeboot.recording.model import Recording


def analyse(job: Job[Settings], results: Results) -> None:
    settings = job.settings
    window_lags(settings.history_edges, settings.bin_width, "history")
    pulse_bins(settings.pulse_width, settings.bin_width)
    _refuse_idle_keys(job.recording, settings)
    for group, grid, used, flags in _grids(job):
        if grid is None:
            for unit in job.units:
                labels = Labels(unit=unit, group=group)
                add_fit(results, GlmResult("no_trials", 0), [], settings, 0.0, (), labels)
        else:
            _fit_units(job, results, group, grid, used, flags)


def _refuse_idle_keys(recording: Recording, settings: Settings) -> None:
    """Not in the settings, since stored results that have such keys must still open."""
    usual = Settings(method="glm")
    others = settings.signals or settings.behaviour or settings.coupling
    tested = (
        settings.covariates or settings.factors or (others and settings.null_model == "shuffle")
    )
    needs = {
        "coupling_windows": (settings.coupling, "`coupling`"),
        "refit_history": (settings.history_edges, "`history`"),
        "align": (settings.window or settings.pulse_width, "a `window` or a `pulse_width`"),
        "null_model": (tested, "`covariates` or `factors`"),
        "pulse_width": (_has_trials(recording) or not settings.pulse_width, "trials"),
    }
    for key, (acts, what) in needs.items():
        if not acts and getattr(settings, key) != getattr(usual, key):
            raise InputError(f"{key}: it does nothing without {what}. Remove it.")


def _grids(job: Job[Settings]) -> Iterator[tuple[str | None, Grid | None, Ints, tuple[str, ...]]]:
    """Each group's name, bins, rows of the trials table in order of time, and flags."""
    recording, settings = job.recording, job.settings
    if not _has_trials(recording):
        if settings.uses_trials:
            raise InputError("trials: give each trial's `start` and `stop`, which this GLM needs.")
        yield None, whole_grid(recording, settings), np.zeros(0, dtype=int), ()
        return
    events = event_times(recording, settings.align)
    usable, groups = complete_trials(recording, settings) & ~np.isnan(events), trial_groups(job)
    grouped = np.any(list(groups.values()), axis=0)
    if not np.any(usable & grouped):
        raise InputError("No selected trial has the `align` event and all covariates and factors.")
    ungrouped = selected_trials(recording, settings.where) & ~grouped
    order = np.argsort(events, kind="stable")
    for group, members in groups.items():
        used = order[(members & usable)[order]]
        grid = trial_grid(recording, settings, events, used) if len(used) else None
        yield group, grid, used, raised(trials_dropped=np.any(members & ~usable | ungrouped))


def _has_trials(recording: Recording) -> bool:
    return recording.has("trials") and "start" in recording.trials


def _fit_units(
    job: Job[Settings],
    results: Results,
    group: str | None,
    grid: Grid,
    used: Ints,
    flags: tuple[str, ...],
) -> None:
    recording, settings = job.recording, job.settings
    designs, null = Designs(recording, settings, grid, used), trial_null(recording, settings, used)
    streams = job.streams if group is None else job.streams.child(group)
    for unit in progress(job.units, "glm"):
        design, terms, own_flags = designs.of(unit)
        groups: dict[str, list[str]] = {}
        for index, term in enumerate(terms):
            groups.setdefault(term.group, []).append(str(index))
        fit = GlmResult("no_trials", 0)
        if design is not None:
            fit = fit_unit(
                design,
                grid.spike_bins(recording.observed_spikes(unit)),
                bin_width=settings.bin_width,
                refit_history=settings.refit_history,
                limits=settings.limits,
                null=null,
                folds=settings.n_folds,
                groups=groups,
                n_resamples=settings.budget,
                confidence_level=settings.confidence,
                streams=streams.child(unit),
                coupled=[i for i, term in enumerate(terms) if term.statistic == "coupling"],
                coupling_edges=settings.coupling_edges,
            )
        labels = Labels(unit=unit, group=group)
        add_fit(results, fit, terms, settings, grid.start, flags + own_flags, labels)
