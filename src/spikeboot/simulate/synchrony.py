"""Units that fire together because they copy the spikes of shared sources."""

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.simulate.spikes import poisson_spikes


def coupled_spikes(
    rng: np.random.Generator,
    rates: Floats,
    shares: Floats,
    dt: float,
    *,
    source_rate: float = 4.0,
    jitter: float = 0.008,
) -> list[Floats]:
    """Each unit's spike times, at `rates`, (units, steps), in steps of `dt`.

    `shares`, (sources, units, steps), is the fraction of a unit's spikes that are jittered copies
    of each source's, as far as the source has enough. The rest are the unit's own.
    """
    copied = np.minimum(shares / np.maximum(1.0, shares.sum(axis=0)) * rates, source_rate)
    own = np.maximum(rates - copied.sum(axis=0), 0.0)
    trains = [[poisson_spikes(rng, rate, dt)] for rate in own]
    for copy_rates in copied:
        events = poisson_spikes(rng, np.full(rates.shape[1], source_rate), dt)
        chances = copy_rates[:, (events / dt).astype(int)] / source_rate
        times = events + jitter * rng.standard_normal(chances.shape)
        for train, copies, kept in zip(
            trains, times, rng.random(times.shape) < chances, strict=True
        ):
            train.append(copies[kept])
    return [np.sort(np.concatenate(train)) for train in trains]


def correlated_errors(
    rng: np.random.Generator, n_units: int, rho: float, shape: tuple[int, ...]
) -> Floats:
    """(pairs, *shape) standard normal values, correlated by `rho` where two pairs share a unit."""
    first, second = np.triu_indices(n_units, 1)
    of_unit = np.sqrt(rho) * rng.standard_normal((n_units, *shape))
    of_pair = np.sqrt(1 - 2 * rho) * rng.standard_normal((len(first), *shape))
    return of_unit[first] + of_unit[second] + of_pair
