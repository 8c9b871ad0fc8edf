"""Corrected estimates, de-biased limits and the shuffle test."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Bools
from spikeboot.errors import InputError
from spikeboot.methods.information.drifting import DriftingJoint
from spikeboot.methods.information.joint import Joint
from spikeboot.methods.information.stimuli import code_stimuli
from spikeboot.methods.shared.estimates import Estimate, flagged, raised, spread, with_test
from spikeboot.methods.shared.shuffles import shuffle_test, worth_dealing
from spikeboot.methods.shared.trial_counts import (
    Design,
    allows_for_drift,
    as_responses,
    by_design,
    in_blocks,
    response_statuses,
    screened,
    settled_null,
)
from spikeboot.resampling.budget import DEFAULT_BLOCK, Resamples, bounded_block
from spikeboot.resampling.evidence import PercentileLimits
from spikeboot.resampling.intervals import few_distinct_resamples, tail_levels
from spikeboot.resampling.nulls.arrangements import Labellings
from spikeboot.resampling.nulls.choice import NullModel, NullModelLike, as_null_model
from spikeboot.resampling.nulls.dependence import indicators
from spikeboot.resampling.sampling import draw_until_settled, percentiles_settled
from spikeboot.resampling.streams import Rng, Streams, as_streams

TRIALS_PER_BIN = 4
"""For the paper's limits, fewer trials of a stimulus than this many a bin is `undersampled`."""
FEW_CONFUSIONS = 20
"""Those limits rest on the trials that break the rule, and undercover with fewer than this."""
_WIDENED_TRIALS_PER_BIN, _WIDENED_CONFUSIONS = 1.5, 5
"""The same for the widened row, which then takes coarser bins, or a lower limit that is lower."""
_BLOCK = 512
"""A whole number of the processor's vectors, which the kernel's short loops need to be quick."""


@dataclass(frozen=True)
class InformationResult:
    """In bits. Each estimate carries the p-value of the shuffle test of its bins."""

    n: int
    n_bins: int
    raw: Estimate
    analytic: Estimate
    bootstrap: Estimate
    """Its draws are not shifted: the limits are their quantiles less twice the bias."""
    widened: Estimate
    """The bootstrap's estimate, with a lower limit that allows for the bias that is left."""
    coarse_bins: int | None = None
    """If trials were too few for `n_bins`, the bins of `widened`'s estimate, p and lower limit."""


def information(
    responses: ArrayLike,
    stimuli: ArrayLike,
    *,
    bins: int | None = None,
    stimulus_bins: int | None = None,
    null_model: NullModelLike = "auto",
    times: ArrayLike | None = None,
    confidence_level: float = 0.95,
    n_resamples: Resamples = "auto",
    rng: Rng = None,
) -> list[InformationResult]:
    """A result for each row of `responses`, (units, trials), in which NaN is a missing trial.

    Each distinct response is a bin, unless `bins` asks for that many of equal occupancy.
    `stimulus_bins` does the same for stimuli; continuous ones are binned in any case. Give the
    trials' `times`, so that stimuli in blocks can be told from a list that was sorted.
    """
    for name, count in (("bins", bins), ("stimulus_bins", stimulus_bins)):
        if count is not None and (not isinstance(count, int | np.integer) or count < 2):
            raise InputError(f"{name} is {count!r}. Give a whole number from 2, or None.")
    values, streams = as_responses(responses, stimuli=stimuli), as_streams(rng)
    null = as_null_model(null_model, times, values.shape[1])
    coded = code_stimuli(stimuli, stimulus_bins, null.labellings)
    used = coded.codes >= 0
    tested = indicators(coded.codes[used]), used
    null = settled_null(replace(null, labellings=coded.others), *tested)
    drifts = allows_for_drift(null, null.name == "labellings" and in_blocks(null, *tested))
    flags = null.flags + raised(stimulus_binned=coded.binned and stimulus_bins is None)

    def usable(design: Design) -> list[InformationResult]:
        def analyse(joint: Joint) -> list[InformationResult]:
            own = design.of_trials(null)
            return _analyse(joint, own, drifts, flags, confidence_level, n_resamples, streams)

        fine = Joint.of(design, bins)
        results, fewer = analyse(fine), max(2, int(fine.n / len(design.cells) / _needed(fine)))
        if (scarce := _undersampled(fine) & (fine.n_bins > fewer)).any():
            coarse = analyse(Joint.of(design.of_units(scarce), fewer))
            for unit, result in zip(np.flatnonzero(scarce), coarse, strict=True):
                results[unit] = _with_coarse(results[unit], result)
        return results

    def screen(design: Design) -> list[InformationResult]:
        def refuse(status: str) -> InformationResult:
            none = Estimate(status=status)
            return InformationResult(len(design.labels), 0, none, none, none, none)

        return screened(design, response_statuses(design, 2, "one_stimulus"), usable, refuse)

    return by_design(values, coded.codes, screen, ordered=null.name != "shuffle")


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
    evidence = [PercentileLimits(own, levels) for own in draws.rows(0)]
    few = {count: few_distinct_resamples(joint.n, count) for count in set(draws.counts.tolist())}

    def corrected(unit: int, bias: float) -> Estimate:
        (raw, low, high, se), count = table[unit], len(evidence[unit].draws)
        return Estimate(
            raw - bias,
            se,
            low - 2 * bias,
            high - 2 * bias,
            n_resamples=count,
            flags=raised(few_distinct_resamples=few[count]),
            bootstrap=evidence[unit],
        )

    biases = zip(joint.analytic_bias.tolist(), (means - joint.raw).tolist(), strict=True)
    return [(corrected(unit, a), corrected(unit, b)) for unit, (a, b) in enumerate(biases)]


def _tests(
    joint: Joint,
    null: NullModel,
    drifting: DriftingJoint | None,
    n_resamples: Resamples,
    streams: Streams,
) -> list[list[Estimate]]:
    design = joint.design
    test = partial(
        shuffle_test,
        actual=design.labels,
        scale=np.full((len(joint.bins), 1), np.log2(joint.n) * np.sqrt(joint.n)),
        observed=joint.raw[:, None],
        null_model=null.name,
        n_resamples=n_resamples,
        streams=streams,
    )
    shuffles = Labellings(design.labels.astype(np.uint32))
    score = Joint.dealt if worth_dealing(n_resamples) else Joint.shuffled
    if null.name == "shuffle":
        return test(partial(score, joint), shuffles)
    if null.name == "drift" and drifting is not None:
        return test(partial(drifting.shuffled, score=score), shuffles, widen=drifting.widen)
    return test(joint.relabelled, null.relabellings(design.labels))


def _needed(joint: Joint) -> float:
    """Trials of a stimulus a bin. Beside the standard error, the bias grows with the stimuli."""
    return max(TRIALS_PER_BIN, len(joint.design.cells) ** 0.5)


def _undersampled(joint: Joint) -> Bools:
    """Whether the bootstrap leaves much of the bias in the widened row's estimate."""
    stimuli = len(joint.design.cells)
    least = _WIDENED_TRIALS_PER_BIN * max(1, stimuli / TRIALS_PER_BIN**2)
    return joint.n / (stimuli * joint.n_bins) < min(_needed(joint), least)


def _with_coarse(fine: InformationResult, coarse: InformationResult) -> InformationResult:
    """Merging bins never adds information, so the coarse lower limit holds for the fine bins too.

    The upper limit must be the fine bins' own.
    """
    high = max(fine.widened.ci_high, coarse.widened.ci_high)
    widened = flagged(replace(coarse.widened, ci_high=high), ("undersampled",))
    return replace(fine, widened=widened, coarse_bins=coarse.n_bins)


def _analyse(
    joint: Joint,
    null: NullModel,
    drifts: bool,
    shared_flags: tuple[str, ...],
    confidence_level: float,
    n_resamples: Resamples,
    streams: Streams,
) -> list[InformationResult]:
    limits = information_limits(joint, confidence_level, n_resamples, streams.child("bootstrap"))
    drifting = DriftingJoint(joint, null.times, confidence_level) if drifts else None
    tests = _tests(joint, null, drifting, n_resamples, streams.child("shuffle"))
    stimuli, needed, undersampled = len(joint.design.counts), _needed(joint), _undersampled(joint)
    fewest_confusions = np.clip(joint.n / 10, _WIDENED_CONFUSIONS, FEW_CONFUSIONS)
    results = []
    for unit, (corrections, (test,)) in enumerate(zip(limits, tests, strict=True)):
        n_bins, confusions = int(joint.n_bins[unit]), joint.confusions[unit]
        unsteady = drifting is not None and drifting.drift.unsteady[unit]
        flags = shared_flags + raised(unsteady_response=unsteady)
        analytic, bootstrap = (with_test(value, test, flags) for value in corrections)
        if drifting is not None:
            analytic, bootstrap = (drifting.limits(value, unit) for value in (analytic, bootstrap))
        scarce = undersampled[unit] or joint.n / (stimuli * n_bins) < needed / 2
        certain = confusions < fewest_confusions
        widened = flagged(
            _widened(bootstrap, test, joint.n, scarce=scarce, certain=certain),
            _doubts(undersampled=undersampled[unit]) + raised(few_confusions=certain),
        )
        biased = _doubts(undersampled=joint.design.counts.min() < needed * n_bins)
        doubts = _doubts(few_confusions=confusions < FEW_CONFUSIONS)
        raw = flagged(test, flags + biased)
        analytic, bootstrap = (
            flagged(flagged(row, biased), doubts) for row in (analytic, bootstrap)
        )
        results.append(InformationResult(joint.n, n_bins, raw, analytic, bootstrap, widened))
    return results


def _doubts(**causes: bool | np.bool_) -> tuple[str, ...]:
    """The causes are only notes, since the widened row can allow for them. This row doesn't."""
    return raised(**causes, bias_remains=any(causes.values()))


def _widened(
    corrected: Estimate, test: Estimate, n: int, *, scarce: bool, certain: bool
) -> Estimate:
    """Resamples never hold a combination that the data lack, so they miss part of the bias.

    In simulations that part is up to half the bias found. Where the code is strong and the bias
    found is near 0, it is a few times 1/n bits. Where trials are `scarce` it can be as much as
    the shuffles show. A code that seems `certain` may have three confusions in n trials that none
    of them showed, each of which costs about log2 n bits.
    """
    bias = test.estimate - corrected.estimate
    unseen = max(bias, 0) / 2 + 3 / n * (float(np.log2(n)) if certain else 1)
    if scarce and test.null_distribution is not None:
        unseen += max(float(np.median(test.null_distribution)) - bias, 0)
    return replace(corrected, ci_low=corrected.ci_low - unseen)
