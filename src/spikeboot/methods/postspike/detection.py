"""The SpTA, its jitter baseline, and the tests with and without the jitter adjustment."""

from dataclasses import dataclass, field
from math import isqrt

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.postspike import contrast_tests, kernels
from spikeboot.methods.postspike.contrast_tests import ContrastTest
from spikeboot.methods.postspike.signal import RectifiedSignal, Triggers
from spikeboot.resampling.budget import Resamples, bounded_block
from spikeboot.resampling.intervals import normal_limits_and_errors, normal_multiplier
from spikeboot.resampling.pvalues import Alternative
from spikeboot.resampling.sampling import draw_until_settled, normal_limits_settled
from spikeboot.resampling.streams import Rng, as_streams

TESTS = ("ssa", "mfa", "mfae", "ffa")
_PAPER_RESAMPLES = 100
_TARGET_SHIFT_ERROR = 0.05


@dataclass(frozen=True)
class PostspikeResult:
    """One unit against one channel. With no usable spike, only the counts are filled in."""

    n_spikes: int
    n_dropped: int
    lags: Floats
    spta: Floats | None = None
    baseline: Floats | None = None
    baseline_limits: Floats | None = None
    """(lags, 2): pointwise limits for an SpTA with no time-locked effect."""
    jittered_sptas: Floats | None = None
    """(lags, resamples)."""
    tests: dict[str, ContrastTest] = field(default_factory=dict)
    """`ssa`, `mfa`, `mfae` and `ffa`, and each with `_adjusted`."""
    jittered_contrasts: dict[str, Floats] = field(default_factory=dict)


def contrast_edges(signal: RectifiedSignal, effect_window: tuple[float, float]) -> Ints:
    """Sample lags that bound the effect window and a flank of the same width on each side."""
    start, stop = effect_window
    width = stop - start
    before, after = (start - width, start), (stop, stop + width)
    edges = np.array([*signal.lag_samples(before), *signal.lag_samples(after)])
    if np.any(np.diff(edges) < 1):
        raise InputError(
            f"effect_window {list(effect_window)} holds no sample at {signal.rate:g} Hz. "
            "Widen it, or check the EMG's rate."
        )
    return edges


def postspike(
    spike_times: ArrayLike,
    signal: RectifiedSignal,
    *,
    effect_window: tuple[float, float] = (0.006, 0.016),
    lags: tuple[float, float] = (-0.03, 0.05),
    jitter: float = 0.03,
    autocovariances: int = 4,
    block_size: int = 20,
    alternative: Alternative = "two-sided",
    confidence_level: float = 0.95,
    n_resamples: Resamples = _PAPER_RESAMPLES,
    rng: Rng = None,
) -> PostspikeResult:
    """Test for a post-spike effect in `signal`, which comes from `rectify`. Times are seconds."""
    edges = contrast_edges(signal, effect_window)
    first, stop = signal.lag_samples(lags)
    triggers = signal.triggers(spike_times, min(first, edges[0]), max(stop, edges[-1]))
    n_spikes, lag_times = len(triggers.times), np.arange(first, stop) / signal.rate
    if not n_spikes:
        return PostspikeResult(0, triggers.n_dropped, lag_times)

    y = kernels.contrasts(signal.prefix, triggers.samples, edges)
    fragments = {
        "mfa": contrast_tests.equal_time_fragments(triggers.times),
        "mfae": contrast_tests.equal_size_fragments(n_spikes, isqrt(n_spikes)),
        "ffa": contrast_tests.equal_size_fragments(n_spikes, block_size),
    }
    tests = {"ssa": contrast_tests.single_snippet(y, autocovariances, alternative)}
    tests |= {n: contrast_tests.fragment_test(y, f, alternative) for n, f in fragments.items()}
    weights = np.array(
        [np.full(n_spikes, 1 / n_spikes), *map(contrast_tests.fragment_weights, fragments.values())]
    )
    errors = np.array([tests[name].se for name in TESTS])
    multiplier = normal_multiplier(confidence_level)

    def draw(generator: np.random.Generator, size: int, items: Ints) -> Floats:
        moved = _jitter(generator, triggers, jitter * signal.rate, size)
        null_y = kernels.contrasts(signal.prefix, moved.ravel(), edges).reshape(moved.shape)
        sptas = kernels.snippet_sums(signal.values, moved, first, stop - first).T / n_spikes
        return np.vstack([weights @ null_y, sptas])[None]

    def settled(draws: Floats, items: Ints) -> Bools:
        shift = draws[0, : len(TESTS)].std(axis=-1) / np.sqrt(draws.shape[-1]) / errors
        precise_bands = normal_limits_settled(multiplier)(draws[:, len(TESTS) :], items)
        return precise_bands & ~np.any(shift > _TARGET_SHIFT_ERROR)

    draws = draw_until_settled(
        draw,
        n_items=1,
        settled=settled,
        n_resamples=n_resamples,
        streams=as_streams(rng),
        block_size=min(_PAPER_RESAMPLES, bounded_block(n_spikes)),
        minimum=_PAPER_RESAMPLES,
    )[0]
    null_means = dict(zip(TESTS, draws, strict=False))
    sptas = draws[len(TESTS) :]
    tests |= {f"{n}_adjusted": tests[n].adjusted(float(null_means[n].mean())) for n in TESTS}
    observed = kernels.snippet_sums(signal.values, triggers.samples[:, None], first, stop - first)
    return PostspikeResult(
        n_spikes=n_spikes,
        n_dropped=triggers.n_dropped,
        lags=lag_times,
        spta=observed[0] / n_spikes,
        baseline=sptas.mean(axis=-1),
        baseline_limits=normal_limits_and_errors(sptas, multiplier)[0],
        jittered_sptas=sptas,
        tests=tests,
        jittered_contrasts=null_means,
    )


def _jitter(generator: np.random.Generator, triggers: Triggers, sd: float, size: int) -> Ints:
    return kernels.jittered(
        generator, triggers.samples, triggers.earliest, triggers.latest, sd, size
    )
