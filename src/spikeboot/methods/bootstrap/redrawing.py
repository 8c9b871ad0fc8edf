"""How a bootstrap redraws observations: one by one, in strata, in clusters or in blocks."""

from functools import partial
from numbers import Integral
from typing import Literal

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.bootstrap.crossed import Crossed
from spikeboot.methods.bootstrap.jackknife import by_cell, without_each
from spikeboot.methods.bootstrap.limits import Redrawing
from spikeboot.methods.shared.estimates import sd_and_undefined
from spikeboot.methods.statistics.binding import Bound
from spikeboot.methods.statistics.cautions import bootstrap_cautions
from spikeboot.methods.statistics.names import usual_interval
from spikeboot.methods.statistics.reuse import reused
from spikeboot.methods.statistics.samples import Samples, columns, tie_scale
from spikeboot.methods.statistics.summaries import Summary
from spikeboot.resampling.budget import bounded_block
from spikeboot.resampling.corrections import acceleration
from spikeboot.resampling.schemes import as_weights, bootstrap_indices
from spikeboot.resampling.streams import Streams
from spikeboot.resampling.structured import (
    Nested,
    SharedTrials,
    block_length_for,
    crossed,
    moving_block_indices,
)

BlockLength = int | Literal["auto"] | None

_INNER_RESAMPLES = 50
_MOST_GROUPS = 1000
_DIRECT_BLOCK = 1000
_QUANTILES = ("median", "quantile")


def redrawing(bound: Bound, block_length: BlockLength, streams: Streams) -> Redrawing | None:
    """None where there are too few observations, clusters or blocks to draw from."""
    samples = bound.samples
    if min(samples.sizes) < 2:
        return None
    length = _block_length(samples, block_length)
    shared = samples.shared if samples.clusters else None
    design = Nested(samples.membership, samples.strata, samples.clusters, whole=bool(shared))
    trials = shared and SharedTrials(samples.membership, shared.trial, shared.peers)
    groups, cell_of_group = design.outermost, design.cell_of_outermost
    independent = min((_independent(design, rows) for rows in _rows(samples)), key=lambda n: n[1])
    if trials:
        independent = min(independent, _independent(trials.nested, slice(None)), key=lambda n: n[1])
    if length > 1:
        groups = np.arange(samples.n) // length
        cell_of_group = np.zeros(groups[-1] + 1, dtype=np.intp)
        independent = samples.n / length, samples.n / length - 1
    if independent[1] < 1:
        return None
    summary, dependent = bound.make(), bool(samples.clusters) or length > 1
    structured = block_length is not None or dependent or bool(samples.strata.any())
    direct = summary.can_redraw and not structured
    layers, smooth = crossed(samples.membership, samples.strata), bound.family not in _QUANTILES
    both = trials and Crossed(summary, design, trials, streams)

    in_bytes = summary.takes_bytes and not dependent
    # No ordinary resample holds an observation 256 times.
    tallies = reused(lambda rng, size: design.weights(rng, size).astype(np.uint8, "F"), layers)

    def redraw(rng: np.random.Generator, size: int) -> Floats:
        if in_bytes:
            return tallies(rng, size)
        return design.weights(rng, size)

    def of_weights(rng: np.random.Generator, weights: Floats, errors: bool) -> Floats:
        if not errors or summary.has_errors:
            return summary(weights, errors)
        return np.stack([summary(weights)[0], _inner_errors(rng, summary, weights, layers)])

    def draw(rng: np.random.Generator, size: int, errors: bool) -> Floats:
        if direct:
            return summary.redraw(rng, size, errors)
        if both:
            values = summary(both.weights(rng, size))
            # A quantile moves in jumps, and whole recordings vary in ways that the pilot mixes up.
            return both.drawn_in(values) if smooth and samples.splits_trials else values
        if block_length is None or errors:
            return of_weights(rng, redraw(rng, size), errors)
        return summary.in_order(moving_block_indices(rng, size, samples.n, length))

    def observe(errors: bool) -> Floats:
        if errors and dependent:
            raise InputError(
                "Studentising needs independent observations, so it can't be used with `clusters` "
                "or `block_length`. Leave the choice to the default."
            )
        whole = np.ones((1, samples.n), np.uint8 if in_bytes and not direct else float)
        if not errors or summary.has_errors:
            return summary(whole, errors)[:, 0]
        # The resamples' own errors are rough, but this one scales the whole interval.
        rng, size = streams.child("error").block(0), bounded_block(samples.n)
        draws = [summary(design.weights(rng, size))[0] for _ in range(0, 2000, size)]
        return np.stack([summary(whole)[0, 0], _spread(np.vstack(draws))])

    def accelerate() -> Floats:
        merged, cells = groups, cell_of_group
        if bound.family == "custom" and len(cells) > _MOST_GROUPS:
            merged, cells = _merge_groups(streams.child("jackknife").block(0), groups, cells)
        return acceleration(by_cell(without_each(summary, merged), cells))

    copied = samples.arrays if bound.family == "custom" else ()
    width = max((columns(array).shape[1] for array in copied), default=1)
    return Redrawing(
        observe,
        draw,
        accelerate,
        partial(tie_scale, arrays=samples.arrays),
        usual_interval(bound.name, paired=samples.paired, structured=structured),
        np.bincount(cell_of_group) if not samples.clusters else np.bincount(layers),
        independent,
        _DIRECT_BLOCK if direct else bounded_block(samples.n * width),
        samples.flags,
        dependent,
        summary.bounds,
        smooth=smooth,
        marks=bootstrap_cautions(bound, independent[1] + 1, length),
        share_of_trials=both.share_of_trials if both else None,
    )


def _rows(samples: Samples) -> list[slice]:
    ends = np.cumsum(samples.sizes).tolist()
    return [slice(end - size, end) for end, size in zip(ends, samples.sizes, strict=True)]


def _independent(design: Nested, rows: slice) -> tuple[float, float]:
    """How many outermost things one sample holds, and that less the cells they are drawn from."""
    held = np.flatnonzero(np.bincount(design.outermost[rows]))
    cells = int(np.count_nonzero(np.bincount(design.cell_of_outermost[held])))
    return len(held), len(held) - cells


def _block_length(samples: Samples, given: BlockLength) -> int:
    if given is None:
        return 1
    if len(samples.sizes) > 1 or samples.clusters or samples.strata.any():
        raise InputError("block_length: it needs one series, with no groups, strata or clusters.")
    if samples.dropped or any(np.isnan(array).any() for array in samples.arrays):
        raise InputError("block_length: the series has missing values. Use a stretch without gaps.")
    if given == "auto":
        # Twice what suits a variance, since for limits its bias matters more than its noise.
        length = 2 * block_length_for(np.column_stack(samples.arrays))
        return max(1, min(round(length), samples.n // 4))
    if not isinstance(given, Integral) or not 1 <= given <= samples.n // 2:
        raise InputError(
            f"block_length is {given!r}. Give 'auto', or a whole number from 1 to "
            f"{samples.n // 2}, which is half the series."
        )
    return int(given)


def _inner_errors(
    rng: np.random.Generator, summary: Summary, weights: Floats, cell: Ints
) -> Floats:
    """Each resample's standard error, from resampling it in turn."""
    order, errors = np.argsort(cell, kind="stable"), []
    for row in weights:
        held = np.repeat(order, row[order].astype(np.intp))
        inner = held[bootstrap_indices(rng, _INNER_RESAMPLES, cell[held])]
        errors.append(_spread(summary(as_weights(inner, len(row)))[0]))
    return np.array(errors)


def _spread(draws: Floats) -> Floats:
    return sd_and_undefined((draws - np.fmax.reduce(draws)).T)[:, 0]


def _merge_groups(rng: np.random.Generator, groups: Ints, cells: Ints) -> tuple[Ints, Ints]:
    """Fewer, random groups within each cell: their sums have the same acceleration."""
    each = max(2, _MOST_GROUPS // (int(cells.max()) + 1))
    merged = crossed(cells, rng.permutation(len(cells)) % each)
    return merged[groups], cells[np.unique(merged, return_index=True)[1]]
