"""Least squares for many responses at once, from sums over pairs. Responses are the last axis."""

from dataclasses import dataclass

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.methods.synchrony.design import LARGEST_RHO, Design

FLAT = 1e-10
"""A sum of squares below this share of the total is rounding error."""


class Sums:
    """All that the tests need of the responses, gathered a few pairs at a time."""

    def __init__(self, design: Design, n_responses: int) -> None:
        self.design = design
        (n_conditions, n_levels), n_trials = design.cell_scale.shape, len(design.conditions)
        self.by_level = np.zeros((n_levels, n_trials, n_responses))
        self.by_unit = np.zeros((design.n_units, n_trials, n_responses))
        self.squares = np.zeros((n_trials, n_responses))
        self.pair_means = np.zeros((len(design.pairs), n_conditions, n_responses))
        self.pair_noise = np.zeros((len(design.pairs), n_responses))
        """Squared deviations from `pair_means`."""

    def add(self, values: Floats, pairs: slice, responses: slice = slice(None)) -> None:
        """`values` is (pairs, trials, responses)."""
        design = self.design
        self.by_level[..., responses] += np.tensordot(design.in_level[:, pairs], values, 1)
        self.by_unit[..., responses] += np.tensordot(design.in_pair[:, pairs], values, 1)
        self.squares[:, responses] += np.einsum("ptr,ptr->tr", values, values)
        means = design.in_condition / design.trial_counts[:, None] @ values
        self.pair_means[pairs, :, responses] = means
        deviations = values - means[:, design.conditions]
        self.pair_noise[pairs, responses] = np.einsum("ptr,ptr->pr", deviations, deviations)


@dataclass(frozen=True)
class Fit:
    f: Floats
    """(effects, responses). NaN where the residuals are all zero."""
    variance: Floats
    rho: Floats
    """As estimated, before truncation."""
    level_residuals: Floats
    """(levels, trials, responses): the residuals' sums."""
    trial_squares: Floats
    """(trials, responses): the residuals' sums of squares."""

    @property
    def truncated_rho(self) -> Floats:
        return np.clip(np.nan_to_num(self.rho), 0.0, LARGEST_RHO)


def fit(sums: Sums) -> Fit:
    design = sums.design
    scale = design.cell_scale[..., None]
    cells = (design.in_condition @ sums.by_level).swapaxes(0, 1) / scale
    parameters = design.basis.T @ cells.reshape(len(design.basis), -1)
    cell_means = (design.basis @ parameters).reshape(cells.shape) / scale
    fitted = cell_means[design.conditions].swapaxes(0, 1)
    level_residuals = sums.by_level - design.pair_counts[:, None, None] * fitted
    trial_squares = sums.squares - np.sum(fitted * (sums.by_level + level_residuals), axis=0)
    total = trial_squares.sum(axis=0)
    total[total <= FLAT * sums.squares.sum(axis=0)] = np.nan
    # Equation 13. A unit's squared sum holds each of its pairs squared, and every product of two.
    by_unit = sums.by_unit - np.tensordot(design.in_pair @ design.in_level.T, fitted, 1)
    products = np.einsum("utr,utr->r", by_unit, by_unit) - 2 * total
    neighbours = 2 * (design.n_units - 2) or np.nan
    return Fit(
        f_statistics(design, parameters, total),
        total / design.size,
        products / (neighbours * total),
        level_residuals,
        np.maximum(trial_squares, 0.0),
    )


def f_statistics(design: Design, parameters: Floats, residual_squares: Floats) -> Floats:
    """Equation 12, (effects, ...), from (parameters, ...) in the design's orthonormal basis."""
    f = np.empty((len(design.effects), *residual_squares.shape))
    for row, contrast in enumerate(design.contrasts):
        scaled = contrast.T * np.sqrt(design.residual_df / contrast.shape[1])
        gained = scaled @ parameters.reshape(len(parameters), -1)
        np.einsum("dr,dr->r", gained, gained, out=f[row].reshape(-1))
    with np.errstate(divide="ignore", invalid="ignore"):
        return f / residual_squares


def f_distribution_p(design: Design, f: Floats) -> Floats:
    """The classical p-values, which assume independent errors."""
    from scipy.special import fdtrc

    numerator_df = np.array([contrast.shape[1] for contrast in design.contrasts])
    return fdtrc(numerator_df[:, None], design.residual_df, f)
