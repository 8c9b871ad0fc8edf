"""The two models that replicates are drawn from: the fit itself, and its average over time."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.place_field.fit import Filter, Fit, Train
from spikeboot.methods.place_field.readout import Readout
from spikeboot.methods.place_field.track import Trajectory
from spikeboot.resampling.pvalues import analytic_p

_LEAST_EXPECTED = 0.5
_AVERAGED_STOPS = 400
_OVERDISPERSED_P = 0.05
_DIRECTIONAL_P, _DIRECTIONAL_RATIO = 0.01, 1.5
_FEWEST_PASSES = 3
_GAIN_VARIANCES = 1e-9, 4.0


@dataclass(frozen=True)
class Dispersion:
    """How firing varies from pass to pass, over how it would in a point process."""

    ratio: float = 1.0
    df: float = 0.0
    per_variance: float = 1.0
    """What a gain of variance 1, drawn afresh for each pass, would add to the ratio."""

    @classmethod
    def of(cls, counts: np.ndarray, expected: np.ndarray) -> "Dispersion":
        """From differences between successive passes, to which a gradual change adds little."""
        informative = expected >= _LEAST_EXPECTED
        counts, expected = counts[informative], expected[informative]
        if len(counts) < _FEWEST_PASSES:
            return cls()
        precision = 1 / (1 / expected[1:] + 1 / expected[:-1])
        ratio = np.mean(precision * np.diff(counts / expected) ** 2)
        # Successive differences overlap, which costs a third of their degrees of freedom.
        return cls(float(ratio), 2 * len(precision) / 3, 2 * float(precision.mean()))

    @property
    def gain_sd(self) -> float:
        return (max(0.0, self.ratio - 1) / self.per_variance) ** 0.5 if self.df else np.nan

    @property
    def significant(self) -> bool:
        return self.df > 0 and chdtrc(self.df, self.df * self.ratio) < _OVERDISPERSED_P

    def gains(self, generator: np.random.Generator, n_passes: int, n: int) -> Floats:
        """(passes, n) factors with mean 1. Each column's variance is drawn too, being uncertain."""
        if not self.df:
            return np.ones((n_passes, n))
        # The ratio's posterior under a flat prior.
        ratio = self.ratio * self.df / generator.chisquare(max(self.df - 2, 1), n)
        variance = np.clip((ratio - 1) / self.per_variance, *_GAIN_VARIANCES)
        return generator.gamma(1 / variance, variance, (n_passes, n))


@dataclass(frozen=True)
class Model:
    field: Floats
    """S x bin width at each step."""
    temporal: Floats
    """(pieces, knots): T's control points between successive `stops`."""
    stops: Ints
    dispersion: Dispersion = Dispersion()


def fitted_model(design: Filter, fit: Fit) -> Model:
    knots, weights = design.spatial.locate(design.path.position)
    piece = np.arange(len(fit.stops) - 1).repeat(np.diff(fit.stops))
    field = np.einsum("ij,ij->i", weights, fit.spatial[piece[:, None], knots])
    return Model(np.maximum(field, 0) * design.path.bin_width, fit.temporal[:-1], fit.stops)


def steady_model(design: Filter, train: Train, fit: Fit, readout: Readout) -> Model:
    """The null hypothesis: one field throughout, with the recorded variation between passes."""
    every = slice(None, None, -(-len(fit.stops) // _AVERAGED_STOPS))
    spatial, temporal = fit.spatial[every, :, None], fit.temporal[every, :, None]
    curve = readout.curves(spatial, temporal)[0].mean(axis=0)[:, 0]
    field = np.interp(design.path.position, readout.spatial.x, curve)
    knots = (temporal / readout.scale(temporal)).mean(axis=0)[:, 0]
    factor = design.temporal.at(np.log10(train.lags * design.path.bin_width), knots)
    expected = field * np.maximum(factor, 0)
    level = train.fired.sum() / max(expected.sum(), 1e-12)
    passes = design.path.passes
    spread = Dispersion.of(np.bincount(passes, train.fired), np.bincount(passes, level * expected))
    return Model(level * field, knots[None], fit.stops[[0, -1]], spread)


def is_directional(path: Trajectory, train: Train, steady: Model) -> bool:
    """Whether passes one way clearly fire more than passes the other way, by Welch's test."""
    if path.running_direction != "both":
        return False
    expected = np.bincount(path.passes, steady.field)
    edges = np.searchsorted(path.passes, np.arange(len(expected) + 1))
    rising = path.position[edges[1:] - 1] > path.position[edges[:-1]]
    # A fragment of a pass, as at a turn, has no direction to speak of.
    whole = expected > np.median(expected) / 2
    rates = np.bincount(path.passes, train.fired)[whole] / expected[whole]
    sides = rates[rising[whole]], rates[~rising[whole]]
    if (fewest := min(map(len, sides))) < _FEWEST_PASSES:
        return False
    low, high = sorted(side.mean() for side in sides)
    se = max(sum(side.var(ddof=1) / len(side) for side in sides) ** 0.5, 1e-12)
    p = analytic_p((high - low) / se, "two-sided", fewest - 1)
    return bool(high > _DIRECTIONAL_RATIO * low and p < _DIRECTIONAL_P)
