"""Information about a stimulus in every unit of a recording."""

from spikeboot.analyses.core.job import Job
from spikeboot.analyses.core.results import Labels, Results
from spikeboot.analyses.information.settings import Settings
from spikeboot.analyses.shared.selection import factor
from spikeboot.analyses.shared.unit_batches import add_distribution, add_estimate, unit_batches
from spikeboot.errors import InputError
from spikeboot.methods.information import InformationResult, information


def analyse(job: Job[Settings], results: Results) -> None:
    settings = job.settings
    codes, levels = factor(job.recording.trials, settings.stimulus, source="trials", key="stimulus")
    if not levels:
        raise InputError(f"stimulus: column '{settings.stimulus}' of trials is empty.")
    for batch in unit_batches(job, codes >= 0):
        estimates = information(
            batch.values,
            codes[batch.trials],
            bins=settings.bins,
            confidence_level=settings.confidence,
            n_resamples=settings.budget,
            rng=batch.streams,
        )
        for unit, result in zip(batch.units, estimates, strict=True):
            _add_unit(results, result, batch.flags, Labels(unit=unit, group=batch.group))


def _add_unit(
    results: Results, result: InformationResult, flags: tuple[str, ...], labels: Labels
) -> None:
    rows = {
        "raw": result.raw,
        "analytic": result.analytic,
        "bootstrap": result.bootstrap,
        "widened": result.widened,
    }
    for name, value in rows.items():
        add_estimate(
            results,
            f"information_{name}",
            value,
            n=result.n,
            recommended=name == "widened",
            flags=flags,
            **labels,
        )
    if limits := result.bootstrap.bootstrap:
        add_distribution(results, "information_resampled", limits.draws, **labels)
        add_distribution(results, "information_null", result.raw.null_distribution, **labels)
