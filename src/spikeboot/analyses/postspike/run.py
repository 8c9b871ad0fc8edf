"""Post-spike effects for every unit and channel of a recording."""

import numpy as np

from spikeboot.analyses.job import Job
from spikeboot.analyses.postspike.settings import Settings
from spikeboot.analyses.results import Labels, Results
from spikeboot.errors import InputError, suggest
from spikeboot.methods.postspike import PostspikeResult, postspike, rectify
from spikeboot.methods.postspike.detection import TESTS
from spikeboot.progress import progress
from spikeboot.resampling.evidence import NormalLimits, NullMean
from spikeboot.resampling.intervals import normal_multiplier
from spikeboot.resampling.pvalues import count_tails

_STATISTICS = [name + suffix for name in TESTS for suffix in ("", "_adjusted")]
_FEW_SPIKES = 100


def analyse(job: Job[Settings], results: Results) -> None:
    settings, emg = job.settings, job.recording.emg
    for channel in settings.channels or ():
        if channel not in emg.channels:
            raise InputError(
                f"channels: the EMG has no '{channel}'. {suggest(channel, emg.channels)}"
            )
    for channel in settings.channels or emg.channels:
        signal = rectify(
            emg.read(channel), rate=emg.rate, segments=emg.segments, rectified=emg.rectified
        )
        for unit in progress(job.units, f"post-spike effects in {channel}"):
            result = postspike(
                job.recording.spike_times(unit),
                signal,
                effect_window=settings.effect_window,
                lags=settings.lags,
                jitter=settings.jitter,
                autocovariances=settings.autocovariances,
                block_size=settings.block_size,
                alternative=settings.alternative,
                confidence_level=settings.confidence,
                n_resamples=settings.budget,
                rng=job.streams.child(unit),
            )
            labels = Labels(unit=unit, channel=channel)
            _add_tests(results, result, labels)
            _add_curves(results, result, settings, labels)


def _add_tests(results: Results, result: PostspikeResult, labels: Labels) -> None:
    cautions = {"spikes_dropped": result.n_dropped > 0, "few_spikes": result.n_spikes < _FEW_SPIKES}
    flags = [flag for flag, applies in cautions.items() if applies]
    for name in _STATISTICS:
        test, recommended = result.tests.get(name), name == "ssa_adjusted"
        if test is None or np.isnan(test.se):
            status = "no_spikes" if test is None else "too_few_spikes_or_flat"
            results.add_row(
                name, n=result.n_spikes, status=status, recommended=recommended, **labels
            )
            continue
        plain = name.removesuffix("_adjusted")
        null = result.jittered_contrasts[plain] if plain != name else None
        tails = count_tails(test.alternative)
        results.add_row(
            name,
            estimate=test.estimate,
            se=test.se,
            p=test.p,
            n=test.n,
            n_resamples=None if null is None else len(null),
            recommended=recommended,
            flags=[*flags, *test.flags],
            evidence=[]
            if null is None
            else [NullMean(null, result.tests[plain].estimate, test.se, tails)],
            **labels,
        )


def _add_curves(
    results: Results, result: PostspikeResult, settings: Settings, labels: Labels
) -> None:
    sptas, limits = result.jittered_sptas, result.baseline_limits
    if result.spta is None or sptas is None or limits is None:
        results.add_curve("spta", status="no_spikes", **labels)
        return
    multiplier = normal_multiplier(settings.confidence)
    results.add_curve("spta", x=result.lags, estimate=result.spta, **labels)
    results.add_curve(
        "baseline",
        x=result.lags,
        estimate=limits.mean(axis=1),
        ci_low=limits[:, 0],
        ci_high=limits[:, 1],
        evidence=lambda point: NormalLimits(sptas[point], multiplier),
        **labels,
    )
