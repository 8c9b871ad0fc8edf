"""Each recording's preferred labels, and the tests over the sites of all recordings."""

import numpy as np

from spikeboot.analyses.clustering.places import labelled_units, unit_column, unit_places
from spikeboot.analyses.clustering.settings import Settings
from spikeboot.analyses.core.job import Job, PooledJob
from spikeboot.analyses.core.results import Results
from spikeboot.analyses.shared.null_models import trials_null
from spikeboot.analyses.shared.null_settings import NullModelSettings
from spikeboot.analyses.shared.response_text import has_flag
from spikeboot.analyses.shared.unit_batches import (
    add_distribution,
    add_estimate,
    trial_conditions,
    unit_batches,
)
from spikeboot.analyses.tuning.settings import DirectionSettings
from spikeboot.errors import InputError, suggest
from spikeboot.labels import matching, plain
from spikeboot.methods.clustering import clustering
from spikeboot.methods.clustering.preference import preferences
from spikeboot.methods.shared.estimates import raised
from spikeboot.resampling.nulls.dependence import indicators


def analyse(job: Job[Settings], results: Results) -> None:
    unit_places(job.recording, job.settings)  # a wrong column is reported with its recording
    if job.settings.label is not None:
        _add_given_labels(job, job.settings.label, results)
    elif job.settings.condition is not None:
        _add_derived_labels(job, job.settings.condition, results)
    elif job.settings.tuning is not None:
        _add_sectors(job, job.settings.tuning, results)


def _add_given_labels(job: Job[Settings], column: str, results: Results) -> None:
    cells = unit_column(job.recording, column, "label")
    labels = dict(zip(job.recording.unit_ids, cells, strict=True))
    present = {label for label in cells if label is not None}
    wanted = {found for level in job.settings.levels or () for found in matching(level, present)}
    for unit in job.units:
        label = labels[unit]
        usable = label in (wanted if job.settings.levels else present)
        status, term = ("ok", label) if usable else ("no_label", None)
        results.add_row("preferred_label", unit=unit, term=term, status=status, recommended=False)


def _add_derived_labels(job: Job[Settings], column: str, results: Results) -> None:
    conditions, levels, others = trial_conditions(job.recording, job.settings, column)
    if len(levels) < 2:
        raise InputError(f"condition: the chosen trials need at least two values of '{column}'.")
    null = trials_null(job.recording, NullModelSettings(method=job.settings.method))
    for batch in unit_batches(job, others | (conditions >= 0)):
        used = batch.trials & (conditions >= 0)
        blocked = (
            used.any() and null.take(used).chosen(indicators(conditions[used])).name == "drift"
        )
        found = preferences(batch.values, conditions[batch.trials], len(levels))
        for unit, preference in zip(batch.units, found, strict=True):
            best, test = preference.best, preference.test
            unsure = test.p >= job.settings.preference_alpha
            add_estimate(
                results,
                "preferred_label",
                test,
                n=preference.n,
                recommended=False,
                flags=batch.flags + raised(no_preference=unsure, drift_ignored=blocked),
                unit=unit,
                term=None if unsure or best is None else levels[best],
            )


def _add_sectors(job: Job[Settings], analysis: str, results: Results) -> None:
    summary, settings = job.upstream(analysis), job.settings
    rows = summary[summary["statistic"] == "preferred_direction"].set_index("unit")
    if rows.index.has_duplicates or (rows.empty and not summary.empty):
        raise InputError(
            f"tuning: '{analysis}' must give each unit one preferred direction. Name an analysis "
            "whose method is `tuning`, and which has no `by`."
        )
    notes, period, width = DirectionSettings.notes, settings.period or 360, settings.sector_width
    sound = rows["flags"].map(lambda flags: set(flags.split(",")) <= {"", *notes}).astype(bool)
    directions = rows["estimate"].reindex(job.units).to_numpy(float)
    tuned = sound.reindex(job.units, fill_value=False)
    for unit, direction, is_tuned in zip(job.units, directions, tuned, strict=True):
        if np.isnan(direction):
            results.add_row("preferred_label", unit=unit, status="no_label", recommended=False)
            continue
        sector = np.floor(direction / width + 0.5) % round(period / width)
        results.add_row(
            "preferred_label",
            unit=unit,
            term=f"{sector * width:.4g}°" if is_tuned else None,
            estimate=direction,
            estimate_unit="degrees",
            recommended=False,
            flags=raised(no_preference=not is_tuned),
        )


def pool(job: PooledJob[Settings], results: Results) -> None:
    _require_levels(job)
    units = labelled_units(job.recordings, job.summary, job.settings)
    placed = units[units.columns.intersection(["site", "stratum"])].notna().all(axis=1)
    flags = raised(
        site_is_recording="site" not in units,
        units_dropped=(units["label"].notna() & ~placed).any(),
        conditions_differ=_conditions_differ(job),
        drift_ignored=has_flag(job.summary, "drift_ignored").any(),
    )
    units = units[placed]
    result = clustering(
        units["label"],
        # Site ids repeat across recordings.
        units.groupby(list(units.columns.intersection(["recording", "site"])), sort=False).ngroup(),
        units.get("electrode"),
        strata=units.get("stratum"),
        n_resamples=job.settings.budget,
        rng=job.streams,
    )
    rows = {
        "log_likelihood_nested": result.log_likelihood_nested,
        "log_likelihood_redrawn": result.log_likelihood_redrawn,
        "log_likelihood": result.log_likelihood,
        "pairwise_difference": result.pairwise_difference,
        "pairwise_within": result.pairwise_within,
        "pairwise_overall": result.pairwise_overall,
    }
    for name, value in rows.items():
        quoted = name == "log_likelihood_nested"
        add_estimate(results, name, value, n=result.n_units, recommended=quoted, flags=flags)
        add_distribution(results, f"{name}_null", value.null_distribution)


def _conditions_differ(job: PooledJob[Settings]) -> bool:
    """A unit can prefer only what its recording offered, which alone makes labels cluster."""
    column = job.settings.condition
    if column is None:
        return False
    offered = {
        frozenset(map(plain, trial_conditions(one, job.settings, column)[1]))
        for one in job.recordings
    }
    return len(offered) > 1


def _require_levels(job: PooledJob[Settings]) -> None:
    """One recording may well lack a label, so a mistyped level shows only once they are pooled."""
    column = job.settings.label
    if column is None:
        return
    known = {
        label for one in job.recordings for label in unit_column(one, column, "label") if label
    }
    for level in job.settings.levels or ():
        if not matching(level, known):
            hint = suggest(level, sorted(known))
            raise InputError(f"levels: no unit has '{level}' in column '{column}'. {hint}")
