"""A series of trials as waves of rising frequency, and the spectra that its noise might have.

Noise that drifts is strong in the slow waves, but its waves are nearly independent.
"""

from functools import lru_cache

import numpy as np

from spikeboot.arrays import Floats

_PAUSE = 3.0
"""A gap of more usual gaps than this is a pause, over which responses had longer to drift."""
_MOST_WITH_PAUSES = 2000
_STEADY = 0.1
_TIME_CONSTANTS = 8
_STRENGTHS = np.geomspace(0.02, 30, 8)


class Waves:
    """The cosine transform or, for trials with pauses, its counterpart for uneven steps.

    Both are the eigenvectors of a random walk. The constant wave is left out.
    """

    def __init__(self, gaps: Floats) -> None:
        from scipy.linalg import eigh_tridiagonal

        n, self._vectors = len(gaps) + 1, None
        roughness = (2 * np.sin(np.pi * np.arange(n) / (2 * n))) ** 2
        if np.any(gaps > 1):
            ties = 1 / gaps
            roughness, vectors = eigh_tridiagonal(np.append(ties, 0) + np.append(0, ties), -ties)
            self._vectors = vectors.T.copy()
        self.spectra, self.log_prior = _candidates(roughness[1:], gaps.sum() + 1)

    def __call__(self, series: Floats) -> Floats:
        """(n, ...) -> (n - 1, ...)."""
        from scipy.fft import dct

        if self._vectors is None:
            return dct(series, norm="ortho", axis=0)[1:]
        return self._vectors[1:] @ series


def waves_for(times: Floats) -> Waves:
    """For trials at these rising times."""
    gaps = np.diff(times)
    gaps = gaps / np.median(gaps[gaps > 0]) if gaps.any() else gaps
    pauses = (gaps > _PAUSE) & (len(times) <= _MOST_WITH_PAUSES)
    # However long a pause is, it does no more than part the trials on its two sides.
    return _cached(np.where(pauses, np.minimum(gaps, 2 * len(times)), 1.0).tobytes())


@lru_cache(maxsize=4)
def _cached(gaps: bytes) -> Waves:
    return Waves(np.frombuffer(gaps))


def _candidates(roughness: Floats, span: float) -> tuple[Floats, Floats]:
    """(spectra, waves), and the log of each one's prior weight.

    The first is flat. The others add drift, rough or smooth, of each time constant and strength.
    """
    constants = np.geomspace(1, span, _TIME_CONSTANTS)[:, None]
    shapes = np.vstack([(1 + roughness * constants**2 / order) ** -order for order in (1, 2)])
    shapes /= shapes.mean(axis=1, keepdims=True)
    drifting = (1 + _STRENGTHS[:, None] * shapes[:, None]).reshape(-1, len(roughness))
    prior = np.append(_STEADY, np.full(len(drifting), (1 - _STEADY) / len(drifting)))
    return np.vstack([np.ones(len(roughness)), drifting]), np.log(prior)
