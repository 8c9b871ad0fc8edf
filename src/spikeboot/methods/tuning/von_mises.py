"""The parametric analysis that the paper compares with (section 4.2.2).

It reads the normalised tuning curve as a histogram of n angles, n being the number of trials.
That ignores how responses really vary, so its limits and p-value are not calibrated.
"""

from dataclasses import dataclass

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.methods.shared.estimates import Estimate, flagged, raised
from spikeboot.methods.tuning.circle import Resultants, wrap
from spikeboot.resampling.intervals import normal_multiplier

_NEWTON_STEPS = 30
_MOST_KAPPA = 1e4


@dataclass(frozen=True)
class VonMises:
    direction: Estimate
    concentration: Estimate
    """The resultant length, on the scale of the non-parametric concentration."""
    kappa: Estimate
    goodness_of_fit: Estimate
    """The likelihood-ratio statistic G and its chi-square p-value."""

    @classmethod
    def refused(cls, status: str) -> "VonMises":
        return cls(*[Estimate(status=status)] * 4)

    def flagged(self, flags: tuple[str, ...]) -> "VonMises":
        return VonMises(*(flagged(row, flags) for row in vars(self).values())) if flags else self


def fit_von_mises(observed: Resultants, confidence_level: float) -> list[VonMises]:
    """Maximum likelihood over the sampled directions, with limits from the Fisher information."""
    from scipy.special import chdtrc, xlogy

    curves, circle, n = observed.design.means, observed.circle, len(observed.design.labels)
    if not circle.even:
        return [VonMises.refused("uneven_directions")] * len(curves)
    with np.errstate(all="ignore"):
        shares = curves / curves.sum(axis=1, keepdims=True)
        natural, fitted, (xx, xy, yy) = _maximise(shares, circle.harmonics)
        g = np.maximum(2 * n * np.sum(xlogy(shares, shares) - xlogy(shares, fitted), axis=1), 0)
        cos, sin = observed.moments[:, :2].T / observed.length
        radial = cos**2 * xx + 2 * cos * sin * xy + sin**2 * yy
        length_se = np.sqrt(radial / n)
        angle_se = np.sqrt((xx + yy - radial) / n) / observed.concentration
        angle_se *= circle.period / (2 * np.pi)
    df, z = len(circle.angles) - 3, normal_multiplier(confidence_level)
    reach = np.minimum(z * angle_se, circle.period / 2 - 1e-6)
    ends = wrap([observed.direction - reach, observed.direction + reach], circle.period)
    directions = np.column_stack([observed.direction, angle_se, *ends])
    ends = np.clip(observed.concentration + np.outer([-z, z], length_se), 0, 1)
    lengths = np.column_stack([observed.concentration, length_se, *ends])
    fits = np.column_stack([np.hypot(*natural), g, chdtrc(df, g) if df else g * np.nan])
    statuses = _statuses(observed, fits[:, 0])

    def result(unit: int) -> VonMises:
        kappa, statistic, p = fits[unit].tolist()
        flags = raised(poor_fit=p <= 1 - confidence_level)
        direction, length = (
            Estimate(value, se, low, high, flags=flags)
            for value, se, low, high in (directions[unit].tolist(), lengths[unit].tolist())
        )
        return VonMises(
            direction,
            length,
            Estimate(kappa, flags=flags),
            Estimate(statistic, p=p, null_model="parametric")
            if df
            else Estimate(status="too_few_directions"),
        )

    return [result(u) if s == "ok" else VonMises.refused(s) for u, s in enumerate(statuses)]


def _statuses(observed: Resultants, kappa: Floats) -> list[str]:
    curves = observed.design.means
    around = curves[:, np.argsort(observed.circle.angles)] > 0
    # All activity in one direction, or two neighbours, is fitted best by an infinite kappa.
    active, neighbours = around.sum(axis=1), np.any(around & np.roll(around, 1, axis=1), axis=1)
    unbounded = (active == 1) | ((active == 2) & neighbours) | ~(kappa < _MOST_KAPPA)
    faults = [curves.min(axis=1) < 0, observed.length == 0, unbounded]
    return np.select(faults, ["negative_responses", "no_resultant", "too_sharp"], "ok").tolist()


def _maximise(shares: Floats, harmonics: Floats) -> tuple[Floats, Floats, Floats]:
    """Newton's method for kappa (cos mu, sin mu); also the fitted shares and their covariance."""
    cos, sin = harmonics
    natural = np.zeros((2, len(shares)))
    for _ in range(_NEWTON_STEPS):
        exponent = natural[0, :, None] * cos + natural[1, :, None] * sin
        fitted = np.exp(exponent - exponent.max(axis=1, keepdims=True))
        fitted /= fitted.sum(axis=1, keepdims=True)
        x, y = (axis - np.sum(fitted * axis, axis=1, keepdims=True) for axis in harmonics)
        xx, xy, yy = (np.sum(fitted * product, axis=1) for product in (x * x, x * y, y * y))
        dx, dy = np.sum(shares * x, axis=1), np.sum(shares * y, axis=1)
        natural += np.array([yy * dx - xy * dy, xx * dy - xy * dx]) / (xx * yy - xy**2)
    return natural, fitted, np.array([xx, xy, yy])
