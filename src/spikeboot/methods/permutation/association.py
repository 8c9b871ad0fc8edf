"""Permutation tests that break the pairing of x and y: correlation and regression."""

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.statistics.cautions import noise_follows
from spikeboot.methods.statistics.counts import ROUNDING
from spikeboot.methods.statistics.custom import Function
from spikeboot.methods.statistics.samples import Samples, columns
from spikeboot.methods.statistics.significance import Rearranging
from spikeboot.resampling.corrections import studentised
from spikeboot.resampling.nulls.arrangements import Orders

_COLLINEAR = 1e-10


def linear_association(
    samples: Samples, name: str, null_value: float, studentise: bool
) -> Rearranging | None:
    """Freedman and Lane's test: the residuals of the model without x are reordered.

    Without covariates that is the same as reordering x against y. None if nothing is left to test.
    """
    x, y, *others = map(columns, samples.arrays)
    if name != "r_squared" and x.shape[1] > 1:
        raise InputError(
            f"{name} tests one predictor. Give the others as covariates, or test them together "
            "with r_squared."
        )
    if null_value and name != "slope":
        raise InputError(f"null_value: {name} can be tested against 0 only.")
    if studentise and name == "r_squared":
        raise InputError("studentise: r_squared has no such form. Test each slope instead.")
    nuisance = _basis(_unexplained(others[0], samples.strata)) if others else x[:, :0]
    own = _unexplained(x, samples.strata, nuisance)
    tested, left = _basis(own), _unexplained(y - null_value * x[:, :1], samples.strata, nuisance)
    rank = tested.shape[1]
    if samples.n - (samples.strata.max() + 1) - nuisance.shape[1] - rank < 1:
        return None
    if name != "r_squared":  # a basis has an arbitrary sign
        tested = own / (np.linalg.norm(own) or np.nan)
    design, total = np.hstack([tested, nuisance]).T.copy(), np.sum(left**2, axis=0)
    total[(total == 0) | (rank == 0)] = np.nan

    def fit(orders: Ints, robust: bool = studentise) -> Floats:
        # Reordering the few columns of the design stands for reordering the many of y.
        return of_design(design[:, orders], robust)

    def of_values(rows: Floats) -> Floats:
        others = _unexplained(rows.T, samples.strata, nuisance)
        norms = np.linalg.norm(others, axis=0)
        # What is left of y has no part along the covariates, so they needn't be refitted.
        return of_design((others / np.where(norms > 0, norms, np.nan)).T[None], studentise)

    def of_design(moved: Floats, robust: bool) -> Floats:
        along = moved @ left
        if robust:
            errors = np.sqrt(moved[0] ** 2 @ left**2) + 0 * total
            return studentised(along[0], errors, ROUNDING * np.sqrt(total))
        remaining = total - np.sum(along[tested.shape[1] :] ** 2, axis=0)
        with np.errstate(invalid="ignore", divide="ignore"):
            if name == "r_squared":
                return np.sum(along[:rank] ** 2, axis=0) / remaining
            return along[0] / np.sqrt(remaining)

    identity = np.arange(samples.n)[None]
    estimate = fit(identity, False)[0]
    if name == "slope":
        estimate = null_value + estimate * np.sqrt(total) / (np.linalg.norm(own) or np.nan)
    uneven = not studentise and noise_follows(np.nan_to_num(tested), left)
    return Rearranging(
        Orders(samples.strata),
        fit,
        fit(identity)[0],
        estimate,
        samples.arrays,
        (samples.n + y.shape[1]) * (len(design) + 1),
        marks={"unequal_variances": uneven},
        of_values=of_values,
    )


def _unexplained(values: Floats, strata: Ints, basis: Floats | None = None) -> Floats:
    """What the strata's means and the basis leave of each column; 0 if that is rounding error."""
    shifted, counts = values - values[0], np.bincount(strata)
    means = np.column_stack([np.bincount(strata, column) / counts for column in shifted.T])
    left = shifted - means[strata]
    if basis is not None:
        left -= basis @ (basis.T @ left)
    return left * (np.linalg.norm(left, axis=0) > _COLLINEAR * np.linalg.norm(shifted, axis=0))


def _basis(values: Floats) -> Floats:
    norms = np.linalg.norm(values, axis=0)
    vectors, sizes, _ = np.linalg.svd(values / np.where(norms > 0, norms, 1), full_matrices=False)
    return vectors[:, sizes > _COLLINEAR]


def custom_association(samples: Samples, function: Function) -> Rearranging:
    """A user's function of x and y, with x reordered."""

    def statistic(orders: Ints) -> Floats:
        fixed = np.broadcast_to(np.arange(samples.n), orders.shape)
        return function.each(samples.arrays, [orders, fixed])

    def of_values(rows: Floats) -> Floats:
        x, y = samples.arrays
        return np.array([np.atleast_1d(function.once([row.reshape(x.shape), y])) for row in rows])

    observed = statistic(np.arange(samples.n)[None])[0]
    size = sum(array.size for array in samples.arrays)
    return Rearranging(
        Orders(samples.strata),
        statistic,
        observed,
        observed,
        samples.arrays,
        size,
        of_values=of_values,
    )
