"""Statistics of one sample, as functions of how often a resample holds each observation."""

from functools import cached_property

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.statistics.counts import ROUNDING, Counts
from spikeboot.resampling.intervals import BRACKET_Z
from spikeboot.resampling.schemes import as_weights
from spikeboot.resampling.structured import resampled_sums


class Summary:
    """A statistic with k components, bound to its data."""

    has_errors = True
    """Whether there is a formula for its standard error."""
    bounds = (-np.inf, np.inf)
    can_redraw = False
    takes_bytes = False
    """Whether an ordinary bootstrap's weights may come as bytes, which is quicker."""

    def __call__(self, weights: Floats, errors: bool = False) -> Floats:
        """(1, resamples, k) from (resamples, n) weights. With `errors`, those are a second row."""
        raise NotImplementedError

    def in_order(self, indices: Ints) -> Floats:
        """The same for resampled series, whose order a user's function may look at."""
        return self(as_weights(indices, indices.shape[1]))

    def redraw(self, rng: np.random.Generator, size: int, errors: bool) -> Floats:
        """The same for ordinary bootstrap samples, without their weights, if it `can_redraw`."""
        raise NotImplementedError

    def split(self, first: Floats, errors: bool = False) -> tuple[Floats, Floats]:
        """The statistic of the observations marked 1, and that of the others."""
        return self(first, errors), self(1 - first, errors)

    def left_out(self) -> Floats | None:
        """(n, k) without each observation in turn, where that needs no n evaluations."""
        return None


class Moments(Summary):
    """A function of each column's power sums, which one matrix product gives for a whole block."""

    degree = 2
    takes_bytes = True

    def __init__(self, values: Floats) -> None:
        self._present = ~np.isnan(values)
        # Around the median, the sums lose no digits to an offset or an outlier.
        self._complete = bool(self._present.all())
        middle = self._present.sum(axis=0) // 2
        self._centre = np.sort(values, axis=0)[middle, np.arange(values.shape[1])]
        self._centred = np.where(self._present, values - self._centre, 0.0)
        self._tables: dict[bool, Floats] = {}

    def _powers(self, errors: bool) -> Floats:
        """(n, powers x columns), from the power 0, which counts."""
        if errors not in self._tables:
            powers = [self._present.astype(float)]
            for _ in range(self.degree * (1 + errors)):
                powers.append(powers[-1] * self._centred)
            self._tables[errors] = np.hstack(powers)
        return self._tables[errors]

    def __call__(self, weights: Floats, errors: bool = False) -> Floats:
        if weights.dtype != np.uint8 or self._counts is None:
            return self._of_sums(weights @ self._powers(errors), errors)
        n, totals = self._counts.power_sums(weights, self.degree * (1 + errors))
        return self._of_totals(n, list(totals), errors)

    @cached_property
    def _counts(self) -> Counts | None:
        return Counts.of(self._centred) if self._complete else None

    def left_out(self) -> Floats:
        powers = self._powers(False)
        return self._of_sums(powers.sum(axis=0) - powers, False)[0]

    def _of_sums(self, sums: Floats, errors: bool) -> Floats:
        n, *totals = sums.reshape(len(sums), -1, len(self._centre)).swapaxes(0, 1)
        return self._of_totals(n, totals, errors)

    def _of_totals(self, n: Floats, totals: list[Floats], errors: bool) -> Floats:
        with np.errstate(invalid="ignore", divide="ignore"):
            a, *raw = (total / n for total in totals)
            moments = [a + self._centre]
            if raw:
                second = raw[0] - a * a
                second[second <= ROUNDING * raw[0]] = 0
                moments.append(second)
            if len(raw) > 1:
                moments.append(raw[1] - a * (3 * raw[0] - 2 * a * a))
                moments.append(raw[2] - a * (4 * raw[1] - a * (6 * raw[0] - 3 * a * a)))
            value = self._value(n, moments)
            if not errors:
                return value[None]
            both = np.stack([value, self._sampling_variance(n, moments)])
            both[1][(both[1] < 0) | (moments[1] == 0)] = 0
            np.sqrt(both[1], out=both[1])
            return both

    def _value(self, n: Floats, moments: list[Floats]) -> Floats:
        """`moments` are the mean, then the central moments."""
        raise NotImplementedError

    def _sampling_variance(self, n: Floats, moments: list[Floats]) -> Floats:
        raise NotImplementedError


class Mean(Moments):
    degree = 1

    def __init__(self, values: Floats) -> None:
        super().__init__(values)
        self.can_redraw = values.shape[1] == 1 and self._complete

    def __call__(self, weights: Floats, errors: bool = False) -> Floats:
        if not errors or weights.dtype != np.uint8 or self._counts is None:
            return super().__call__(weights, errors)
        return self._counts.means_and_errors(weights, self._centre)

    def redraw(self, rng: np.random.Generator, size: int, errors: bool) -> Floats:
        sums = resampled_sums(rng, size, self._centred.ravel())[:, : 1 + errors]
        return self._of_sums(np.column_stack([np.full(size, len(self._centred)), sums]), errors)

    def split(self, first: Floats, errors: bool = False) -> tuple[Floats, Floats]:
        if errors:  # a difference of sums of squares would hide a variance of exactly zero
            return super().split(first, errors)
        sums, k = first @ self._powers(False), len(self._centre)
        both = np.array([sums, self._totals - sums])
        with np.errstate(invalid="ignore", divide="ignore"):
            means = both[..., k:] / both[..., :k] + self._centre
        return means[:1], means[1:]

    @cached_property
    def _totals(self) -> Floats:
        return self._powers(False).sum(axis=0)

    def _value(self, n: Floats, moments: list[Floats]) -> Floats:
        return moments[0]

    def _sampling_variance(self, n: Floats, moments: list[Floats]) -> Floats:
        return moments[1] / (n - 1)


class Variance(Moments):
    bounds = (0.0, np.inf)

    def _value(self, n: Floats, moments: list[Floats]) -> Floats:
        return moments[1] * n / (n - 1)

    def _sampling_variance(self, n: Floats, moments: list[Floats]) -> Floats:
        return (moments[3] - moments[1] ** 2 * (n - 3) / (n - 1)) * n / (n - 1) ** 2


class StandardDeviation(Variance):
    def _value(self, n: Floats, moments: list[Floats]) -> Floats:
        return np.sqrt(super()._value(n, moments))

    def _sampling_variance(self, n: Floats, moments: list[Floats]) -> Floats:
        return super()._sampling_variance(n, moments) / (4 * super()._value(n, moments))


class FanoFactor(Variance):
    def _value(self, n: Floats, moments: list[Floats]) -> Floats:
        return super()._value(n, moments) / np.where(moments[0] > 0, moments[0], np.nan)

    def _sampling_variance(self, n: Floats, moments: list[Floats]) -> Floats:
        mean, second, third, _ = moments
        ratio = self._value(n, moments)
        of_mean = ratio * (ratio * second - 2 * third) / (n - 1)
        return (super()._sampling_variance(n, moments) + of_mean) / mean**2


class Quantile(Summary):
    """NumPy's linear quantile. Each column is sorted once, and a resample only adds up weights."""

    def __init__(self, values: Floats, level: float) -> None:
        self._level, self._values = level, values
        self._orders = [np.argsort(column)[: np.sum(~np.isnan(column))] for column in values.T]

    def __call__(self, weights: Floats, errors: bool = False) -> Floats:
        result = np.full((1 + errors, len(weights), len(self._orders)), np.nan)
        for column, order in enumerate(self._orders):
            if not len(order):
                continue
            running = np.cumsum(weights.take(order, axis=1), axis=1)
            levels = np.full((len(weights), 1), self._level)
            if errors:
                variance = self._level * (1 - self._level) / np.maximum(running[:, -1:], 1)
                levels = np.clip(levels + BRACKET_Z * np.sqrt(variance) * [0, -1, 1], 0, 1)
            found = _weighted_quantiles(self._values[order, column], running, levels)
            result[0, :, column] = found[:, 0]
            if errors:  # from the order statistics that bracket the quantile
                result[1, :, column] = (found[:, 2] - found[:, 1]) / (2 * BRACKET_Z)
        return result

    def left_out(self) -> Floats:
        result = np.repeat(self(np.ones((1, len(self._values))))[0], len(self._values), axis=0)
        for column, order in enumerate(self._orders):
            ordered, ranks = self._values[order, column], np.arange(len(order))
            if len(order) < 2:
                result[order, column] = np.nan
                continue
            position = self._level * (len(order) - 2)
            ends = int(position), min(int(position) + 1, len(order) - 2)
            low, high = (ordered[end + (ranks <= end)] for end in ends)
            result[order, column] = low + (position - ends[0]) * (high - low)
        return result


def _weighted_quantiles(ordered: Floats, running: Floats, levels: Floats) -> Floats:
    """`running` holds each resample's cumulative weights, and `levels` is (resamples, levels)."""
    last = running[:, -1:] - 1
    position = levels * last
    below = np.floor(position)
    ranks = np.stack([below, np.minimum(below + 1, last)])
    # One search for all resamples, each raised above the one before.
    rows = np.arange(len(running))[:, None]
    lift = rows * (last.max() + 2)
    places = np.searchsorted((running + lift).ravel(), ranks + lift, "right") - rows * len(ordered)
    low, high = ordered[np.clip(places, 0, len(ordered) - 1)]
    return np.where(last < 0, np.nan, low + (position - below) * (high - low))


class Difference(Summary):
    """One statistic minus another: of two samples end to end, or of the two sides of pairs."""

    def __init__(self, first: Summary, second: Summary, boundary: int | None) -> None:
        self._first, self._second, self._boundary = first, second, boundary
        self.has_errors = first.has_errors and boundary is not None
        self.takes_bytes = first.takes_bytes and second.takes_bytes
        self.can_redraw = first.can_redraw and second.can_redraw and boundary is not None

    def redraw(self, rng: np.random.Generator, size: int, errors: bool) -> Floats:
        return subtract(*(side.redraw(rng, size, errors) for side in (self._first, self._second)))

    def __call__(self, weights: Floats, errors: bool = False) -> Floats:
        first, second = weights[:, : self._boundary], weights[:, self._boundary :]
        return subtract(self._first(first, errors), self._second(second, errors))

    def left_out(self) -> Floats | None:
        first, second = self._first.left_out(), self._second.left_out()
        if first is None or second is None:
            return None
        if self._boundary is None:
            return first - second
        whole = self._first(np.ones((1, len(first)))), self._second(np.ones((1, len(second))))
        return np.vstack([first - whole[1][0], whole[0][0] - second])


def subtract(first: Floats, second: Floats) -> Floats:
    """The difference of two independent statistics, with its error where they have theirs."""
    result = first - second
    result[1:] = np.hypot(first[1:], second[1:])
    return result
