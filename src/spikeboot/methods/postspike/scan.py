"""The largest T over latencies and widths, with a p-value that allows for the search."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.postspike.contrast_tests import ContrastTest, MeanContrasts
from spikeboot.methods.postspike.overlap import Overlap
from spikeboot.methods.postspike.signal import RectifiedSignal, Window
from spikeboot.resampling.budget import Resamples, most_resamples
from spikeboot.resampling.evidence import TailCounts
from spikeboot.resampling.pvalues import Alternative, count_tails, monte_carlo_test
from spikeboot.resampling.streams import Streams

_STEPS_PER_WIDTH = 4
MOST_WINDOWS = 1000


@dataclass(frozen=True)
class Scan:
    """`test` is that of the best window, with the p-value of the whole search."""

    test: ContrastTest
    latency: float = np.nan
    """The centre of the best window."""
    width: float = np.nan
    windows: Floats | None = None
    """(windows, 2): each window's centre and width."""
    t: Floats | None = None
    n_resamples: int | None = None
    evidence: TailCounts | None = None

    @property
    def window(self) -> Window:
        return self.latency - self.width / 2, self.latency + self.width / 2

    @property
    def strongest_latency(self) -> float:
        """Where |T| is largest. A one-sided search may have chosen a flank of that effect."""
        if self.windows is None or self.t is None:
            return np.nan
        return float(self.windows[np.nanargmax(np.abs(self.t)), 0])


def scan_windows(
    signal: RectifiedSignal, latencies: Window, widths: Sequence[float]
) -> tuple[Floats, Ints]:
    """Centres and widths, and their contrast edges. Windows too narrow for the rate are skipped."""
    if not len(widths) or min(widths) <= 0 or not latencies[0] <= latencies[1]:
        raise InputError("Give scan_latencies as [start, stop], and positive scan_widths.")
    span = latencies[1] - latencies[0]
    counts = [int(np.ceil(_STEPS_PER_WIDTH * span / width - 1e-9)) + 1 for width in widths]
    if sum(counts) > MOST_WINDOWS:
        raise InputError(
            f"scan_latencies and scan_widths give {sum(counts):,} windows, and the most is "
            f"{MOST_WINDOWS:,}. Shorten the range or drop the narrowest width. Times are seconds."
        )
    centres = np.concatenate([np.linspace(*latencies, count) for count in counts])
    sizes = np.repeat(widths, counts)
    edges = signal.contrast_edges(np.column_stack([centres - sizes / 2, centres + sizes / 2]))
    usable = np.all(np.diff(edges) > 0, axis=1)
    return np.column_stack([centres, sizes])[usable], edges[usable]


def strongest_window(
    windows: Floats,
    means: MeanContrasts,
    overlap: Overlap,
    *,
    resolution: float,
    alternative: Alternative,
    n_resamples: Resamples,
    streams: Streams,
) -> Scan:
    """Compare the best window with the best of normal draws that have the windows' covariance.

    Jittered spikes would not do: they break up bursts, and so understate the variance.
    """
    from scipy.special import ndtri

    p = means.p(alternative, resolution)
    tested = np.flatnonzero(~np.isnan(p))
    if not len(tested):
        return Scan(means.test(alternative, resolution))
    t = means.estimate / np.where(np.isnan(p), np.nan, means.se)
    # Windows differ in degrees of freedom, so the search is judged by p. Far in the tail those
    # differences swamp p, so the effect is placed by T.
    best = int(np.nanargmax({"two-sided": np.abs(t), "greater": t, "less": -t}[alternative]))
    least = float(p[tested].min())
    test = means.test(alternative, resolution, best)
    found = Scan(test, float(windows[best, 0]), float(windows[best, 1]), windows, t)
    bonferroni = len(tested) * least
    if bonferroni < 1 / (most_resamples(n_resamples) + 1):  # below anything the draws could show
        return replace(found, test=replace(test, p=bonferroni))
    root, tails = overlap.correlation_root(tested), count_tails(alternative)

    def draw(generator: np.random.Generator, size: int, items: Ints) -> Floats:
        z = root @ generator.standard_normal((len(tested), size))
        return np.max(np.abs(z) if tails == 2 else z, axis=0)[None, None]

    result = monte_carlo_test(
        draw,
        [[-ndtri(least / tails)]],
        scale=1.0,
        alternative="greater",
        n_resamples=n_resamples,
        streams=streams,
    )
    return replace(
        found,
        test=replace(test, p=float(result.p[0, 0])),
        n_resamples=int(result.n_resamples[0, 0]),
        evidence=result.evidence(),
    )
