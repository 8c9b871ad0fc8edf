"""The centre and width of a map's highest field, with limits from redrawn stretches of time."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.methods.rate_map.binned import Behaviour
from spikeboot.methods.rate_map.grid import patches_at
from spikeboot.methods.shared.estimates import Estimate, raised
from spikeboot.resampling.budget import Resamples, bounded_block
from spikeboot.resampling.evidence import PercentileLimits
from spikeboot.resampling.intervals import (
    normal_multiplier,
    quantiles,
    student_multiplier,
    tail_levels,
)
from spikeboot.resampling.sampling import draw_until_settled, percentiles_settled
from spikeboot.resampling.streams import Streams

STRETCHES = 30
_BACKGROUND = 0.1
"""The quantile of a map's rates from which a field's height is measured."""
_FEWEST_VISITS = 4
_RIVAL = 0.5
"""Bins above the level elsewhere are another field if they have this share of its area."""


class Field:
    """The bins around the peak that are above half its height, in the map or in a redrawn one."""

    def __init__(self, behaviour: Behaviour, counts: Floats, seconds: Floats) -> None:
        self._behaviour, self._known = behaviour, _without_holes(behaviour).ravel()
        peak = int(np.nanargmax(behaviour.rates(counts, seconds)))
        # A circle is cut opposite the peak.
        self._roll = behaviour.size // 2 - peak if behaviour.period else 0
        places = np.reshape(np.meshgrid(*behaviour.centres, indexing="ij"), (-1, behaviour.size))
        self._places = places - self._roll * behaviour.widths[0]
        rates = self._rates(counts[None], seconds[None])
        self._near = np.arange(behaviour.size) == peak + self._roll
        patch, level = self._patches(rates)
        self._near = patch.ravel()
        self.bins = np.roll(self._near, -self._roll)
        self.is_flat = not self._near.any()
        self.has_rival = np.sum(rates > level) >= (1 + _RIVAL) * self._near.sum()
        self.is_cut = not behaviour.period and any(
            np.any(patch & np.isnan(outer)) for outer in _neighbours(rates)
        )

    def __call__(self, counts: Floats, seconds: Floats) -> Floats:
        """(coordinates of the centre and then the width, maps), from (maps, bins)."""
        rates, widths = self._rates(counts, seconds), self._behaviour.widths
        patch, level = self._patches(rates)
        heights = np.where(patch, rates - level, 0).reshape(len(rates), -1)
        size = patch.reshape(len(rates), -1).sum(axis=1).astype(float)
        # The level is crossed between two bins' centres, but seldom half way.
        for outer in _neighbours(rates):
            edge = np.flatnonzero(patch & (outer <= level))
            row, inner = edge // self._behaviour.size, rates.take(edge)
            share = (inner - level.take(row)) / (inner - outer.take(edge))
            size += np.bincount(row, share - 0.5, len(rates)) / len(widths)
        size = np.where(heights.any(axis=1), size * widths.prod(), np.nan)
        with np.errstate(invalid="ignore"):
            centre = self._places @ heights.T / heights.sum(axis=1)
            return np.vstack([centre, size if len(widths) == 1 else 2 * np.sqrt(size / np.pi)])

    def _rates(self, counts: Floats, seconds: Floats) -> Floats:
        rates = self._behaviour.rates(counts, seconds, self._known)
        rates = np.roll(rates, self._roll, axis=1) if self._roll else rates
        return rates.reshape(-1, *self._behaviour.shape)

    def _patches(self, rates: Floats) -> tuple[Bools, Floats]:
        flat, rows = rates.reshape(len(rates), -1), np.arange(len(rates))
        near = np.flatnonzero(self._near)
        peaks = near[np.fmax(flat[:, near], -1).argmax(axis=1)]
        lowest = (_BACKGROUND * np.isfinite(flat).sum(axis=1)).astype(int)
        level = (flat[rows, peaks] + np.sort(flat, axis=1)[rows, lowest]) / 2
        level = level.reshape(-1, *[1] * (rates.ndim - 1))
        return patches_at(rates > level, peaks), level


def _neighbours(rates: Floats) -> Iterator[Floats]:
    """For each direction, the rate one bin further on: NaN beyond the map."""
    for axis in range(1, rates.ndim):
        for here, there in permutations([slice(1, None), slice(-1)]):
            outer = np.full(rates.shape, np.nan)
            outer.swapaxes(0, axis)[here] = rates.swapaxes(0, axis)[there]
            yield outer


def _without_holes(behaviour: Behaviour) -> Bools:
    """A bin that the path happened to miss doesn't split a field, or count against its size."""
    from scipy.ndimage import binary_closing

    visited = behaviour.occupancy > 0
    return visited if visited.all() else visited | binary_closing(visited, iterations=2)


def field_estimates(
    behaviour: Behaviour,
    events: Ints,
    *,
    confidence_level: float,
    n_resamples: Resamples,
    streams: Streams,
) -> list[Estimate] | None:
    """Each coordinate of the centre, and then the width. None if the map is flat."""
    labels, seconds = behaviour.in_parts(STRETCHES)
    counts = np.bincount(labels[events], minlength=seconds.size).reshape(seconds.shape) * 1.0
    field = Field(behaviour, counts.sum(axis=0), seconds.sum(axis=0))
    if field.is_flat:
        return None
    values = field(counts.sum(axis=0)[None], seconds.sum(axis=0)[None])
    inside = counts[:, field.bins].sum(axis=1)
    visits = inside.sum() ** 2 / max(inside @ inside, 1)
    df = max(visits - 1, 1)
    widening = student_multiplier(confidence_level, df) / normal_multiplier(confidence_level)
    widening *= np.sqrt(1 + 1 / df)

    def draw(rng: np.random.Generator, size: int, _: Ints) -> Floats:
        picks = rng.integers(STRETCHES, size=(size, STRETCHES))
        picks += STRETCHES * np.arange(size)[:, None]
        weights = np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape) * 1.0
        # Noise biases a width, and in the estimate as in the draws. Random signs make the limits
        # symmetric, so that they allow for the bias on whichever side it lies.
        errors = (field(weights @ counts, weights @ seconds) - values) * rng.choice([-1, 1], size)
        return (values + widening * errors)[None]

    draws = draw_until_settled(
        draw,
        n_items=1,
        settled=percentiles_settled(confidence_level),
        n_resamples=n_resamples,
        streams=streams,
        block_size=bounded_block(16 * behaviour.size),
    )[0]
    levels = tail_levels(confidence_level)
    flags = raised(
        few_visits=visits < _FEWEST_VISITS,
        several_fields=field.has_rival,
        field_at_edge=field.is_cut,
    )
    *centre, width = (
        Estimate(
            value,
            ci_low=low,
            ci_high=high,
            n_resamples=len(own),
            flags=flags,
            bootstrap=PercentileLimits(own, levels),
        )
        for value, (low, high), own in zip(
            values[:, 0].tolist(), quantiles(draws, levels).tolist(), draws, strict=True
        )
    )
    if behaviour.period:
        centre = [_on_the_circle(centre[0], behaviour.period)]
    return [*centre, replace(width, ci_low=max(width.ci_low, 0.0))]


def _on_the_circle(angle: Estimate, period: float) -> Estimate:
    """The interval runs upwards from `ci_low`, through 0 if need be."""
    whole = angle.ci_high - angle.ci_low >= period
    low, high = (0.0, period) if whole else (angle.ci_low % period, angle.ci_high % period)
    return replace(angle, estimate=angle.estimate % period, ci_low=low, ci_high=high)
