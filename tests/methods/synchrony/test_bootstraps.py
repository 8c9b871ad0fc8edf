"""The fit and the bootstraps against the paper's formulas, written out with N x N matrices."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import ks_2samp

from spikeboot.methods.synchrony import angle_difference, same_or_different
from spikeboot.methods.synchrony.bootstraps import (
    chi_square_bootstrap,
    chi_square_weights,
    direct_bootstrap,
    residual_bootstrap,
)
from spikeboot.methods.synchrony.design import Design
from spikeboot.methods.synchrony.fit import Sums, f_distribution_p, fit
from spikeboot.simulate.datasets.arousal import ORIENTATIONS
from spikeboot.simulate.synchrony import correlated_errors

UNBALANCED = np.array([0, 1, 2, 2, 1, 2, 0, 2])
DESIGNS = {
    "paper": Design(8, np.repeat([0, 1], 4), angle_difference(ORIENTATIONS), interaction=False),
    "unbalanced": Design(5, UNBALANCED, angle_difference([0, 0, 0, 45, 90]), interaction=True),
    "three units": Design(3, UNBALANCED, same_or_different([0, 0, 1]), interaction=True),
    "one pair": Design(2, UNBALANCED, None, interaction=True),
}
every_design = pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
DRAWS = 20_000


class Literal:
    """Observations run pair by pair, and trial by trial within a pair."""

    def __init__(self, design):
        n_trials, pairs = len(design.conditions), list(combinations(range(design.n_units), 2))
        self.condition = np.tile(design.conditions, len(pairs))
        self.level = design.levels.repeat(n_trials)
        a, b = (np.eye(c.max() + 1)[c] for c in (self.condition, self.level))
        a, b = a[:, :-1] - a[:, -1:], b[:, :-1] - b[:, -1:]
        both = (a[:, :, None] * b[:, None]).reshape(len(a), -1)
        blocks = [np.ones((len(a), 1)), a, b, both][: len(design.effects) + 1]
        self.residual = np.eye(len(a)) - self.hat(blocks)
        self.gains = [
            self.hat(blocks) - self.hat(blocks[:i] + blocks[i + 1 :]) for i in range(1, len(blocks))
        ]
        share_one = [[len({*p} & {*q}) == 1 for q in pairs] for p in pairs]
        self.omega = np.kron(share_one, np.eye(n_trials))

    @staticmethod
    def hat(blocks):
        return np.hstack(blocks) @ np.linalg.pinv(np.hstack(blocks))

    def covariance(self, rho):
        return np.eye(len(self.omega)) + rho * self.omega

    def f(self, y):
        squares = [np.sum(y * (a @ y), axis=0) / np.trace(a) for a in (self.residual, *self.gains)]
        return np.array(squares[1:]) / squares[0]


def fitted_to_noise(design):
    y = correlated_errors(np.random.default_rng(2), design.n_units, 0.3, (8, 1))
    sums = Sums(design, 1)
    for pair in range(len(y)):
        sums.add(y[pair : pair + 1], slice(pair, pair + 1))
    return y.reshape(-1, 1), fit(sums)


def assert_same_distribution(draw, expected):
    drawn = draw(np.random.default_rng(3), DRAWS, np.array([0]))[0]
    for ours, theirs in zip(drawn, expected, strict=True):
        assert ks_2samp(ours.round(7), theirs.round(7), method="asymp").pvalue > 0.001


@every_design
def test_f_and_rho_follow_equations_12_and_13(design):
    (y, fitted), literal = fitted_to_noise(design), Literal(design)
    np.testing.assert_allclose(fitted.f, literal.f(y))
    residuals = (literal.residual @ y)[:, 0]
    if design.n_units == 2:
        assert np.isnan(fitted.rho[0])
        return
    rho = residuals @ literal.omega @ residuals / literal.omega.sum() / np.mean(residuals**2)
    assert fitted.rho[0] == pytest.approx(rho)


def test_the_f_calibration_is_a_type_three_anova():
    design = DESIGNS["unbalanced"]
    (y, fitted), literal = fitted_to_noise(design), Literal(design)
    frame = pd.DataFrame({"y": y[:, 0], "a": literal.condition, "b": literal.level})
    table = sm.stats.anova_lm(sm.OLS.from_formula("y ~ C(a, Sum) * C(b, Sum)", frame).fit(), typ=3)
    np.testing.assert_allclose(f_distribution_p(design, fitted.f)[:, 0], table["PR(>F)"][1:4])


@every_design
def test_the_chi_square_weights_are_the_eigenvalues_of_equation_20(design):
    literal = Literal(design)
    numerators, denominator, dfs = chi_square_weights(design, np.array([0.35]))
    root = np.linalg.cholesky(literal.covariance(0.35))
    ours = [denominator[0].repeat(dfs), *(weights[0] for weights in numerators)]
    for weights, form in zip(ours, [literal.residual, *literal.gains], strict=True):
        eigenvalues = np.linalg.eigvalsh(root.T @ form @ root) / np.trace(form)
        np.testing.assert_allclose(np.sort(weights), eigenvalues[eigenvalues > 1e-9])


@every_design
def test_the_direct_bootstrap_is_a_fit_to_each_normal_sample(design):
    literal = Literal(design)
    normal = np.random.default_rng(4).standard_normal((design.size, DRAWS))
    expected = literal.f(np.linalg.cholesky(literal.covariance(0.4)) @ normal)
    assert_same_distribution(direct_bootstrap(design, np.array([0.4])), expected)


@pytest.mark.parametrize("smoothing", [0.0, 0.7])
@pytest.mark.parametrize("name", ["paper", "unbalanced"])
def test_the_residual_bootstrap_is_a_fit_to_each_sample_of_trials(name, smoothing):
    design, rng = DESIGNS[name], np.random.default_rng(5)
    (y, fitted), literal = fitted_to_noise(design), Literal(design)
    residuals = (literal.residual @ y).reshape(-1, 8)
    samples = residuals[:, rng.integers(8, size=(8, DRAWS))].reshape(design.size, -1)
    samples += smoothing * residuals.std() * rng.standard_normal(samples.shape)
    draw = residual_bootstrap(design, fitted, slice(None), smoothing)
    assert_same_distribution(draw, literal.f(samples))


def level_of_the_chi_square_bootstrap(design, rho):
    rng = np.random.default_rng(6)
    direct, chi_square = (
        scheme(design, np.array(rho))(rng, 200_000, np.arange(len(rho)))
        for scheme in (direct_bootstrap, chi_square_bootstrap)
    )
    return np.mean(direct > np.quantile(chi_square, 0.95, axis=-1, keepdims=True), axis=-1)


@every_design
def test_the_chi_square_and_direct_bootstraps_agree(design):
    levels = level_of_the_chi_square_bootstrap(design, [0, 0.15, 0.35])
    np.testing.assert_allclose(levels, 0.05, atol=0.005)


def test_near_the_largest_rho_equation_20_is_conservative_for_the_pair_factor_only():
    condition, pair = level_of_the_chi_square_bootstrap(DESIGNS["paper"], [0.499])[0]
    assert condition == pytest.approx(0.05, abs=0.002)
    assert 0.04 < pair < 0.048
