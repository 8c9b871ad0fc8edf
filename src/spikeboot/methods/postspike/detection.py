"""Everything for one unit and channel: the SpTA, its baselines, the tests and the measures."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError, suggest
from spikeboot.methods.postspike import diagnostics as checks
from spikeboot.methods.postspike.averages import Average, check_jitter, lag_span
from spikeboot.methods.postspike.baselines import linear_baseline
from spikeboot.methods.postspike.cautions import band_flags, channel_flags, contrast_cautions
from spikeboot.methods.postspike.contrast_tests import (
    FIXED_WINDOW_TESTS,
    PAPER_TESTS,
    ContrastTest,
    paper_fragments,
    paper_tests,
)
from spikeboot.methods.postspike.jitter_averages import (
    simulate_jitter,
    simultaneous_half_width,
)
from spikeboot.methods.postspike.measures import Effect, Ruler, measure_effect
from spikeboot.methods.postspike.pair import Detrend, Pair, effect_edges
from spikeboot.methods.postspike.recombination import Numerators
from spikeboot.methods.postspike.scan import Scan, scan_windows, strongest_window
from spikeboot.methods.postspike.signal import RectifiedSignal, Window
from spikeboot.methods.postspike.triggers import Threshold, place_spikes
from spikeboot.resampling.budget import Resamples
from spikeboot.resampling.pvalues import Alternative
from spikeboot.resampling.streams import Rng, Streams, as_streams

Pairs = Literal["detected", "all", "none"]
_INHERITED_FLAGS = ("few_spikes", "curved_baseline", "opposite_effect")
_FEWEST_REFERENCE_SAMPLES = 5


@dataclass(frozen=True)
class PostspikeResult:
    """One unit against one channel. With no usable spike there is no `average`."""

    n_spikes: int
    n_dropped: int
    """Spikes whose snippets leave the signal."""
    n_excluded: int
    """Spikes outside the epochs or the observed time, or under the threshold."""
    flags: tuple[str, ...]
    tests: dict[str, ContrastTest]
    """`ssa`, `mfa`, `mfae` and `ffa`, each also with `_adjusted`, and `ssa_overlap`."""
    scan: Scan
    effect: Effect | None = None
    """Measured only where `scan` or `ssa_overlap` is significant."""
    average: Average | None = None
    band: Floats | None = None
    """(lags, 2): limits that hold the whole of an SpTA with no time-locked effect."""
    band_flags: tuple[str, ...] = ()
    baselines: dict[str, Floats] = field(default_factory=dict)
    """`exact`, `linear` and `increment_shifted`."""
    jittered_contrasts: dict[str, Floats] = field(default_factory=dict)
    autocovariances: int | None = None
    block_size: int | None = None
    diagnostics: checks.Diagnostics | None = None


@dataclass(frozen=True)
class _Inference:
    alternative: Alternative
    adjust: bool
    confidence_level: float
    n_resamples: Resamples
    streams: Streams

    def detects(self, test: ContrastTest) -> bool:
        return test.p <= 1 - self.confidence_level


def postspike(
    spike_times: ArrayLike,
    signal: RectifiedSignal,
    *,
    effect_window: Window = (0.006, 0.016),
    lags: Window = (-0.03, 0.05),
    jitter: float = 0.03,
    autocovariances: int | Literal["auto"] = 4,
    block_size: int | Literal["auto"] = 20,
    correlation_time: float | Literal["auto"] = "auto",
    adjust: bool = True,
    scan_latencies: Window = (0.0, 0.04),
    scan_widths: Sequence[float] = (0.004, 0.008, 0.012),
    reference_window: Window = (-0.03, -0.01),
    detrend: Detrend = "jitter",
    increment_span: float = 0.02,
    epochs: ArrayLike | None = None,
    observed: ArrayLike | None = None,
    threshold: Threshold | None = None,
    diagnostics: Pairs = "detected",
    alternative: Alternative = "two-sided",
    confidence_level: float = 0.95,
    n_resamples: Resamples = "auto",
    rng: Rng = None,
) -> PostspikeResult:
    """Test for a post-spike effect in `signal`, which comes from `rectify`. Times are seconds.

    The keywords are the settings of the `postspike` analysis; `epochs` is (epochs, 2) times.
    `observed` is likewise when the unit was recorded, which no snippet or jitter leaves.
    """
    _check_choice("detrend", detrend, get_args(Detrend))
    _check_choice("diagnostics", diagnostics, get_args(Pairs))
    _check_least("autocovariances", autocovariances, 0)
    _check_least("block_size", block_size, 1)
    _check_least("correlation_time", correlation_time, 0)
    check_jitter(signal, jitter)
    span, edges = lag_span(signal, lags), effect_edges(signal, effect_window)
    passing = threshold.passing(signal, *span) if threshold else None
    scan_grid = scan_windows(signal, scan_latencies, scan_widths)
    spikes = place_spikes(spike_times, signal, epochs, observed)
    pair = Pair(signal, spikes, passing, edges, span, jitter, increment_span, correlation_time)
    pair = replace(pair, later_edges=scan_grid[1])
    how = _Inference(alternative, adjust, confidence_level, n_resamples, as_streams(rng))
    result = _counted(pair)
    if not result.n_spikes:
        return result

    result = _with_tests(result, pair, autocovariances, block_size, how)
    scan = _scan(pair, scan_grid, how)
    fixed, effect = result.tests["ssa_overlap"], None
    if how.detects(scan.test):
        effect = _effect(pair, scan.window, scan.test, reference_window, detrend, how)
        outside = not effect_window[0] <= scan.strongest_latency < effect_window[1]
        tests = {
            name: test.flagged(effect_outside_window=outside and how.detects(test))
            for name, test in result.tests.items()
        }
        result = replace(result, tests=tests)
    elif how.detects(fixed):
        effect = _effect(pair, effect_window, fixed, reference_window, detrend, how)
    result = replace(result, scan=scan, effect=effect)
    wanted = {"all": True, "none": False, "detected": effect is not None}[diagnostics]
    if not wanted or result.tests["ssa"].status != "ok":
        return result
    return replace(result, diagnostics=checks.diagnose(pair, how.streams.child("intervals")))


def _check_choice(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}. {suggest(str(value), choices)}")


def _check_least(name: str, value: float | str, least: int) -> None:
    if value != "auto" and (isinstance(value, str) or not value >= least):
        raise InputError(f"{name} is {value!r}. Give 'auto' or a number from {least} up.")


def _counted(pair: Pair) -> PostspikeResult:
    """The counts and cautions, and the statuses that stand if no spike is usable."""
    selection, n = pair.selection, len(pair.triggers)
    nothing = ContrastTest(0, status=selection.status)
    return PostspikeResult(
        n_spikes=n,
        n_dropped=selection.n_dropped,
        n_excluded=selection.n_given - selection.n_dropped - n,
        flags=channel_flags(pair),
        tests=dict.fromkeys(FIXED_WINDOW_TESTS, nothing),
        scan=Scan(nothing),
    )


def _with_tests(
    result: PostspikeResult,
    pair: Pair,
    autocovariances: int | Literal["auto"],
    block_size: int | Literal["auto"],
    how: _Inference,
) -> PostspikeResult:
    y, n, resolution = pair.contrasts, result.n_spikes, pair.signal.resolution
    n_lags = checks.choose_autocovariances(y[0]) if autocovariances == "auto" else autocovariances
    size = checks.choose_block_size(y[0]) if block_size == "auto" else block_size
    fragments = paper_fragments(pair.triggers.times[None], size)
    means = paper_tests(y, fragments, n_lags)
    weights = np.array([np.full(n, 1 / n), *(each.weights(n) for each in fragments.values())])
    tests = {name: each.test(how.alternative, resolution) for name, each in means.items()}
    errors = np.array([test.se for test in tests.values()])
    plain = pair.exact_baseline - pair.threshold_lift
    sptas, null = simulate_jitter(
        pair.signal,
        pair.triggers,
        pair.span,
        Numerators(pair.edges, weights, errors, plain[pair.shown], pair.contrast_of(plain)[0]),
        jitter=pair.jitter,
        confidence_level=how.confidence_level,
        n_resamples=how.n_resamples,
        streams=how.streams,
    )
    if pair.passing is not None:
        sptas = sptas + pair.threshold_lift[pair.shown, None]
    null_means = dict(zip(PAPER_TESTS, null + pair.contrast_of(pair.threshold_lift), strict=True))
    means |= {f"{name}_adjusted": means[name].adjusted(m.mean()) for name, m in null_means.items()}
    means["ssa_overlap"] = overlap = pair.overlap_means(how.adjust)
    tests = {
        name: tests.get(name) or means[name].test(how.alternative, resolution)
        for name in FIXED_WINDOW_TESTS
    }
    cautions = {each: contrast_cautions(pair, overlap, each) for each in (False, True)}
    for name in FIXED_WINDOW_TESTS:
        adjusted = name.endswith("_adjusted") or (name == "ssa_overlap" and how.adjust)
        tests[name] = tests[name].flagged(**cautions[adjusted])
        if adjusted and not pair.can_jitter:
            tests[name] = ContrastTest(n, status="no_room_to_jitter")
    lags = np.arange(*pair.span) / pair.signal.rate
    average = Average(n, lags, pair.spta, sptas, how.confidence_level)
    result = replace(result, tests=tests, jittered_contrasts=null_means)
    return _with_curves(replace(result, autocovariances=n_lags, block_size=size), pair, average)


def _with_curves(result: PostspikeResult, pair: Pair, average: Average) -> PostspikeResult:
    inflation = pair.burst_inflation()
    half = simultaneous_half_width(average.jittered, average.confidence_level)
    half *= np.sqrt(max(1.0, inflation))
    return replace(
        result,
        average=average,
        band=average.baseline[:, None] + np.outer(half, [-1, 1]),
        band_flags=band_flags(pair, average, inflation),
        baselines={
            "exact": pair.exact_baseline[pair.shown],
            "linear": linear_baseline(pair.spta),
            "increment_shifted": pair.increment_baseline,
        },
    )


def _scan(fixed: Pair, grid: tuple[Floats, Ints], how: _Inference) -> Scan:
    windows, edges = grid
    if not len(windows):
        return Scan(ContrastTest(0, status="rate_too_low"))
    pair = fixed.for_windows(edges)
    if not len(pair.triggers):
        return Scan(ContrastTest(0, status=pair.selection.status))
    if how.adjust and not pair.can_jitter:
        return Scan(ContrastTest(len(pair.triggers), status="no_room_to_jitter"))
    means = pair.overlap_means(how.adjust)
    scan = strongest_window(
        windows,
        means,
        pair.overlap,
        resolution=pair.signal.resolution,
        alternative=how.alternative,
        n_resamples=how.n_resamples,
        streams=how.streams.child("scan"),
    )
    found = how.detects(scan.test)
    test = scan.test.flagged(
        at_scan_edge=found and scan.latency in windows[[0, -1], 0],
        opposite_effect=found and scan.strongest_latency != scan.latency,
        **contrast_cautions(pair, means, how.adjust),
    )
    return replace(scan, test=test)


def _effect(
    pair: Pair,
    window: Window,
    test: ContrastTest,
    reference_window: Window,
    detrend: Detrend,
    how: _Inference,
) -> Effect:
    first, stop = pair.span
    reference, search = (
        slice(*np.clip(pair.signal.lag_samples(each), first, stop) - first)
        for each in (reference_window, window)
    )
    if reference.stop - reference.start < _FEWEST_REFERENCE_SAMPLES or search.start == search.stop:
        return Effect("outside_lags")
    if detrend in ("jitter", "increment_shifted") and not pair.can_jitter:
        return Effect("no_room_to_jitter")
    lags = np.arange(first, stop) / pair.signal.rate
    ruler = Ruler(lags, reference, search, np.sign(test.estimate))
    effect = measure_effect(
        ruler,
        *pair.block_sums(detrend),
        resolution=pair.signal.resolution,
        confidence_level=how.confidence_level,
        n_resamples=how.n_resamples,
        streams=how.streams.child("measures"),
    )
    inherited = [flag for flag in test.flags if flag in _INHERITED_FLAGS]
    return replace(effect, flags=(*effect.flags, *inherited))
