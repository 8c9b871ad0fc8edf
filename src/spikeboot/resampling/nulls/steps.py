"""Responses that start, stop or step, which no null for steady drift allows for."""

import numpy as np

from spikeboot.arrays import Floats

_SHORTEST = 3
_LEAST_OVERLAP = 0.15
_SURE_T = 4.0
_SILENT = 0.1


class Steps:
    """Looks for one lasting change of level that lines up with the design.

    `tested` and `others` are orthonormal columns with no mean, in order of time.
    """

    def __init__(self, tested: Floats, others: Floats) -> None:
        n = len(tested)
        self._before = np.arange(1, n)
        self._norms = self._before * (n - self._before) / n
        self._both = np.hstack([tested, others])
        shared = [np.sum(part.cumsum(axis=0)[:-1] ** 2, axis=1) for part in (tested, others)]
        self._own = self._norms - shared[0] - shared[1]
        inside = np.minimum(self._before, n - self._before) >= _SHORTEST
        self._bears = inside & (shared[0] > _LEAST_OVERLAP * self._norms)

    def __call__(self, response: Floats) -> bool:
        n, deviations = len(response), response - response.mean()
        gains = deviations.cumsum()[:-1] ** 2 / self._norms
        cut = int(gains.argmax())
        if not self._bears[cut] or not _is_sure(gains[cut], deviations @ deviations, n - 2):
            return False
        low, high = sorted([response[: cut + 1].mean(), response[cut + 1 :].mean()])
        if response.min() >= 0 and low <= _SILENT * high:
            return True
        left = deviations - self._both @ (self._both.T @ deviations)
        gain = left[: cut + 1].sum() ** 2 / max(self._own[cut], 1e-9)
        return _is_sure(gain, left @ left, n - 2 - self._both.shape[1])


def _is_sure(gain: float, total: float, df: int) -> bool:
    return bool(gain * df > _SURE_T**2 * (total - gain))
