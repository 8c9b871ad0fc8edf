"""A permutation test of each data set of a recording."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from spikeboot.analyses.general.functions import load_statistic
from spikeboot.analyses.general.measurements import Measurement, bin_centres, measurements
from spikeboot.analyses.general.rows import MOST_HISTOGRAMS, count_used, status_of, terms
from spikeboot.analyses.job import Job, PooledJob
from spikeboot.analyses.permutation.settings import Settings
from spikeboot.analyses.results import Results
from spikeboot.analyses.unit_batches import add_distribution
from spikeboot.methods.general import SignificanceResult, flat_rate_test, permutation_test
from spikeboot.methods.general.statistics import Statistic

Test = Callable[..., SignificanceResult]


def analyse(job: Job[Settings] | PooledJob[Settings], results: Results) -> None:
    settings, statistic = job.settings, load_statistic(job.settings)
    usual = "studentised" if settings.studentise else None
    if settings.statistic == "flat_rate":
        usual = settings.scheme
    for found in measurements(job):
        if settings.unequal_windows:
            found = replace(found, flags=(*found.flags, "unequal_windows"))
        for predictor, test in _tests(found, statistic, settings):
            plain = test()
            size = np.size(plain.p)
            is_curve = size == settings.n_bins * len(found.units)
            corrected = is_curve or settings.max_t
            add = partial(_add_time_courses if is_curve else _add_rows, results, found, settings)
            if corrected:
                add(test(max_t=True), predictor, "max_t", True)
            add(plain, predictor, usual, not corrected)


pool = analyse


def _tests(
    found: Measurement, statistic: Statistic, settings: Settings
) -> Iterator[tuple[str | None, Test]]:
    """One test, or one for each predictor."""
    options: dict[str, Any] = {"n_resamples": settings.budget, "rng": found.streams}
    if statistic == "flat_rate":
        yield None, partial(flat_rate_test, found.samples[0], scheme=settings.scheme, **options)
        return
    keys = {"null_value", "quantile", "studentise", "alternative"}
    options |= found.layout.design | {key: getattr(settings, key) for key in keys}
    test = partial(permutation_test, statistic=statistic, **options)
    if not (predictors := settings.predictors):
        yield None, partial(test, found.samples)
        return
    apart = statistic in ("slope", "correlation")
    for names in [[name] for name in predictors] if apart else [predictors]:
        others = [name for name in predictors if name not in names and statistic == "slope"]
        others += settings.covariates or ()
        data, covariates = (found.x(names), *found.samples), found.x(others) if others else None
        yield ", ".join(names), partial(test, data, covariates=covariates, association=True)


def _add_rows(
    results: Results,
    found: Measurement,
    settings: Settings,
    result: SignificanceResult,
    predictor: str | None,
    variant: str | None,
    recommended: bool,
) -> None:
    p, estimate, observed = map(np.atleast_1d, (result.p, result.estimate, result.observed))
    of_units = len(p) == len(found.units) and settings.statistic != "hotelling_t2"
    names = terms(found, settings, 1 if of_units else len(p))
    drawn = np.argsort(p, kind="stable")[: MOST_HISTOGRAMS if settings.is_custom else None]
    for index in range(len(p)):
        own = index if of_units else 0 if settings.independent_units else None
        term = ": ".join(filter(None, [names[0 if of_units else index], predictor])) or None
        labels: Any = {"unit": None if own is None else found.units[own], "group": found.group}
        labels |= {"term": term, "variant": variant}
        usable = "ok" if own is None else found.status(own, settings)
        status = status_of(p[index], usable, result.status)
        values = {"estimate": estimate[index], "p": p[index], "n_resamples": result.n_resamples}
        n = count_used(found, index, len(p), result.n)
        results.add_row(
            settings.name,
            **(values if status == "ok" else {}),
            **labels,
            n=n,
            recommended=recommended,
            status=status,
            flags=(*found.flags, *result.flags, *(["missing_dropped"] if n < result.n else [])),
            evidence=result.evidence[index:][:1],
        )
        if status == "ok" and variant != "max_t" and index in drawn:
            null = np.atleast_2d(result.null_distribution)[index]
            add_distribution(results, f"{settings.name}_null", null, **labels)
            results.add_curve(f"{settings.name}_observed", x=observed[index], **labels)


def _add_time_courses(
    results: Results,
    found: Measurement,
    settings: Settings,
    result: SignificanceResult,
    predictor: str | None,
    variant: str | None,
    recommended: bool,
) -> None:
    """A curve for each unit, and a row for its best bin, whose p allows for that choice."""
    times = bin_centres(settings)
    for index, unit in enumerate(found.units):
        own = slice(index * len(times), (index + 1) * len(times))
        p, estimate, evidence = result.p[own], result.estimate[own], result.evidence[own]
        best = np.lexsort([-np.abs(result.observed[own]), p])[0]
        status = status_of(p[best], found.status(index, settings), result.status)
        common: dict[str, Any] = {"unit": unit, "group": found.group, "variant": variant}
        common |= {"term": predictor or found.layout.term, "status": status}
        common["flags"] = (*found.flags, *result.flags)
        curve: Any = {"estimate": estimate, "p": p, "evidence": evidence.__getitem__}
        results.add_curve(settings.name, x=times, **(curve if status == "ok" else {}), **common)
        if recommended:
            row: Any = {"x": times[best], "estimate": estimate[best], "p": p[best]}
            row |= {"n_resamples": result.n_resamples, "evidence": evidence[best:][:1]}
            results.add_row(settings.name, **(row if status == "ok" else {}), n=result.n, **common)
