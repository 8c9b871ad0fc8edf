"""Responses that start, stop or step, which no null for gradual drift allows for.

The thresholds were settled on real trains, whole and cut short.
"""

import numpy as np

from spikeboot.arrays import Floats

_LEAST_OVERLAP = 0.3
_SURE_T = 3.0
_SILENT, _LOWER = 0.1, 0.6
_BETTER = 4.0
"""By how many of the noise's variances a step must fit better than the design does."""
_NEARLY_SIGNIFICANT = 0.1


class Steps:
    """Looks for one lasting change of level that lines up with the design.

    `tested` and `others` are orthonormal columns with no mean, in order of time.
    """

    def __init__(self, tested: Floats, others: Floats) -> None:
        n, before = len(tested), np.arange(1, len(tested))
        self._tested, self._others = tested, others
        shared = [np.sum(part.cumsum(axis=0)[:-1] ** 2, axis=1) for part in (tested, others)]
        self._norms = np.maximum(before * (n - before) / n - shared[1], 1e-6)
        self._bears = shared[0] > _LEAST_OVERLAP * self._norms

    def __call__(self, response: Floats, p: float) -> bool:
        """`p` is that of the design's effect, allowing for drift."""
        left = response - response.mean()
        left -= self._others @ (self._others.T @ left)
        gains = left.cumsum()[:-1] ** 2 / self._norms
        cut = int(gains.argmax())
        noise = (left @ left - gains[cut]) / max(len(left) - 2 - self._others.shape[1], 1)
        if not self._bears[cut] or gains[cut] <= _SURE_T**2 * noise:
            return False
        low, high = sorted([response[: cut + 1].mean(), response[cut + 1 :].mean()])
        is_rate = response.min() >= 0
        if is_rate and low < _SILENT * high:
            return True
        effects = self._tested.T @ left
        better = gains[cut] - effects @ effects > (_BETTER + 1 - len(effects)) * noise
        return bool(better and p < _NEARLY_SIGNIFICANT and (low < _LOWER * high or not is_rate))
