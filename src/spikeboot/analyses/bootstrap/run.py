"""Bootstrap limits, and a test if one is asked for, of each data set of a recording."""

from dataclasses import replace
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from spikeboot.analyses.bootstrap.settings import Settings
from spikeboot.analyses.core.job import Job, PooledJob
from spikeboot.analyses.core.results import Labels, Results
from spikeboot.analyses.shared.general.functions import load_statistic
from spikeboot.analyses.shared.general.measurements import Measurement, bin_centres, measurements
from spikeboot.analyses.shared.general.rows import (
    MOST_HISTOGRAMS,
    peak_of_clusters,
    status_of,
    terms,
)
from spikeboot.analyses.shared.unit_batches import add_distribution
from spikeboot.methods.bootstrap.floors import Floor, PoissonFloor, SpreadFloor
from spikeboot.methods.bootstrap.limits import no_limits
from spikeboot.methods.general import (
    BootstrapResult,
    SignificanceResult,
    bootstrap,
    bootstrap_autoregression,
    bootstrap_residuals,
    bootstrap_test,
    jackknife,
)
from spikeboot.methods.statistics.binding import Statistic
from spikeboot.methods.statistics.names import Interval
from spikeboot.methods.statistics.reuse import reusing_draws
from spikeboot.methods.statistics.samples import as_samples, flags_of

_LIMITS = ("estimate", "ci_low", "ci_high")


@reusing_draws()
def analyse(job: Job[Settings] | PooledJob[Settings], results: Results) -> None:
    statistic = load_statistic(job.settings)
    for found in measurements(job):
        _Bootstrap(found, statistic, job.settings, results).add_rows()


pool = analyse


class _Bootstrap:
    """The rows and curves of one data set."""

    def __init__(
        self, found: Measurement, statistic: Statistic, settings: Settings, results: Results
    ) -> None:
        self._found, self._settings, self._results = found, settings, results
        self._labels = Labels(unit=found.units[0], group=found.group)
        data = found.samples
        if settings.predictors:
            data = (found.x(settings.predictors), *data)
        self._call: dict[str, Any] = found.layout.design | {"data": data, "statistic": statistic}
        self._call["quantile"] = settings.quantile
        self._order: dict[str, Any] = {"null_model": found.layout.null}
        self._order["association"] = bool(settings.predictors)
        self._status = found.status(0, settings)
        is_series = settings.block_length or settings.statistic == "autoregression"
        if self._status == "ok" and is_series and any(np.isnan(part).any() for part in data):
            self._status = "gaps_in_series"
        length = settings.block_length
        # One short series among several must not stop the others.
        if self._status == "ok" and settings.by and isinstance(length, int):
            self._status = "ok" if 2 * length <= len(data[0]) else "too_few_observations"

    def add_rows(self) -> None:
        settings, columns = self._settings, self._each_column()
        for index, interval in enumerate(settings.intervals):
            first = index == 0
            result, test = self._resample(interval, first)
            names = self._terms(np.size(result.estimate))
            if settings.n_bins == len(names):
                self._add_time_course(result, test, interval, first)
            elif not columns:
                self._add_components(result, test, names, interval, first)
            for term, column in columns.items():
                column._add_components(*column._resample(interval, first), [term], interval, first)
            if len(names) > 1 and settings.n_bins != len(names):
                self._add_curve(result, test, np.arange(1.0, len(names) + 1), interval)
            if first and result.status == "ok":
                self._add_extras(result, names)

    def _each_column(self) -> dict[str | None, "_Bootstrap"]:
        """Several `value` columns, each alone: a row must not rest on the others' gaps or skew."""
        found, settings, count = self._found, self._settings, len(self._settings.value or ())
        if settings.is_custom or settings.correction or count < 2 or found.samples[0].ndim == 1:
            return {}
        alone = (tuple(sample[:, index] for sample in found.samples) for index in range(count))
        return {
            term: _Bootstrap(
                replace(found, samples=own), settings.statistic, settings, self._results
            )
            for term, own in zip(self._terms(count), alone, strict=True)
        }

    def _resample(
        self, interval: Interval, first: bool
    ) -> tuple[BootstrapResult, SignificanceResult | None]:
        result = self._limits(interval)
        tested = first and self._settings.tests and result.status == "ok"
        test, settings = self._test() if tested else None, self._settings
        if result.status != "ok" or (floor := self._floor) is None:
            return result, test
        if test and settings.studentise is None and not settings.correction:
            test = floor.temper(test, settings.null_value or 0.0)
        return floor.widen(result) if interval == "auto" else result, test

    @cached_property
    def _floor(self) -> Floor | None:
        settings, found = self._settings, self._found
        if not found.from_spikes:
            return None
        seconds = np.resize(settings.durations, len(found.samples))
        if settings.of_mean_rates:
            return PoissonFloor(found.samples, seconds)
        if settings.of_spread_of_rates:
            return SpreadFloor(found.samples, seconds, 0.5 if settings.name[:2] == "sd" else 1)
        return None

    def _limits(self, interval: Interval) -> BootstrapResult:
        settings, data = self._settings, self._call["data"]
        if self._status != "ok":
            size = settings.n_bins or len(self._named_terms())
            shape = (size,) if size and not settings.is_custom else ()
            n = as_samples(data, paired=self._call["paired"]).n
            return no_limits(self._status, shape, n, interval, settings.confidence)
        options: dict[str, Any] = {"interval": interval, "confidence_level": settings.confidence}
        options |= {"n_resamples": settings.budget, "rng": self._found.streams}
        if settings.statistic == "autoregression":
            return bootstrap_autoregression(data[0], order=settings.order, **options)
        if settings.scheme == "cases":
            return bootstrap(
                **self._call, **self._order, block_length=settings.block_length, **options
            )
        result = bootstrap_residuals(*data, null_model=self._found.layout.null, **options)
        return result if settings.statistic == "regression" else _without_intercept(result)

    def _test(self) -> SignificanceResult:
        settings = self._settings
        return bootstrap_test(
            **self._call,
            **self._order,
            block_length=settings.block_length,
            null_value=settings.null_value or 0.0,
            studentise=settings.studentise,
            correction=settings.correction,
            cluster_alpha=settings.cluster_alpha,
            alternative=settings.alternative or "two-sided",
            n_resamples=settings.budget,
            rng=self._found.streams.child("test"),
        )

    def _named_terms(self) -> list[str | None]:
        settings = self._settings
        named: dict[str, list[str | None]] = {
            "regression": ["intercept", *(settings.predictors or ())],
            "slope": [*(settings.predictors or ())],
            "autoregression": [f"lag {lag + 1}" for lag in range(settings.order)],
        }
        return named.get(settings.statistic, [])

    def _terms(self, size: int) -> list[str | None]:
        return self._named_terms() or terms(self._found, self._settings, size)

    def _state(
        self, result: BootstrapResult, test: SignificanceResult | None, component: int | None = None
    ) -> dict[str, Any]:
        """The flags of a curve, or the flags and null of one component's row."""
        parts: list[BootstrapResult | SignificanceResult] = (
            [result] if test is None else [result, test]
        )
        if component is None:
            return {"flags": (*self._found.flags, *(flag for part in parts for flag in part.flags))}
        own = (flag for part in parts for flag in flags_of(part.flags, part.marks, component))
        # Limits alone name their null only where they were widened for it.
        named = test.null_model if test else "drift" if result.null_model == "drift" else None
        return {"flags": (*self._found.flags, *own), "null_model": named}

    def _add_components(
        self,
        result: BootstrapResult,
        test: SignificanceResult | None,
        names: list[str | None],
        interval: str,
        first: bool,
    ) -> None:
        name, labels = self._settings.name, self._labels | {"variant": self._variant(interval)}
        values = {key: np.atleast_1d(getattr(result, key)) for key in (*_LIMITS, "se")}
        values["p"] = np.atleast_1d(test.p) if test else np.full(len(names), np.nan)
        for index, term in enumerate(names):
            status = status_of(values["estimate"][index], result.status)
            self._results.add_row(
                name,
                **{key: column[index] for key, column in values.items()},
                **self._state(result, test, index),
                **(labels | {"term": term}),
                estimate_unit=self._unit(term),
                n=result.n,
                n_resamples=max(result.n_resamples, test.n_resamples if test else 0) or None,
                recommended=first,
                status=status,
                evidence=[
                    *result.evidence[index:][:1],
                    *(test.evidence[index:][:1] if test else ()),
                ],
            )
            if first and status == "ok" and index < MOST_HISTOGRAMS:
                draws = np.atleast_2d(result.distribution)[index]
                add_distribution(
                    self._results, f"{name}_resampled", draws, **labels | {"term": term}
                )

    def _add_time_course(
        self, result: BootstrapResult, test: SignificanceResult | None, interval: str, first: bool
    ) -> None:
        """The row is the bin with the largest effect, for which only the band holds."""
        settings, times = self._settings, bin_centres(self._settings)
        peak = int(np.nan_to_num(np.abs(result.estimate - settings.neutral), nan=-1).argmax())
        clusters = test if test and settings.correction and test.status == "ok" else None
        peak = peak_of_clusters(clusters) if clusters else peak
        self._add_curve(result, test, times, interval)
        if interval == "auto" and isinstance(self._floor, PoissonFloor):
            # With its floor, the band covers as well on real bins that have these flags as without.
            lowered = {"sparse": False, "skewed": False}
            result = result.marked(lowered)
            clusters = clusters and replace(clusters, marks=clusters.marks | lowered)
        self._results.add_row(
            self._settings.name,
            x=times[peak] if result.status == "ok" else None,
            estimate=result.estimate[peak],
            se=result.se[peak],
            ci_low=result.band_low[peak],
            ci_high=result.band_high[peak],
            estimate_unit=settings.estimate_unit,
            p=clusters.p[peak] if clusters else None,
            n=result.n,
            n_resamples=(clusters or result).n_resamples or None,
            recommended=first,
            status=result.status,
            evidence=[*result.evidence[peak:][:1], clusters.evidence[peak] if clusters else None],
            **self._state(result, clusters, peak),
            **self._labels | {"term": self._found.layout.term, "variant": self._variant(interval)},
        )

    def _add_curve(
        self, result: BootstrapResult, test: SignificanceResult | None, x: Any, interval: str
    ) -> None:
        self._results.add_curve(
            self._settings.name,
            x=x,
            **{key: getattr(result, key) for key in (*_LIMITS, "band_low", "band_high")},
            p=test.p if test else np.nan,
            status=result.status,
            evidence=lambda i: None if np.isnan(result.estimate[i]) else result.evidence[i],
            **self._state(result, test),
            **self._labels | {"term": self._found.layout.term, "variant": self._variant(interval)},
        )

    def _unit(self, term: str | None) -> str | None:
        unit = self._settings.estimate_unit
        return "spikes/s" if unit and term == "intercept" else unit

    def _variant(self, interval: str) -> str | None:
        return None if interval == "auto" else interval

    def _add_extras(self, result: BootstrapResult, names: list[str | None]) -> None:
        extras, results = self._settings.extras, self._results
        common: dict[str, Any] = {"n": result.n, "recommended": False, **self._labels}
        drawn = common | self._state(result, None) | {"n_resamples": result.n_resamples}
        if "bias" in extras:
            for term, bias in zip(names, np.atleast_1d(result.bias), strict=True):
                own = drawn | {"term": term, "estimate_unit": self._unit(term)}
                results.add_row("bias", estimate=bias, status=status_of(bias), **own)
        if "covariance" in extras:
            for a, b in combinations_with_replacement(range(len(names)), 2):
                value, term = result.covariance[a, b], names[a] and f"{names[a]} × {names[b]}"
                results.add_row(
                    "covariance", estimate=value, term=term, status=status_of(value), **drawn
                )
        if "jackknife" in extras:
            found = jackknife(**self._call)
            table = np.column_stack([found.estimate, found.se, found.bias])
            common |= {"variant": "jackknife", "flags": (*self._found.flags, *found.flags)}
            for term, (estimate, se, bias) in zip(names, table, strict=True):
                row = common | {"term": term, "status": status_of(se, found.status)}
                row["estimate_unit"] = self._unit(term)
                results.add_row(self._settings.name, estimate=estimate, se=se, **row)
                if "bias" in extras:
                    results.add_row("bias", estimate=bias, **row)


def _without_intercept(result: BootstrapResult) -> BootstrapResult:
    parts = (*_LIMITS, "se", "bias", "band_low", "band_high", "distribution", "evidence")
    marks = {
        flag: where[1:] if np.size(where) > 1 else where for flag, where in result.marks.items()
    }
    return replace(result, marks=marks, **{part: getattr(result, part)[1:] for part in parts})
