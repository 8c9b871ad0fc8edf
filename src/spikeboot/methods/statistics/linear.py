"""Correlation and least squares, as functions of how often a resample holds each case."""

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.methods.statistics.counts import ROUNDING
from spikeboot.methods.statistics.summaries import Summary

_SINGULAR, _RIDGE = 1e-10, 1e-14


def inverses(grams: Floats) -> Floats:
    """Of a stack of cross-product matrices; NaN for one whose variables are collinear."""
    size = grams.shape[-1]
    with np.errstate(invalid="ignore", divide="ignore"):
        roots = np.sqrt(np.einsum("...ii->...i", grams))
        norms = roots[..., None] * roots[..., None, :]
        scaled = np.nan_to_num(grams / norms, posinf=0, neginf=0)
        if size == 1:
            return np.where(grams > 0, 1 / grams, np.nan)
        # The ridge only keeps the solver from stopping at a singular matrix.
        inverted = np.linalg.inv(scaled + _RIDGE * np.eye(size))
        usable = np.abs(inverted).max(axis=(-2, -1), keepdims=True) < 1 / _SINGULAR
        return np.where(usable, inverted / norms, np.nan)


class CrossProducts(Summary):
    """A function of the means and covariances of variables that were measured together."""

    def __init__(self, values: Floats) -> None:
        self._centre = np.sort(values, axis=0)[len(values) // 2]
        self._values = np.column_stack([np.ones(len(values)), values - self._centre])
        self._products = (self._values[:, :, None] * self._values[:, None]).reshape(len(values), -1)

    def __call__(self, weights: Floats, errors: bool = False) -> Floats:
        return self._of_moments(*self._moments(weights @ self._products))[None]

    def left_out(self) -> Floats:
        return self._of_moments(*self._moments(self._products.sum(axis=0) - self._products))

    def _moments(self, sums: Floats) -> tuple[Floats, Floats]:
        """Means, from the centre, and covariances. A constant variable's are exactly zero."""
        size = self._values.shape[1]
        with np.errstate(invalid="ignore", divide="ignore"):
            raw = (sums / sums[:, :1]).reshape(-1, size, size)
        means, squares = raw[:, 0, 1:], raw[:, 1:, 1:]
        covariances = squares - means[:, :, None] * means[:, None]
        varies = np.einsum("bii->bi", covariances) > ROUNDING * np.einsum("bii->bi", squares)
        return means, covariances * (varies[:, :, None] & varies[:, None])

    def _of_moments(self, means: Floats, covariances: Floats) -> Floats:
        raise NotImplementedError


class Correlation(CrossProducts):
    """Pearson's r of the first variable with each of the others."""

    has_errors = False
    bounds = (-1.0, 1.0)

    def _of_moments(self, means: Floats, covariances: Floats) -> Floats:
        spreads = np.sqrt(np.einsum("bii->bi", covariances))
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.clip(covariances[:, 0, 1:] / spreads[:, :1] / spreads[:, 1:], -1, 1)


class Regression(CrossProducts):
    """The intercept and slopes of the last variable on the others."""

    first_term = 0

    def __call__(self, weights: Floats, errors: bool = False) -> Floats:
        means, covariances = self._moments(weights @ self._products)
        value = self._of_moments(means, covariances)
        if not errors:
            return value[None]
        return np.stack([value, self._sandwich(weights, means, covariances)])

    def _slopes(self, covariances: Floats) -> Floats:
        return np.einsum("bij,bj->bi", inverses(covariances[:, :-1, :-1]), covariances[:, :-1, -1])

    def _of_moments(self, means: Floats, covariances: Floats) -> Floats:
        slopes, means = self._slopes(covariances), means + self._centre
        intercept = means[:, -1] - np.sum(slopes * means[:, :-1], axis=1)
        return np.column_stack([intercept, slopes])[:, self.first_term :]

    def _sandwich(self, weights: Floats, means: Floats, covariances: Floats) -> Floats:
        """Errors that hold when the noise differs from case to case (HC1)."""
        size, slopes = self._values.shape[1], self._slopes(covariances)
        level = means[:, -1] - np.sum(slopes * means[:, :-1], axis=1)
        residuals = np.column_stack([-level, -slopes, np.ones(len(slopes))]) @ self._values.T
        meat, grams = (
            (w @ self._products).reshape(-1, size, size)[:, :-1, :-1]
            for w in (weights * residuals**2, weights)
        )
        uncentre = np.eye(size - 1)
        uncentre[0, 1:] = -self._centre[:-1]
        bread, n = uncentre @ inverses(grams), grams[:, :1, 0]
        variances = np.einsum("bij,bij->bi", bread @ meat, bread)
        exact = meat[:, :1, 0] <= ROUNDING**2 * n * covariances[:, -1:, -1]
        with np.errstate(invalid="ignore", divide="ignore"):
            errors = np.sqrt(np.maximum(variances, 0) * n / (n - size + 1))
        return np.where(exact, 0.0, errors)[:, self.first_term :]


class Slopes(Regression):
    first_term = 1


class Hotelling(CrossProducts):
    """T² of the observations marked 1 in each row of `first`, as (resamples, 1)."""

    def against_zero(self, first: Floats) -> Floats:
        sums = first @ self._products
        means, within = self._moments(sums)
        return (sums[:, :1] - 1) * _squared_distance(means + self._centre, within)

    def between(self, first: Floats, separate: bool) -> Floats:
        """Against the others. With `separate`, the groups' covariances are not pooled."""
        sums = [weights @ self._products for weights in (first, 1 - first)]
        (mean_a, within_a), (mean_b, within_b) = map(self._moments, sums)
        a, b = (total[:, :1, None] for total in sums)
        with np.errstate(invalid="ignore", divide="ignore"):
            if separate:
                spread = within_a / (a - 1) + within_b / (b - 1)
            else:
                spread = (a * within_a + b * within_b) / (a + b - 2) * (1 / a + 1 / b)
        return _squared_distance(mean_a - mean_b, spread)


def _squared_distance(gaps: Floats, covariances: Floats) -> Floats:
    return np.einsum("bi,bij,bj->b", gaps, inverses(covariances), gaps)[:, None]
