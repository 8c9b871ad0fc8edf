"""When a pair's tests and bands are not to be taken at face value."""

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.methods.postspike.averages import Average
from spikeboot.methods.postspike.contrast_tests import MeanContrasts
from spikeboot.methods.postspike.pair import Pair
from spikeboot.methods.postspike.quality import locked_to_mains
from spikeboot.methods.shared.estimates import raised

_FEW_SPIKES = 100
_TEST_BEND, _BAND_BEND = (0.1, 100), (0.25, 20)
"""The flattening, in standard errors, that matters; and how many times its size it can explain."""
_SCAN_BEND = (0.07, 60)
"""A scan has windows at lag 0, where a shared step makes a cusp that the flattening understates."""
_UNADJUSTED_BEND = (0.1, 20)
"""As `_TEST_BEND`, for the adjustment itself, which is the bias and not a lower bound on it."""
_BEYOND_CHANCE = 5
"""Standard errors that the largest of many excursions seldom reaches with no effect."""
_BURSTY_INFLATION = 1.2


def channel_flags(pair: Pair) -> tuple[str, ...]:
    flags = pair.signal.flags
    locked = "mains_hum" in flags and len(pair.triggers) and locked_to_mains(pair.triggers.times)
    return (*flags, "locked_to_mains") if locked else flags


def contrast_cautions(pair: Pair, means: MeanContrasts, adjusted: bool) -> dict[str, bool]:
    """The adjustment leaves what jitter flattens. With no adjustment, the whole bend is left."""
    bias = pair.flattened_contrasts
    bends = [_TEST_BEND, _SCAN_BEND] if len(pair.edges) > 1 else [_TEST_BEND]
    bent = any(_bent(bias, means.estimate, means.se, *bend) for bend in bends)
    if not adjusted:
        bent |= _bent(pair.adjustments, means.estimate, means.se, *_UNADJUSTED_BEND)
    return {
        "curved_baseline": pair.can_jitter and bent,
        "spikes_dropped": pair.selection.n_dropped > 0,
        "few_spikes": len(pair.triggers) < _FEW_SPIKES,
    }


def band_flags(pair: Pair, average: Average, inflation: float) -> tuple[str, ...]:
    bias, errors = pair.flattening[pair.shown], average.jittered.std(axis=1)
    return raised(
        bursts=inflation > _BURSTY_INFLATION,
        flattened_baseline=_bent(bias, average.spta - average.baseline, errors, *_BAND_BEND),
        no_room_to_jitter=not pair.can_jitter,
    )


def _bent(bias: Floats, excursions: Floats, errors: Floats, least: float, ratio: float) -> bool:
    """Jitter flattens a sharp bend of the baseline, and so leaves some of it in the result.

    A narrow effect bends the jitter baseline too, but by far less than its own size, so it is
    let off. Chance peaks must not be, or the rows left without a warning would be the false ones.
    """
    dwarfs = np.abs(excursions).max() >= ratio * np.abs(bias).max()
    let_off = dwarfs and np.any(np.abs(excursions) > _BEYOND_CHANCE * errors)
    return bool(not let_off and np.any(np.abs(bias) > least * errors))
