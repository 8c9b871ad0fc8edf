"""Redraws of units and of the trials that they share, which are crossed and not nested."""

from functools import cached_property

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.methods.statistics.summaries import Summary
from spikeboot.resampling.budget import bounded_block
from spikeboot.resampling.streams import Streams
from spikeboot.resampling.structured import Nested, SharedTrials

_PILOT = 250


class Crossed:
    """An observation's weight is its unit's times its trial's.

    Noise that belongs to one unit in one trial is then counted three times: with the units, with
    the trials, and with their product. Pilot draws measure the product's part, to count it once.
    """

    def __init__(
        self, summary: Summary, units: Nested, trials: SharedTrials, streams: Streams
    ) -> None:
        self._summary, self._units, self._trials, self._streams = summary, units, trials, streams
        self._n = len(units.outermost)

    def weights(self, rng: np.random.Generator, size: int) -> Floats:
        return self._units.weights(rng, size) * self._trials.weights(rng, size)

    def drawn_in(self, values: Floats) -> Floats:
        """Resampled values, (..., components), with the spread of noise that is counted once."""
        units, trials, product = self._variances
        return self._estimate + (values - self._estimate) * np.sqrt(
            self._true / (units + trials + product)
        )

    def share_of_trials(self) -> Floats:
        return self._variances[1] / self._true

    @cached_property
    def _estimate(self) -> Floats:
        return self._summary(np.ones((1, self._n)))[0, 0]

    @property
    def _true(self) -> Floats:
        units, trials, product = self._variances
        return units + trials - np.minimum(product, np.minimum(units, trials))

    @cached_property
    def _variances(self) -> Floats:
        """(3, components): from redrawing units, from trials, and what both add to those."""
        rng, size, parts = self._streams.child("crossed").block(0), bounded_block(self._n), []
        for _ in range(0, _PILOT, size):
            units, trials = self._units.weights(rng, size), self._trials.weights(rng, size)
            first, second, both = (self._summary(w)[0] for w in (units, trials, units * trials))
            parts.append([first, second, both - first - second])
        draws = np.ma.masked_invalid(np.concatenate(parts, axis=1))
        return np.maximum(np.ma.filled(draws.var(axis=1), 0), np.finfo(float).tiny ** 0.5)
