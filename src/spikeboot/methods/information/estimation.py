"""Corrected estimates, de-biased limits and the shuffle test."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.errors import InputError
from spikeboot.methods.information.joint import Joint
from spikeboot.methods.shared.estimates import Estimate, raised, spread, with_test
from spikeboot.methods.shared.shuffles import shuffle_test
from spikeboot.methods.shared.trial_counts import (
    Design,
    as_responses,
    by_design,
    codes_by_appearance,
    response_statuses,
    screened,
)
from spikeboot.resampling.budget import DEFAULT_BLOCK, Resamples, bounded_block
from spikeboot.resampling.evidence import PercentileLimits
from spikeboot.resampling.intervals import few_distinct_resamples, tail_levels
from spikeboot.resampling.nulls.arrangements import Labellings
from spikeboot.resampling.sampling import draw_until_settled, percentiles_settled
from spikeboot.resampling.streams import Rng, Streams, as_streams

TRIALS_PER_BIN = 4
"""Fewer trials of a stimulus than this many a response bin is `undersampled`."""
FEW_CONFUSIONS = 20
"""The limits rest on the trials that break the rule, and undercover with fewer than this."""
_BLOCK = 512
"""A whole number of the processor's vectors, which the kernel's short loops need to be quick."""


@dataclass(frozen=True)
class InformationResult:
    """In bits. All the estimates carry the p-value of the one shuffle test."""

    n: int
    n_bins: int
    raw: Estimate
    analytic: Estimate
    bootstrap: Estimate
    """Its draws are not shifted: the limits are their quantiles less twice the bias."""
    widened: Estimate
    """The bootstrap's estimate, with a lower limit that allows for the bias that is left."""


def information(
    responses: ArrayLike,
    stimuli: ArrayLike,
    *,
    bins: int | None = None,
    confidence_level: float = 0.95,
    n_resamples: Resamples = "auto",
    rng: Rng = None,
) -> list[InformationResult]:
    """A result for each row of `responses`, (units, trials), in which NaN is a missing trial.

    Each distinct response is a bin, unless `bins` asks for that many of equal occupancy.
    """
    if bins is not None and (not isinstance(bins, int | np.integer) or bins < 2):
        raise InputError(f"bins is {bins!r}. Give a whole number from 2, or None.")
    values, streams = as_responses(responses, stimuli=stimuli), as_streams(rng)

    def usable(design: Design) -> list[InformationResult]:
        return _analyse(Joint.of(design, bins), confidence_level, n_resamples, streams)

    def screen(design: Design) -> list[InformationResult]:
        def refuse(status: str) -> InformationResult:
            return InformationResult(len(design.labels), 0, *[Estimate(status=status)] * 4)

        return screened(design, response_statuses(design, 2, "one_stimulus"), usable, refuse)

    return by_design(values, codes_by_appearance(stimuli), screen)


def information_limits(
    joint: Joint, confidence_level: float, n_resamples: Resamples, streams: Streams
) -> list[tuple[Estimate, Estimate]]:
    """The analytic and the bootstrap correction of each unit, by equations 2.1 and 2.2."""
    block = bounded_block(joint.n)
    draws = draw_until_settled(
        joint.bootstrap,
        n_items=len(joint.bins),
        settled=percentiles_settled(confidence_level),
        n_resamples=n_resamples,
        streams=streams,
        block_size=_BLOCK if block == DEFAULT_BLOCK else block,
    )
    means = draws.apply(lambda stack: stack.mean(axis=(1, 2)))
    table = np.column_stack([joint.raw, spread(draws, confidence_level)[:, 0, :3]]).tolist()
    levels = tail_levels(confidence_level)

    def corrected(unit: int, bias: float) -> Estimate:
        (raw, low, high, se), values = table[unit], draws[unit][0]
        return Estimate(
            raw - bias,
            se,
            low - 2 * bias,
            high - 2 * bias,
            n_resamples=len(values),
            flags=raised(
                few_distinct_resamples=few_distinct_resamples(joint.n, len(values)),
            ),
            bootstrap=PercentileLimits(values, levels),
        )

    biases = zip(joint.analytic_bias.tolist(), (means - joint.raw).tolist(), strict=True)
    return [(corrected(unit, a), corrected(unit, b)) for unit, (a, b) in enumerate(biases)]


def _analyse(
    joint: Joint, confidence_level: float, n_resamples: Resamples, streams: Streams
) -> list[InformationResult]:
    limits = information_limits(joint, confidence_level, n_resamples, streams.child("bootstrap"))
    tests = shuffle_test(
        joint.shuffled,
        Labellings(joint.design.labels),
        joint.design.labels,
        scale=np.full((len(limits), 1), np.log2(joint.n) * np.sqrt(joint.n)),
        n_resamples=n_resamples,
        streams=streams.child("shuffle"),
    )
    # Beside the standard error, the bias that is left grows as the root of the number of stimuli.
    needed = max(TRIALS_PER_BIN, np.sqrt(len(joint.design.counts)))
    results = []
    for unit, (corrections, (test,)) in enumerate(zip(limits, tests, strict=True)):
        n_bins = int(joint.n_bins[unit])
        flags = raised(
            undersampled=joint.design.counts.min() < needed * n_bins,
            few_confusions=joint.confusions[unit] < FEW_CONFUSIONS,
        )
        raw = replace(test, flags=flags)
        analytic, bootstrap = (with_test(value, test, flags) for value in corrections)
        widened = _widened(bootstrap, raw.estimate - bootstrap.estimate, joint.n)
        results.append(InformationResult(joint.n, n_bins, raw, analytic, bootstrap, widened))
    return results


def _widened(corrected: Estimate, bias: float, n: int) -> Estimate:
    """Resamples never hold a combination that the data lack, so they miss part of the bias.

    In simulations that part is up to half the bias found. Where the code is strong and the bias
    found is near 0, it is a few times 1/n bits.
    """
    return replace(corrected, ci_low=corrected.ci_low - max(bias, 0) / 2 - 3 / n)
