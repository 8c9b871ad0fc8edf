"""From any way of redrawing a statistic to its standard error, bias, limits and band."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, get_args

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError, suggest
from spikeboot.methods.shared.estimates import MOST_UNDEFINED, raised, sd_and_undefined
from spikeboot.methods.statistics.names import Interval
from spikeboot.methods.statistics.samples import Marks, marked, shaped
from spikeboot.resampling.bands import simultaneous_band
from spikeboot.resampling.budget import MOST_AUTO_VALUES, Auto, Resamples, is_auto, most_resamples
from spikeboot.resampling.corrections import bca_levels, student_stretch, studentised
from spikeboot.resampling.evidence import NormalLimits, PercentileLimits
from spikeboot.resampling.intervals import (
    few_distinct_resamples,
    normal_multiplier,
    percentile_limits_and_errors,
    quantiles,
    share_of_width,
    sorted_quantiles,
    tail_levels,
)
from spikeboot.resampling.pvalues import TIE_TOLERANCE
from spikeboot.resampling.sampling import TARGET_ERROR, draw_until_settled, fills_tails
from spikeboot.resampling.streams import Streams

_ALL = slice(None)
_FEWEST_FOR_A_CURVE = 1500
"""Fewer hardly ever settle it, and asking costs as much as drawing."""


@dataclass(frozen=True)
class BootstrapResult:
    """Each value is a number, or an array for a vector statistic. It is NaN if there is none."""

    estimate: Any
    se: Any
    bias: Any
    ci_low: Any
    ci_high: Any
    band_low: Any
    band_high: Any
    """The band holds all of a vector's components at once."""
    interval: str
    confidence_level: float
    n: int
    n_resamples: int
    status: str = "ok"
    flags: tuple[str, ...] = ()
    distribution: Floats = field(default_factory=lambda: np.zeros(0), repr=False)
    """The resampled values, along the last axis."""
    evidence: tuple[PercentileLimits | NormalLimits, ...] = field(default=(), repr=False)
    null_model: str | None = None
    """`drift` if the limits allow for it."""
    marks: Marks = field(default_factory=dict, repr=False)

    def marked(self, marks: Marks) -> "BootstrapResult":
        """With these flags raised, or lowered."""
        others = (flag for flag in self.flags if flag not in marks)
        return replace(self, flags=(*others, *marked(marks)), marks=self.marks | marks)

    @cached_property
    def covariance(self) -> Floats:
        """Of the components, over the resamples in which all are defined."""
        draws = np.atleast_2d(self.distribution)
        complete = draws[:, np.isfinite(draws).all(axis=0)]
        if complete.shape[1] < 2:
            return np.full((np.size(self.estimate),) * 2, np.nan)
        return np.atleast_2d(np.cov(complete))


@dataclass(frozen=True)
class Redrawing:
    """One statistic of one data set, and how to draw it again."""

    observe: Callable[[bool], Floats]
    """errors -> (1, k), or (2, k) with the standard errors."""
    draw: Callable[[np.random.Generator, int, bool], Floats]
    """(generator, size, errors) -> (1 or 2, size, k)."""
    acceleration: Callable[[], Floats] | None
    tie_scale: Callable[[Floats], Floats]
    usual: Interval
    cell_sizes: Ints
    """The independent things that are drawn from, in each stratum of each sample."""
    independent: tuple[float, float]
    """How many of them the smallest sample has, and their degrees of freedom."""
    block_size: int
    flags: tuple[str, ...]
    dependent: bool = False
    """Whether observations come in clusters or in a series."""
    bounds: tuple[float, float] = (-np.inf, np.inf)
    smooth: bool = True
    """Whether the jackknife works for the statistic, as it doesn't for a quantile."""
    marks: Marks = field(default_factory=dict)
    share_of_trials: Callable[[], Floats] | None = None
    """Of each component's variance, where units and their trials are both redrawn."""


def no_limits(
    status: str, shape: tuple[int, ...], n: int, interval: str, confidence_level: float
) -> BootstrapResult:
    empty = shaped(np.full(shape or 1, np.nan), shape)
    return BootstrapResult(
        empty, empty, empty, empty, empty, empty, empty, interval, confidence_level, n, 0, status
    )


def check_options(interval: str, confidence_level: float, n_resamples: Resamples) -> None:
    if interval not in get_args(Interval):
        raise InputError(f"interval is {interval!r}. {suggest(str(interval), get_args(Interval))}")
    tail_levels(confidence_level)
    if most_resamples(n_resamples) < 2:
        raise InputError("n_resamples is 1. A bootstrap needs at least 2, and limits about 1,000.")


class _Limits:
    """Each kind of interval as quantiles, at some levels, of some transform of the draws."""

    def __init__(self, source: Redrawing, kind: Interval, confidence_level: float) -> None:
        self._source, self._kind, self._confidence = source, kind, confidence_level
        observed = source.observe(kind == "studentised")
        self.estimate, self._error = observed[0, :, None], observed[-1, :, None]
        self._plain = np.tile(tail_levels(confidence_level), (len(self.estimate), 1))
        self._ties: Floats | None = None
        self._pivoted: Floats = np.zeros((len(self.estimate), 0))
        self._infinite = np.zeros(len(self.estimate))

    def __call__(self, block: Floats) -> tuple[Floats, Floats, Bools]:
        """Values (k, resamples), levels (k, 2), and where a simpler interval had to stand in."""
        draws, nowhere = block[: len(self.estimate)], np.zeros(len(self.estimate), dtype=bool)
        match self._kind:
            case "basic":
                return 2 * self.estimate - draws, self._plain, nowhere
            case "bca":
                return draws, *self._bca(draws)
            case "widened":
                return self._widened(draws)
            case "studentised":
                return self._studentised(draws, block[len(self.estimate) :])
        return draws, self._plain, nowhere

    def _tolerance(self, draws: Floats) -> Floats:
        if self._ties is None:
            self._ties = TIE_TOLERANCE * self._source.tie_scale(draws[:, :100] - self.estimate)
        return self._ties

    @cached_property
    def _acceleration(self) -> Floats:
        find = self._source.acceleration
        return np.zeros(len(self.estimate)) if find is None else find()

    def _bca(self, draws: Floats, rows: Bools | slice = _ALL) -> tuple[Floats, Bools]:
        return bca_levels(
            draws,
            self.estimate[rows, 0],
            self._acceleration[rows],
            confidence_level=self._confidence,
            tolerance=self._tolerance(draws)[rows],
        )

    def _widened(self, draws: Floats, rows: Bools | slice = _ALL) -> tuple[Floats, Floats, Bools]:
        """`draws` are those of the components in `rows`."""
        source, estimate = self._source, self.estimate[rows]
        stretch = student_stretch(self._confidence, *source.independent)
        stretched = estimate + stretch * (draws - estimate)
        # Staying among the values seen keeps the limits possible, whatever the statistic. A few
        # clusters or blocks show too little of the range for that.
        seen = [extreme.reduce(draws, axis=1, keepdims=True) for extreme in (np.fmin, np.fmax)]
        stretched = stretched.clip(*(source.bounds if source.dependent else seen))
        if source.dependent or not source.smooth:  # BCa's corrections would be mostly noise
            return stretched, self._plain[rows], np.zeros(len(draws), dtype=bool)
        return stretched, *self._bca(draws, rows)

    def _studentised(self, draws: Floats, errors: Floats) -> tuple[Floats, Floats, Bools]:
        new, tolerance = slice(self._pivoted.shape[1], None), self._tolerance(draws)[:, None]
        if draws[:, new].size:  # it is called again as the draws grow
            pivots = studentised(draws[:, new] - self.estimate, errors[:, new], tolerance)
            self._infinite += np.isinf(pivots).sum(axis=1)
            pivots *= -self._error  # in place, since these are the largest arrays
            pivots += self.estimate
            pivots.clip(*self._source.bounds, out=pivots)
            self._pivoted = np.hstack([self._pivoted, pivots]) if new.start else pivots
        values, levels = self._pivoted, self._plain.copy()
        # Resamples without any spread have infinite pivots. Many of them leave no limit.
        failed = (self._infinite / draws.shape[1] > levels[0, 0] / 2) | ~(self._error[:, 0] > 0)
        if failed.any():
            values = values.copy()
            values[failed], levels[failed] = self._widened(draws[failed], failed)[:2]
        return values, levels, failed

    def settled(self, blocks: Floats, items: Ints) -> Bools:
        values, levels, _ = self(blocks[0])
        limits, errors = percentile_limits_and_errors(values, levels)
        shares = np.nan_to_num(share_of_width(errors, limits))
        # Errors are estimates too. Among a curve's many points, a few would always be unlucky.
        usual = np.median(shares, axis=0).max()
        precise = usual <= TARGET_ERROR and shares.max() <= 2 * TARGET_ERROR
        tails = np.minimum(levels[:, 0], 1 - levels[:, 1])
        tail = min(float(np.median(tails)), 5 * tails.min())
        return np.array([precise and fills_tails(values.shape[1], tail)])


@np.errstate(invalid="ignore")
def find_limits(
    source: Redrawing,
    shape: tuple[int, ...],
    n: int,
    *,
    interval: Interval,
    confidence_level: float,
    n_resamples: Resamples,
    streams: Streams,
) -> BootstrapResult:
    kind = source.usual if interval == "auto" else interval
    rule = _Limits(source, kind, confidence_level)
    estimate = rule.estimate[:, 0]
    defined = np.isfinite(estimate)
    if not defined.any():
        return no_limits("undefined_statistic", shape, n, kind, confidence_level)
    if is_auto(n_resamples):
        affordable = max(2000, MOST_AUTO_VALUES // len(estimate))
        n_resamples = Auto(min(most_resamples(n_resamples), affordable))

    def draw(rng: np.random.Generator, size: int, items: Ints) -> Floats:
        return source.draw(rng, size, kind == "studentised").swapaxes(1, 2).reshape(1, -1, size)

    block = draw_until_settled(
        draw,
        n_items=1,
        settled=rule.settled,
        n_resamples=n_resamples,
        streams=streams,
        block_size=source.block_size,
        minimum=_FEWEST_FOR_A_CURVE if len(estimate) > 1 else 1000,
    )[0]
    block[: len(estimate)][~defined] = np.nan
    draws, (values, levels, fell_back) = block[: len(estimate)], rule(block)
    se, undefined = sd_and_undefined(draws).T
    total = np.nansum if undefined.any() else np.sum
    bias = total(draws - rule.estimate, axis=1) / (draws.shape[1] * (1 - undefined))
    evidence: list[PercentileLimits | NormalLimits]
    is_curve, ordered = len(estimate) > 1, None
    if kind == "normal":
        multiplier, values = normal_multiplier(confidence_level), draws - bias[:, None]
        low, high = estimate - multiplier * se, estimate + multiplier * se
        evidence = [NormalLimits(row, multiplier) for row in values]
    else:
        ordered = np.sort(values) if is_curve else None
        low, high = (
            quantiles(values, levels) if ordered is None else sorted_quantiles(ordered, levels)
        ).T
        evidence = [
            PercentileLimits(*pair) for pair in zip(values, map(tuple, levels), strict=True)
        ]
    band = simultaneous_band(values, confidence_level, ordered) if is_curve else (low, high)
    band = (
        np.fmin(low, np.clip(band[0], *source.bounds)),
        np.fmax(high, np.clip(band[1], *source.bounds)),
    )
    flags = raised(
        percentile_fallback=kind != "studentised" and np.any(fell_back & defined),
        widened_fallback=kind == "studentised" and np.any(fell_back & defined),
        few_distinct_resamples=few_distinct_resamples(source.cell_sizes, draws.shape[1]),
    )
    marks = {
        "no_variation": low == high,
        "undefined_resamples": defined & (undefined > MOST_UNDEFINED),
    }
    estimate, se, bias, low, high, band_low, band_high = (
        shaped(part, shape) for part in (estimate, se, bias, low, high, *band)
    )
    return BootstrapResult(
        *(estimate, se, bias, low, high, band_low, band_high, kind, confidence_level, n),
        n_resamples=draws.shape[1],
        flags=(*source.flags, *flags),
        distribution=draws if shape else draws[0],
        evidence=tuple(evidence),
    ).marked(marks | source.marks)
