"""The paper's four bootstraps of F.

Each draws only the sums that F depends on, from their exact distribution, so a resample costs the
same whatever the number of pairs. All responses share a block's random numbers.
"""

from dataclasses import replace

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.synchrony.design import Design, Effect
from spikeboot.methods.synchrony.fit import Fit, f_statistics
from spikeboot.methods.synchrony.outcome import WindowTests, combine_projections
from spikeboot.resampling.budget import Resamples, bounded_block
from spikeboot.resampling.pvalues import monte_carlo_test
from spikeboot.resampling.sampling import Draw
from spikeboot.resampling.schemes import as_weights, bootstrap_indices
from spikeboot.resampling.streams import Streams

_RESPONSES_AT_ONCE = 300


def chi_squares(rng: np.random.Generator, dfs: Ints, size: int) -> Floats:
    """(len(dfs), size). No degrees of freedom give 0."""
    out = np.empty((len(dfs), size))
    for row, df in zip(out, dfs, strict=True):
        row[:] = rng.standard_normal(size) ** 2 if df == 1 else 2 * rng.standard_gamma(df / 2, size)
    return out


def direct_bootstrap(design: Design, rho: Floats) -> Draw:
    """F of normal errors with the estimated correlation. It depends on neither θ nor σ.

    The errors are a sum over three eigenspaces, each scaled by the root of its eigenvalue, so both
    sums of squares are quadratic forms in those three roots.
    """
    errors, roots = design.errors, np.sqrt(design.eigenvalues(rho))
    products = (roots[:, :, None] * roots[:, None, :]).reshape(-1, 9)
    in_space = np.eye(3)[errors.space].T

    def quadratic_form(coordinates: Floats) -> Floats:
        return np.einsum("idb,jdb->ijb", coordinates, coordinates).reshape(9, -1)

    def draw(rng: np.random.Generator, size: int, items: Ints) -> Floats:
        normal = rng.standard_normal((len(errors.space), size))
        parameters = (in_space[:, None, :] * errors.model.T) @ normal
        residual = -quadratic_form(parameters)
        residual[::4] += in_space @ normal**2 + chi_squares(rng, errors.rest, size)
        gained = np.array([quadratic_form(c.T @ parameters) / c.shape[1] for c in design.contrasts])
        weights = products[items]
        return ((weights @ gained) / (weights @ residual / design.residual_df)).swapaxes(0, 1)

    return draw


def chi_square_weights(design: Design, rho: Floats) -> tuple[list[Floats], Floats, Ints]:
    """Equation 20: λ/d1 of each effect, μ/d2, and the degrees of freedom that go with each μ."""
    errors, eigenvalues = design.errors, design.eigenvalues(rho)

    def spectrum(basis: Floats) -> Floats:
        return np.linalg.eigvalsh((basis.T * eigenvalues[:, None, errors.space]) @ basis)

    numerators = [spectrum(errors.model @ c) / c.shape[1] for c in design.contrasts]
    unexplained = np.linalg.svd(errors.model)[0][:, errors.model.shape[1] :]
    denominator = np.hstack([spectrum(unexplained), eigenvalues]) / design.residual_df
    dfs = np.concatenate([np.ones(unexplained.shape[1], dtype=int), errors.rest])
    return numerators, denominator, dfs


def chi_square_bootstrap(design: Design, rho: Floats) -> Draw:
    """A ratio of weighted sums of χ² variables, with numerator and denominator independent."""
    numerators, denominator, dfs = chi_square_weights(design, rho)

    def draw(rng: np.random.Generator, size: int, items: Ints) -> Floats:
        below = denominator[items] @ chi_squares(rng, dfs, size)
        above = [w[items] @ rng.standard_normal((w.shape[1], size)) ** 2 for w in numerators]
        return (np.array(above) / below).swapaxes(0, 1)

    return draw


def residual_bootstrap(design: Design, fitted: Fit, responses: slice, smoothing: float) -> Draw:
    """Each trial gets the residuals of a random trial, plus noise of `smoothing` residual SDs."""
    n_trials = len(design.conditions)
    level_sums, squares = fitted.level_residuals[..., responses], fitted.trial_squares[:, responses]
    noise = smoothing * np.sqrt(fitted.variance[responses])
    n_conditions, to_parameters = (
        len(design.trial_counts),
        design.basis.T / design.cell_scale.ravel(),
    )

    def draw(rng: np.random.Generator, size: int, items: Ints) -> Floats:
        chosen = bootstrap_indices(rng, size, np.zeros(n_trials, dtype=int))
        counts = as_weights(chosen + n_trials * design.conditions, n_trials * n_conditions)
        counts = counts.T.reshape(n_conditions, n_trials, size).copy()
        cells = level_sums[..., items].swapaxes(1, 2) @ counts[:, None]
        parameters = (to_parameters @ cells.reshape(len(design.basis), -1)).reshape(
            -1, len(items), size
        )
        residual = squares[:, items].T @ counts.sum(axis=0)
        residual -= np.einsum("pib,pib->ib", parameters, parameters)
        np.maximum(residual, 0.0, out=residual)
        if smoothing:
            # The noise along the model, along the residuals, and in all other directions.
            h = noise[items, None]
            parameters += h * rng.standard_normal((len(parameters), 1, size))
            residual = (np.sqrt(residual) + h * rng.standard_normal(size)) ** 2
            residual += h**2 * chi_squares(rng, np.array([design.residual_df - 1]), size)
        return f_statistics(design, parameters, residual).swapaxes(0, 1)

    return draw


def _scheme(name: str, design: Design, fitted: Fit, responses: slice, smoothing: float) -> Draw:
    if name in ("direct", "chi_square"):
        parametric = direct_bootstrap if name == "direct" else chi_square_bootstrap
        return parametric(design, fitted.truncated_rho[responses])
    return residual_bootstrap(design, fitted, responses, smoothing if name == "smoothed" else 0.0)


def bootstrap_tests(
    name: str,
    design: Design,
    fitted: Fit,
    *,
    n_projections: int,
    smoothing: float,
    n_resamples: Resamples,
    streams: Streams,
) -> dict[Effect, WindowTests]:
    """Test each projection, and combine those of a window."""
    at_once = n_projections * max(1, _RESPONSES_AT_ONCE // n_projections)
    width = max(design.cell_scale.size * at_once, len(design.trial_counts) * len(design.conditions))
    windows: list[list[tuple]] = [[] for _ in design.effects]
    for first in range(0, fitted.f.shape[1], at_once):
        responses = slice(first, first + at_once)
        tested = monte_carlo_test(
            _scheme(name, design, fitted, responses, smoothing),
            fitted.f[:, responses].T,
            scale=1.0,
            alternative="greater",
            n_resamples=n_resamples,
            streams=streams.child(name),
            block_size=bounded_block(width),
        )
        for effect, rows in enumerate(windows):
            p, deciding, factors = combine_projections(
                tested.p[:, effect].reshape(-1, n_projections)
            )
            for window, item in enumerate(deciding + n_projections * np.arange(len(p))):
                # The audit judges the deciding projection's count against alpha x i / s.
                evidence = tested.evidence(item, effect)
                evidence = evidence and replace(evidence, tails=round(factors[window]))
                rows.append((p[window], tested.n_resamples[item, effect], evidence))
    return {
        effect: WindowTests(np.array(p), np.array(counts), evidence)
        for effect, (p, counts, evidence) in zip(
            design.effects, (zip(*rows, strict=True) for rows in windows), strict=True
        )
    }
