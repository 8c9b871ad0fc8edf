"""The jackknife: a statistic without each observation, or each cluster, in turn."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.statistics.binding import Statistic, bind
from spikeboot.methods.statistics.samples import Clusters, Data, shaped
from spikeboot.methods.statistics.summaries import Summary
from spikeboot.resampling.budget import bounded_block
from spikeboot.resampling.nulls.arrangements import cells
from spikeboot.resampling.structured import Nested


@dataclass(frozen=True)
class JackknifeResult:
    """Each value is a number, or an array for a vector statistic."""

    estimate: Any
    se: Any
    bias: Any
    n: int
    status: str = "ok"
    flags: tuple[str, ...] = ()
    distribution: Floats = field(default_factory=lambda: np.zeros(0), repr=False)
    """The values without each observation or cluster, along the last axis."""


def jackknife(
    data: Data,
    statistic: Statistic = "mean",
    *,
    quantile: float | None = None,
    paired: bool = False,
    strata: ArrayLike | None = None,
    clusters: Clusters = None,
) -> JackknifeResult:
    """The jackknife's standard error and bias, with the arguments of `bootstrap`.

    With `clusters`, each outermost one is left out whole.
    """
    bound = bind(
        data, statistic, quantile=quantile, paired=paired, strata=strata, clusters=clusters
    )
    samples, shape = bound.samples, bound.shape
    empty = shaped(np.full(shape or 1, np.nan), shape)
    if min(samples.sizes) < 2:
        return JackknifeResult(empty, empty, empty, samples.n, "too_few_observations")
    summary, design = bound.make(), Nested(samples.membership, samples.strata, samples.clusters[:1])
    has_peers = np.bincount(design.cell_of_outermost)[design.cell_of_outermost] > 1
    if not np.bincount(samples.membership, has_peers[design.outermost]).all():
        return JackknifeResult(empty, empty, empty, samples.n, "too_few_observations")
    estimate = summary(np.ones((1, samples.n)))[0, 0]
    values = without_each(summary, design.outermost)
    variance, bias = np.zeros((2, len(estimate)))
    for part in by_cell(values, design.cell_of_outermost):
        variance += (part.shape[1] - 1) * part.var(axis=1)
        bias += (part.shape[1] - 1) * (part.mean(axis=1) - estimate)
    return JackknifeResult(
        shaped(estimate, shape),
        shaped(np.sqrt(variance), shape),
        shaped(bias, shape),
        samples.n,
        "ok" if np.isfinite(variance).any() else "undefined_statistic",
        (*samples.flags, *(["not_smooth"] if bound.family in ("median", "quantile") else [])),
        values if shape else values[0],
    )


def without_each(summary: Summary, groups: Ints) -> Floats:
    """(k, groups): the statistic without each group of rows."""
    count = int(groups.max()) + 1
    if np.array_equal(groups, np.arange(count)) and (values := summary.left_out()) is not None:
        return values.T
    step = bounded_block(len(groups))
    batches = (np.arange(start, min(start + step, count)) for start in range(0, count, step))
    return np.vstack([summary((groups != out[:, None]).astype(float))[0] for out in batches]).T


def by_cell(values: Floats, cell_of_group: Ints) -> list[Floats]:
    """The values of each cell that has something to leave out."""
    order, edges = cells(cell_of_group)
    return [part for part in np.split(values[:, order], edges[1:-1], axis=1) if part.shape[1] > 1]
