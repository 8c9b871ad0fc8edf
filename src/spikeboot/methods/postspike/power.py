"""The power study of section 2.2: test data sets strung together from one parent's spikes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.postspike.averages import check_jitter
from spikeboot.methods.postspike.cautions import channel_flags, contrast_cautions
from spikeboot.methods.postspike.contrast_tests import (
    FIXED_WINDOW_TESTS,
    ContrastTest,
    MeanContrasts,
    paper_fragments,
    paper_tests,
    running_sums,
)
from spikeboot.methods.postspike.overlap import Overlap
from spikeboot.methods.postspike.pair import Pair, effect_edges
from spikeboot.methods.postspike.parent import BLOCK, Parent, Thinning, strung_together
from spikeboot.methods.postspike.signal import RectifiedSignal, Window
from spikeboot.methods.postspike.triggers import Threshold, place_spikes
from spikeboot.resampling.budget import (
    DEFAULT_BLOCK,
    Resamples,
    block_sizes,
    bounded_block,
    is_auto,
    most_resamples,
)
from spikeboot.resampling.evidence import TailCounts
from spikeboot.resampling.intervals import normal_multiplier
from spikeboot.resampling.pvalues import Alternative
from spikeboot.resampling.sampling import draw_until_settled
from spikeboot.resampling.streams import Rng, as_streams

_PAPER_DATA_SETS = 2000
_CLEAR_PARENT_T = 6
_FEWEST_BLOCKS = 3
_SIZE_SHARES = (1 / 32, 1 / 16, 1 / 8, 1 / 4, 3 / 8, 1 / 2, 3 / 4, 1)
_CACHED_ARRAYS = 32


@dataclass(frozen=True)
class PowerCurve:
    x: Floats
    rejected: dict[str, Bools]
    """For each test, (points, data sets)."""

    @property
    def n_resamples(self) -> int:
        return self.rejected["ssa"].shape[1]

    def power(self, test: str) -> Floats:
        return self.rejected[test].mean(axis=1)

    def limits(self, test: str, confidence_level: float) -> Floats:
        """(points, 2): Wilson's limits. They hold the simulation's error, not the parent's."""
        power, pad = self.power(test), normal_multiplier(confidence_level) ** 2 / self.n_resamples
        half = np.sqrt(pad * power * (1 - power) + pad**2 / 4)
        return np.clip(((power + pad / 2)[:, None] + np.outer(half, [-1, 1])) / (1 + pad), 0, 1)

    def evidence(self, test: str, point: int) -> TailCounts:
        drawn = np.cumsum(list(block_sizes(self.n_resamples, DEFAULT_BLOCK)))
        return TailCounts(drawn, np.cumsum(self.rejected[test][point])[drawn - 1])

    def needed(self, test: str, target: float) -> float:
        """The number of spikes from which power stays at `target`; NaN if the most fall short.

        Between two sizes, the normal quantile of power is close to linear in the root of the size.
        """
        from scipy.special import ndtri

        power = self.power(test)
        short = np.flatnonzero(power < target)
        if not len(short):
            return float(self.x[0])
        if short[-1] == len(self.x) - 1:
            return np.nan
        around = slice(short[-1], short[-1] + 2)
        z = ndtri(np.clip(power[around], 1e-4, 1 - 1e-4))
        return float(np.ceil(np.interp(ndtri(target), z, np.sqrt(self.x[around])) ** 2))


@dataclass(frozen=True)
class PowerResult:
    """There are no curves unless the `parent` test's status is `ok`."""

    parent: ContrastTest
    """`ssa_overlap` on all of the parent's spikes."""
    by_spikes: PowerCurve | None = None
    by_effect: PowerCurve | None = None
    effect_spikes: int | None = None
    """The size of the data sets in `by_effect`."""
    flags: tuple[str, ...] = ()


def _all_tests(
    y: Floats, m: Floats, clock: Ints, n_lags: int, block_size: int, distance: float
) -> dict[str, MeanContrasts]:
    fragments = paper_fragments(clock.astype(float), block_size)
    tests, sums, mean = paper_tests(y, fragments, n_lags), running_sums(m), m.mean(axis=1)
    null = {"ssa": mean} | {name: each.test(sums).estimate for name, each in fragments.items()}
    tests |= {f"{name}_adjusted": tests[name].adjusted(shift) for name, shift in null.items()}
    return tests | {"ssa_overlap": Overlap.of_data_sets(y, clock, distance).means().adjusted(mean)}


def postspike_power(
    spike_times: ArrayLike,
    signal: RectifiedSignal,
    *,
    sample_sizes: Sequence[int] | None = None,
    effect_sizes: Sequence[float] = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0),
    effect_spikes: int | None = None,
    thinning: Thinning = "jitter",
    effect_window: Window = (0.006, 0.016),
    jitter: float = 0.03,
    autocovariances: int = 4,
    block_size: int = 20,
    epochs: ArrayLike | None = None,
    observed: ArrayLike | None = None,
    threshold: Threshold | None = None,
    alternative: Alternative = "two-sided",
    confidence_level: float = 0.95,
    n_resamples: Resamples = "auto",
    rng: Rng = None,
) -> PowerResult:
    """How often each fixed-window test finds the parent's effect, by sample and effect size.

    The keywords are the settings of the `postspike_power` analysis. `n_resamples` is the number
    of data sets at each point, and `auto` is the paper's 2,000. `observed` is as for `postspike`.
    """
    sample_sizes = [] if sample_sizes is None else list(sample_sizes)
    _check(sample_sizes, effect_sizes, effect_spikes, thinning)
    count = most_resamples(n_resamples)
    count = min(count, _PAPER_DATA_SETS) if is_auto(n_resamples) else count
    check_jitter(signal, jitter)
    edges = effect_edges(signal, effect_window)
    reach = int(edges.min()), int(edges.max())
    passing = threshold.passing(signal, *reach) if threshold else None
    spikes = place_spikes(spike_times, signal, epochs, observed)
    pair = Pair(signal, spikes, passing, edges, reach, jitter)
    n, streams = len(pair.triggers), as_streams(rng)
    if n < _FEWEST_BLOCKS * BLOCK:
        return PowerResult(ContrastTest(n, status="too_few_spikes" if n else pair.selection.status))
    if not pair.can_jitter:
        return PowerResult(ContrastTest(n, status="no_room_to_jitter"))
    whole = pair.overlap_means(adjust=True)
    test = whole.test(alternative, signal.resolution)
    test = test.flagged(**contrast_cautions(pair, whole, adjusted=True))
    test = replace(test, flags=(*channel_flags(pair), *test.flags))
    if test.status != "ok":
        return PowerResult(test)
    parent, distance = Parent.of(pair), pair.overlap_distance(edges)

    def point(n_spikes: int, effect: float) -> Bools:
        def draw(generator: np.random.Generator, size: int, items: Ints) -> Floats:
            samples = parent.data_sets(generator, size, n_spikes, effect, thinning)
            flat, clock = samples.reshape(size, -1), strung_together(samples)
            y, m = parent.y[flat], parent.m[flat]
            tests = _all_tests(y, m, clock, autocovariances, block_size, distance)
            p = [tests[name].p(alternative, signal.resolution) for name in FIXED_WINDOW_TESTS]
            return np.array([p])

        p = draw_until_settled(
            draw,
            n_items=1,
            settled=lambda draws, items: np.zeros(1, dtype=bool),
            n_resamples=count,
            streams=streams.child(f"{n_spikes} spikes", f"effect {effect:g}"),
            block_size=bounded_block(_CACHED_ARRAYS * n_spikes),
        )[0]
        return p <= 1 - confidence_level

    def curve(x: Sequence[float], points: Sequence[tuple[int, float]]) -> PowerCurve:
        rejected = np.stack([point(*each) for each in points], axis=1)
        by_test = dict(zip(FIXED_WINDOW_TESTS, rejected, strict=True))
        return PowerCurve(np.array(x, dtype=float), by_test)

    sizes = sorted(set(sample_sizes or [_whole_blocks(n * share) for share in _SIZE_SHARES]))
    effects, half = sorted(set(effect_sizes)), effect_spikes or _whole_blocks(n / 2)
    by_spikes = curve(sizes, [(size, 1.0) for size in sizes])
    by_effect = curve(effects, [(half, effect) for effect in effects])
    flags = ("uncertain_parent",) if abs(test.t) < _CLEAR_PARENT_T else ()
    return PowerResult(test, by_spikes, by_effect, half, flags)


def _whole_blocks(n_spikes: float) -> int:
    return BLOCK * max(1, int(n_spikes // BLOCK))


def _check(
    sample_sizes: Sequence[int],
    effect_sizes: Sequence[float],
    effect_spikes: int | None,
    thinning: str,
) -> None:
    sizes = [*sample_sizes, effect_spikes or BLOCK]
    if any(size < BLOCK or size % BLOCK for size in sizes):
        raise InputError(f"sample_sizes and effect_spikes must be multiples of {BLOCK} spikes.")
    if not len(effect_sizes) or not all(0 <= size <= 1 for size in effect_sizes):
        raise InputError("effect_sizes must be shares of the parent's effect, from 0 to 1.")
    if thinning not in ("jitter", "reflection"):
        raise InputError(f"thinning is {thinning!r}. Choose jitter or reflection.")
