"""Confidence limits for a model of your own."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.point_process.bootstrap import (
    MOST_LOST,
    Bootstrap,
    Fits,
    most_spikes,
    percentile_estimates,
    run_bootstrap,
)
from spikeboot.methods.point_process.checks import rescale
from spikeboot.methods.point_process.sampler import PointProcess, binary_trains
from spikeboot.methods.shared.estimates import Estimate, raised
from spikeboot.resampling.budget import Resamples, bounded_block
from spikeboot.resampling.streams import Rng, as_streams


@dataclass(frozen=True)
class ModelResult:
    estimates: list[Estimate]
    """Each statistic, with its percentile limits."""
    bootstrap: Bootstrap


def bootstrap_model(
    spikes: ArrayLike,
    process: PointProcess,
    fit: Callable[[Ints], ArrayLike],
    *,
    statistic: Callable[[Floats], ArrayLike] | None = None,
    n_resamples: Resamples = "auto",
    confidence_level: float = 0.95,
    rng: Rng = None,
) -> ModelResult:
    """Simulate `process` as fitted to `spikes`, (trials, bins); refit and check each replicate.

    `fit` gives the parameters for any such spikes, or NaN where it fails. `statistic` maps
    parameters to the numbers that get limits: by default, the parameters themselves.
    """
    trains, streams = binary_trains(spikes), as_streams(rng)
    n_trials, n_bins = trains.shape
    limit = most_spikes(trains.sum(axis=1), n_bins)

    def measured(parameters: Floats) -> Floats:
        return np.ravel(parameters if statistic is None else statistic(parameters)).astype(float)

    def fitted(train: Ints) -> Floats:
        return np.array(fit(train), dtype=float, ndmin=1)

    parameters = fitted(trains)
    if np.isnan(parameters).any():
        raise InputError(f"fit gave {parameters} for the observed spikes. It must give numbers.")
    values = measured(parameters)

    def fits(generator: np.random.Generator, size: int, given: Ints | None = None) -> Fits:
        statistics, ran_away = np.full((len(values), size), np.nan), np.zeros(size, dtype=bool)
        counts, expected = np.zeros((2, size, n_trials))
        rescaled: list[Floats] = [np.empty(0)] * size
        for index in range(size):
            train = given
            if train is None:
                train = process.simulate(
                    parameters, n_bins=n_bins, n_trials=n_trials, rng=generator
                )
            counts[index] = train.sum(axis=1)
            ran_away[index] = counts[index].max() > limit
            if ran_away[index]:
                continue
            refitted = fitted(train) if given is None else parameters
            if not np.isnan(refitted).any():
                chances = process.probabilities(refitted, train)
                statistics[:, index], expected[index] = measured(refitted), chances.sum(axis=1)
                rescaled[index] = rescale(chances, train, generator)
        offsets = np.cumsum([0, *map(len, rescaled)])
        return Fits(statistics, ran_away, np.concatenate(rescaled), offsets, counts, expected)

    bootstrap = run_bootstrap(
        fits(streams.child("observed").block(0), 1, trains),
        fits,
        n_resamples=n_resamples,
        confidence_level=confidence_level,
        streams=streams,
        block_size=bounded_block(int(trains.sum())),
    )
    estimates = percentile_estimates(values, bootstrap.draws, confidence_level, bootstrap.withheld)
    undefined = np.isnan(bootstrap.draws)
    lost = undefined.all(axis=0).mean()
    shares = undefined.mean(axis=1).tolist()
    return ModelResult(
        [_allowing_for(*pair, lost) for pair in zip(estimates, shares, strict=True)], bootstrap
    )


def _allowing_for(one: Estimate, undefined: float, lost: float) -> Estimate:
    """One of a statistic's values can be NaN in more replicates than the `lost` ones."""
    if np.isnan(one.estimate):
        return Estimate(status="undefined_statistic")
    if undefined == lost:
        return one
    if withheld := undefined > MOST_LOST:
        one = Estimate(one.estimate, n_resamples=one.n_resamples)
    return replace(one, flags=raised(undefined_resamples=True, limits_withheld=withheld))
