"""Spike trains from any conditional intensity with history, by time rescaling in compiled code."""

from collections.abc import Callable

import numpy as np
from numba import njit
from numba.core.errors import NumbaError
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.point_process.checks import SUREST
from spikeboot.resampling.streams import Rng, as_streams

Intensity = Callable[[int, int, Ints, Floats], float]
"""(trial, bin, the bins of that trial's earlier spikes, parameters) -> spikes a second."""


class PointProcess:
    """A model in which a bin holds one spike with probability intensity x `bin_width`, or none.

    numba compiles `intensity`, so it may use loops, NumPy and arrays from outside it. Those arrays
    are read once, at its first use.
    """

    def __init__(self, intensity: Intensity, *, bin_width: float = 0.001) -> None:
        if not bin_width > 0:
            raise InputError(f"bin_width is {bin_width}. Give a positive number of seconds.")
        self.bin_width = float(bin_width)
        # Checked indices: a slip in a model must not read stray memory and pass for a rate.
        self._intensity = njit(boundscheck=True)(getattr(intensity, "py_func", intensity))

    def simulate(
        self, parameters: ArrayLike, *, n_bins: int, n_trials: int = 1, rng: Rng = None
    ) -> Ints:
        """(trials, bins) of 0 or 1. Each trial starts with no history."""
        spikes = np.zeros((n_trials, n_bins), dtype=np.int64)
        generator = rng if isinstance(rng, np.random.Generator) else as_streams(rng).block(0)
        self._walk(parameters, spikes, generator)
        return spikes

    def probabilities(self, parameters: ArrayLike, spikes: ArrayLike) -> Floats:
        """(trials, bins): each bin's probability of a spike, given the spikes before it."""
        return self._walk(parameters, binary_trains(spikes), None)

    def _walk(
        self, parameters: ArrayLike, spikes: Ints, generator: np.random.Generator | None
    ) -> Floats:
        values = np.array(parameters, dtype=float, ndmin=1)
        try:
            chances = _walk(self._intensity, values, self.bin_width, spikes, generator)
        except NumbaError as error:
            raise InputError(
                "numba can't compile intensity(trial, step, past, parameters). Use only numbers, "
                f"NumPy arrays and loops, and return one number.\n{error}"
            ) from None
        if not np.all(chances >= 0):
            trial, step = np.argwhere(~(chances >= 0))[0]
            raise InputError(
                f"The intensity is negative or NaN in trial {trial}, bin {step}, with parameters "
                f"{values}. It must be a rate of 0 or more."
            )
        return chances


def binary_trains(spikes: ArrayLike) -> Ints:
    trains = np.atleast_2d(spikes)
    if trains.ndim != 2 or not trains.size or not np.all((trains == 0) | (trains == 1)):
        raise InputError(
            "spikes must be (trials, bins) of 0 or 1. Bin spike times first, with bins narrower "
            "than the shortest interval."
        )
    return np.ascontiguousarray(trains, dtype=np.int64)


@njit  # compiled for each intensity, so a cache on disk would only grow
def _walk(
    intensity: Intensity,
    parameters: Floats,
    bin_width: float,
    spikes: Ints,
    generator: np.random.Generator | None,
) -> Floats:
    """Each bin's probability. With a generator, `spikes` is filled along the way."""
    chances, past = np.empty(spikes.shape), np.empty(spikes.shape[1], dtype=np.int64)
    wait = 0.0
    if generator is not None:
        wait = generator.standard_exponential()
    for trial in range(len(spikes)):
        n = 0
        for step in range(spikes.shape[1]):
            chance = intensity(trial, step, past[:n], parameters) * bin_width
            chances[trial, step] = SUREST if chance > SUREST else chance
            if generator is not None:
                wait += np.log1p(-chances[trial, step])
                if wait < 0:
                    spikes[trial, step], wait = 1, generator.standard_exponential()
            if spikes[trial, step]:
                past[n] = step
                n += 1
    return chances
