"""Whether a firing rate is flat in time."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.shared.estimates import raised
from spikeboot.methods.statistics.samples import as_samples
from spikeboot.methods.statistics.significance import (
    Rearranging,
    SignificanceResult,
    no_test,
    significance,
)
from spikeboot.resampling.budget import Resamples
from spikeboot.resampling.nulls.arrangements import Arrangements, Orders
from spikeboot.resampling.nulls.shifts import Shifts, shifted_totals
from spikeboot.resampling.streams import Rng, as_streams

_SURE_Z = 2.0


def flat_rate_test(
    counts: ArrayLike,
    *,
    scheme: Literal["shift", "shuffle"] = "shift",
    n_resamples: Resamples = "auto",
    rng: Rng = None,
) -> SignificanceResult:
    """Test that (trials, bins) counts or rates have the same mean in every bin.

    The statistic is the variance over time of the mean across trials. `shuffle` reorders each
    trial's bins, and so takes them for independent. `shift` rotates each trial, and keeps bursts.
    """
    if scheme not in ("shift", "shuffle"):
        raise InputError(f"scheme is {scheme!r}. Choose from: shift, shuffle.")
    samples = as_samples(np.asanyarray(counts))
    values = samples.arrays[0]
    if values.ndim != 2 or values.shape[1] < 2:
        raise InputError(f"counts has shape {values.shape}. Give (trials, bins), 2 bins or more.")
    trials, bins = values.shape
    if trials < 2:
        return no_test("too_few_observations", (), trials, "greater")
    # A flat trial is the same in every arrangement, and only the others' relative places matter.
    varied = values[np.ptp(values, axis=1) > 0]
    centred = np.vstack([varied - varied.mean(axis=1, keepdims=True), np.zeros((2, bins))])
    fixed, moving = centred[0], centred[1 : max(len(varied), 2)]
    arrangements: Arrangements
    if scheme == "shift":
        arrangements, twice = Shifts(len(moving), bins), np.hstack([moving, moving])
    else:
        arrangements = Orders(np.arange(len(moving)).repeat(bins))

    def statistic(rows: Ints) -> Floats:
        if scheme == "shift":
            totals = shifted_totals(twice, np.ascontiguousarray(rows))
        else:
            totals = moving.ravel()[rows].reshape(len(rows), -1, bins).sum(axis=1)
        return np.mean((fixed + totals) ** 2, axis=1, keepdims=True) / trials**2

    observed = np.array([values.mean(axis=0).var()])
    flags = raised(serial_correlation=scheme == "shuffle" and _bins_are_correlated(values))
    test = Rearranging(
        arrangements,
        statistic,
        observed,
        observed,
        [values.ravel()],
        moving.size if scheme == "shuffle" else trials + bins,
        (*samples.flags, *flags),
        null_model="shift" if scheme == "shift" else "shuffle_bins",
    )
    return significance(
        test, (), trials, alternative="greater", n_resamples=n_resamples, streams=as_streams(rng)
    )


def _bins_are_correlated(values: Floats) -> bool:
    """Whether neighbours go together, beyond their trial's level and the mean time course."""
    left = values - values.mean(axis=0)
    left -= left.mean(axis=1, keepdims=True)
    power = np.sum(left**2)
    excess = np.sum(left[:, 1:] * left[:, :-1]) + power / values.shape[1]
    return bool(excess > _SURE_Z * power / values.size**0.5)
