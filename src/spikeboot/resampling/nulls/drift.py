"""How much more an effect of a design varies than shuffles or redraws of its trials show.

The variance of a contrast is the noise's spectrum, summed over the frequencies of the design. Each
candidate spectrum is weighed by its restricted likelihood, given the residuals, and implies one
variance. Their weighted spread becomes degrees of freedom, which are few when there are few blocks.
"""

from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.resampling.intervals import normal_multiplier, tail_levels
from spikeboot.resampling.nulls.dependence import centred, indicators, orthonormal
from spikeboot.resampling.nulls.spectra import waves_for
from spikeboot.resampling.nulls.steps import Steps

_MOST_STRATA = 24
_FEWEST_DF = 2
_ROUNDING = 1e-20
_BAND = 3.0
_TRUST_IN_CANDIDATES = 10.0
"""How many waves' worth the smooth spectrum counts for, against those near the design's own."""
_SCORES = np.linspace(-6, 6, 97)


@dataclass(frozen=True)
class Drift:
    """Each array has a value an item, such as a unit."""

    factor: Floats
    """The effect's variance, over what it would be if the residuals were independent."""
    df: Floats
    """The degrees of freedom with which that variance is known."""
    unexplained: Floats
    """The residuals' variance over the responses'. A shuffle mixes the effect into the noise."""
    evenness: Floats
    """1 if drift inflates all the design's contrasts alike; 1/contrasts if it inflates only one."""
    contrasts: Floats
    unsteady: Bools
    """Whether the responses start, stop or step in a way that could pass for the effect."""

    def stretch(self, confidence_level: float) -> Floats:
        """By how much to move limits that assume independent trials away from their estimate."""
        from scipy.special import stdtrit

        student = stdtrit(self.df, tail_levels(confidence_level)[1])
        return np.sqrt(self.factor) * student / normal_multiplier(confidence_level)

    def widen(
        self,
        rng: np.random.Generator,
        null: Floats,
        items: Ints,
        *,
        squared: bool = False,
        studentised: bool = False,
    ) -> Floats:
        """Turn shuffles' statistics, (items, statistics, resamples), into those under drift.

        A statistic must be 0 without an effect, and grow in proportion to it or, if `squared`, to
        its square. One that is `studentised` has been divided by the residuals' spread.
        """
        usual = self.factor if studentised else self.factor * self.unexplained
        variances = usual[items, None] * self.doubt(rng, null.shape[-1], items)
        return null * (variances if squared else np.sqrt(variances))[:, None]

    def doubt(
        self, rng: np.random.Generator, size: int, items: Ints, *, apart: bool = False
    ) -> Floats:
        """(items, size): what the true variance might be, over the estimated one.

        Items share their random numbers, so that none depends on which others are drawn. Those
        that compete for a maximum must be drawn `apart`.
        """
        scores = rng.standard_normal((2, len(items) if apart else 1, size))
        places = np.interp(scores, _SCORES, np.arange(len(_SCORES)))
        below = np.minimum(places.astype(np.intp), len(_SCORES) - 2)
        parts = np.arange(2)[:, None, None]
        low, high = (self._quantiles[parts, items[:, None], below + step] for step in (0, 1))
        return np.exp(np.sum(low + (places - below) * (high - low), axis=0))

    @cached_property
    def _quantiles(self) -> Floats:
        """(2, items, scores): logs of df/χ², and of the share of a χ² that uneven drift leaves."""
        from scipy.special import betaincinv, gammaincinv, ndtr

        levels, half = ndtr(_SCORES), self.df[:, None] / 2
        even, size = self.evenness[:, None], self.contrasts[:, None] / 2
        # Satterthwaite's χ² has fewer degrees of freedom: the shuffle's times a beta variable.
        shares = np.ones((len(even), len(levels)))
        some = self.evenness < 1 - 1e-6
        shares[some] = betaincinv((size * even)[some], (size * (1 - even))[some], levels)
        return np.log([half / gammaincinv(half, levels), np.maximum(shares, 1e-300) / even])

    def take(self, items: Ints) -> "Drift":
        return Drift(*(part[items] for part in astuple(self)))

    @staticmethod
    def joined(parts: Iterable["Drift"]) -> "Drift":
        return Drift(*map(np.concatenate, zip(*map(astuple, parts), strict=True)))

    def diluted(self, share: Floats) -> "Drift":
        """For a variance of which only this share is that of the trials."""
        own = self.factor * share
        return replace(self, factor=own + 1 - share, df=self.df * (1 + (1 - share) / own) ** 2)

    def pooled(self, groups: Sequence[Ints]) -> "Drift":
        """For statistics that each sum the squared effects on a group of uncorrelated items."""
        rows = []
        for group in groups:
            factor, evenness = self.factor[group], self.evenness[group]
            mean = factor.mean()
            rows.append(
                (
                    mean,
                    # Taken to err together, since the items of a group share one drift.
                    (factor.sum() / np.sum(factor / np.sqrt(self.df[group]))) ** 2,
                    np.mean(factor * self.unexplained[group]) / mean,
                    mean**2 / np.mean(factor**2 / evenness),
                    self.contrasts[group].sum(),
                    bool(self.unsteady[group].any()),
                )
            )
        return _from_rows(rows)


def _from_rows(rows: Sequence[tuple[float, ...]]) -> Drift:
    factor, df, unexplained, evenness, contrasts, unsteady = np.reshape(rows, (-1, 6)).T
    return Drift(factor, df, unexplained, evenness, contrasts, unsteady > 0)


def estimate_drift(
    design: Floats,
    responses: Floats,
    *,
    times: Floats | None = None,
    strata: Ints | None = None,
    covariates: Floats | None = None,
) -> Drift:
    """The drift of each row of `responses`, (items, trials), in which NaN is a missing trial.

    `design` is (trials,) or (trials, columns): what is tested, beyond `strata` and `covariates`.
    Without `times`, the trials are in order and evenly spaced.
    """
    times = np.arange(len(design), dtype=float) if times is None else times
    order = np.argsort(times, kind="stable")
    rows = []
    for response in np.atleast_2d(responses):
        used = order[~np.isnan(response[order])]
        if len(used) < _FEWEST_DF + 2:
            rows.append(_steady(len(used)))
            continue
        parts = (design, times, strata, covariates)
        rows.append(_model(*(_packed(part, used) for part in parts)).fit(response[used]))
    return _from_rows(rows)


_Packed = tuple[bytes, tuple[int, ...]] | None


def _packed(values: np.ndarray | None, used: Ints) -> _Packed:
    return None if values is None else (values[used].astype(float).tobytes(), values[used].shape)


@lru_cache(maxsize=2)
def _model(*parts: _Packed) -> "_Model":
    """Kept, because the units of a recording come one by one with the same design."""
    return _Model(*(part and np.frombuffer(part[0]).reshape(part[1]) for part in parts))  # type: ignore[arg-type]


def _steady(df: int) -> tuple[float, ...]:
    return 1.0, max(df, 1), 1.0, 1.0, 1.0, False


class _Model:
    """One design on one set of trials, with all that doesn't depend on the responses."""

    def __init__(
        self, design: Floats, times: Floats, strata: Ints | None, covariates: Floats | None
    ) -> None:
        n, self._strata, waves = len(design), strata, waves_for(times)
        n_strata = 1 if strata is None else len(np.unique(strata))
        others = orthonormal(
            np.zeros((n, 0)) if covariates is None else centred(covariates, strata)
        )
        tested = orthonormal(centred(design, strata), others)
        self._within = np.hstack([tested, others])
        self._df = n - n_strata - self._within.shape[1]
        # Fitting many strata under every spectrum would be slow, so they are left in the noise.
        if strata is not None and 1 < n_strata <= _MOST_STRATA:
            others = np.hstack([others, orthonormal(centred(indicators(strata)))])
        self._steps, self._waves = Steps(tested, others), waves
        self._tested, self._both = waves(tested), waves(np.hstack([tested, others]))
        self._power = np.sum(self._tested**2, axis=1) / max(tested.shape[1], 1)
        self._logs, self._precisions = np.log(waves.spectra), 1 / waves.spectra
        parts = [part.T @ part for part in np.split(self._both, waves.starts[1:])]
        grams = np.tensordot(self._precisions, parts, 1)
        self._inverses = np.linalg.inv(grams)
        volumes = self._logs @ waves.sizes + np.linalg.slogdet(grams)[1]
        self._log_weights = waves.log_prior - volumes / 2
        self._implied = waves.spectra @ waves.by_band(self._power)

    def fit(self, response: Floats) -> tuple[float, ...]:
        from scipy.special import fdtrc

        width, deviations = self._tested.shape[1], centred(response, self._strata)[:, 0]
        effects = self._within.T @ deviations
        explained = effects[:width] @ effects[:width]
        squares = np.sum((deviations - self._within @ effects) ** 2)
        if not width or self._df < _FEWEST_DF or squares <= _ROUNDING * (deviations @ deviations):
            return _steady(self._df)
        noise, total = squares / self._df, (squares + explained) / (self._df + width)
        left = self._waves(response - response.mean())
        left -= self._both @ (self._both.T @ left)
        with_strata = left @ left / (len(left) - self._both.shape[1])
        factor, df, evenness = self._inflation(left / np.sqrt(with_strata))
        if factor > 1:  # the strata that were left in the noise dilute it
            factor = 1 + (factor - 1) * with_strata / noise
        chance = fdtrc(width * evenness, df, explained / (width * noise * factor))
        return factor, df, noise / total, evenness, width, self._steps(response, chance)

    def _inflation(self, left: Floats) -> tuple[float, float, float]:
        """The factor, its degrees of freedom and its evenness, from residuals of variance 1."""
        from scipy.special import digamma, zeta

        both, waves, df = self._both, self._waves, len(left) - self._both.shape[1]
        along = self._precisions @ waves.by_band(left[:, None] * both)
        refits = np.einsum("gij,gj->gi", self._inverses, along)
        squares = self._precisions @ waves.by_band(left**2) - np.sum(along * refits, axis=1)
        scales = np.log(np.maximum(squares / df, _ROUNDING))
        logs = self._log_weights - df / 2 * scales
        weights = np.exp(logs - logs.max())
        weights /= weights.sum()

        factors = scales + np.log(self._implied)
        mean = weights @ factors
        spread = weights @ (factors - mean) ** 2 + zeta(2, df / 2)
        spectrum = np.exp(weights @ self._logs + weights @ scales).repeat(waves.sizes)
        excess, its_spread = self._near_design(left - both @ (weights @ refits), spectrum)
        # The scaled inverse χ² whose log has this mean and variance.
        half = _inverse_trigamma(spread + its_spread)
        mean += np.log(excess * df / 2 / half) - digamma(df / 2) + digamma(half)
        inflated = (self._tested.T * spectrum) @ self._tested
        evenness = np.trace(inflated) ** 2 / (len(inflated) * np.sum(inflated**2))
        return np.exp(mean), 2 * half, evenness

    def _near_design(self, left: Floats, spectrum: Floats) -> tuple[float, float]:
        """A factor, and its log's variance, for a rhythm that no smooth spectrum follows."""
        from scipy.ndimage import gaussian_filter1d

        whitened = self._both / np.sqrt(spectrum)[:, None]
        leverage = np.sum(whitened * np.linalg.solve(whitened.T @ whitened, whitened.T).T, axis=1)
        shares = self._power * spectrum / (self._power @ spectrum)
        series = np.array([left**2 / spectrum, 1 - leverage, shares])
        bands = gaussian_filter1d(series, _BAND, mode="constant") * _BAND * np.sqrt(2 * np.pi)
        found, expected = bands[:2] + _TRUST_IN_CANDIDATES
        return shares @ (found / expected), shares @ (2 * bands[2] / expected)


def _inverse_trigamma(value: float) -> float:
    from scipy.special import zeta

    guess = 0.5 + 1 / value
    for _ in range(4):  # Newton's steps on the reciprocal, which is nearly straight
        found, slope = zeta(2, guess), -2 * zeta(3, guess)
        guess += found * (1 - found / value) / slope
    return guess
