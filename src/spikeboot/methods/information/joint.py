"""Quantised responses, and the information in them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.information.kernels import (
    FIELD_VALUES,
    dealt_terms,
    packed_counts,
    shuffled_terms,
    weighted_terms,
)
from spikeboot.methods.shared.shuffles import first_places
from spikeboot.methods.shared.trial_counts import Design, bootstrap_counts

MOST_CELLS = 50_000_000
_MOST_RUNNING = 250_000
"""Running counts are kept for at most so many trials by stimuli."""
_SAME_RESPONSE = 1e-12
"""Responses closer than this share of the largest differ by rounding alone."""


def quantise(responses: Floats, bins: int | None) -> Ints:
    """One unit's response bins, from 0: a bin a value, or at most `bins` of near equal occupancy.

    Equal responses are never split. Each bin takes values until it is nearest its fair share of
    the trials that remain, so a commonest value (often 0) doesn't use up several bins.
    """
    values = np.sort(responses)
    new = values[1:] - values[:-1] > _SAME_RESPONSE * max(-values[0], values[-1])
    codes = values[:-1][new].searchsorted(responses)
    if bins is None or new.sum() < bins:
        return codes
    ends, lasts, taken = np.cumsum(np.bincount(codes)), [-1], 0
    for left in range(bins, 1, -1):
        open_ends = ends[lasts[-1] + 1 : len(ends) - left + 1]
        lasts.append(
            lasts[-1] + 1 + int(np.abs(open_ends - taken - (ends[-1] - taken) / left).argmin())
        )
        taken = ends[lasts[-1]]
    return np.searchsorted(lasts[1:], codes)


@dataclass(frozen=True)
class Joint:
    """The response bins, (units, trials), of units that share a design."""

    design: Design
    bins: Ints

    @classmethod
    def of(cls, design: Design, bins: int | None) -> "Joint":
        joint = cls(design, np.array([quantise(unit, bins) for unit in design.values]))
        if (cells := int(joint.n_bins.max()) * len(design.cells)) > MOST_CELLS:
            raise InputError(
                f"bins: stimuli and responses form {cells:,} combinations, and at most "
                f"{MOST_CELLS:,} can be analysed. Set `bins`, and check the stimulus column."
            )
        return joint

    @property
    def n(self) -> int:
        return self.bins.shape[1]

    @cached_property
    def n_bins(self) -> Ints:
        return self.bins.max(axis=1) + 1

    @cached_property
    def _table(self) -> Floats:
        counts = np.arange(self.n + 1.0)
        return counts * np.log2(np.maximum(counts, 1))

    @cached_property
    def _order(self) -> Ints:
        return np.argsort(self.bins.astype(np.min_scalar_type(self.n)), axis=1, kind="stable")

    @cached_property
    def _places(self) -> Ints:
        return (self.bins * len(self.design.cells)).astype(np.uint32)

    @cached_property
    def _margins(self) -> Floats:
        """The terms that shuffling leaves alone."""
        responses = np.array([self._table[np.bincount(unit)].sum() for unit in self.bins])
        return self._table[-1] - responses - self._table[self.design.counts].sum()

    @cached_property
    def raw(self) -> Floats:
        """Equation 1, in bits."""
        return self.shuffled(self.design.labels[None], np.arange(len(self.bins)))[:, 0, 0]

    def _tables(self) -> Iterator[Ints]:
        """Each unit's counts, (bins, stimuli)."""
        stimuli = len(self.design.cells)
        for cells, bins in zip(
            self._places + self.design.labels, self.n_bins.tolist(), strict=True
        ):
            yield np.bincount(cells, minlength=bins * stimuli).reshape(bins, stimuli)

    @cached_property
    def analytic_bias(self) -> Floats:
        """Panzeri and Treves's first-order term, over the occupied bins."""
        occupied = np.array([np.count_nonzero(counts) for counts in self._tables()])
        return (occupied - self.n_bins - len(self.design.cells) + 1) / (2 * self.n * np.log(2))

    @cached_property
    def confusions(self) -> Ints:
        """Errors of the best guess of stimulus from response, or the reverse if that has fewer."""
        right = [
            max(counts.max(axis=0).sum(), counts.max(axis=1).sum()) for counts in self._tables()
        ]
        return self.n - np.array(right)

    def shuffled(self, stimuli: Ints, items: Ints) -> Floats:
        """(items, 1, arrangements), for (arrangements, trials) of stimulus labels."""
        terms = shuffled_terms(stimuli.astype(np.uint32), self._places[items], self._table)
        return np.maximum(terms + self._margins[items, None], 0)[:, None] / self.n

    def dealt(self, stimuli: Ints, items: Ints) -> Floats:
        """The same for shuffles, which don't care that the responses are put in order first."""
        stimuli, kinds = stimuli.astype(np.uint32, copy=False), len(self.design.cells)
        fits = self.design.counts.max() < FIELD_VALUES and self.n * kinds <= _MOST_RUNNING
        quick = (self.n_bins[items] * kinds <= 2 * self.n) & fits
        terms = np.empty((len(items), len(stimuli)))
        if quick.any():
            terms[quick] = dealt_terms(stimuli, items[quick], *self._runs, *self._packed)
        if not quick.all():
            terms[~quick] = shuffled_terms(stimuli, self._sorted_places[items[~quick]], self._table)
        return np.maximum(terms + self._margins[items, None], 0)[:, None] / self.n

    @cached_property
    def _packed(self) -> tuple[Ints, Floats]:
        return packed_counts(self.design.counts, self._table)

    @cached_property
    def _runs(self) -> tuple[Ints, Ints]:
        """Where each unit's bins start in the list, and the list of where sorted bins end."""
        ends = np.concatenate([np.bincount(unit).cumsum() for unit in self.bins])
        ends += first_places(self.design.values).repeat(self.n_bins)
        return np.append(0, self.n_bins.cumsum()), (ends % self.n).astype(np.uint32)

    @cached_property
    def _sorted_places(self) -> Ints:
        rows = zip(np.sort(self._places, axis=1), first_places(self.design.values), strict=True)
        return np.array([np.roll(row, first) for row, first in rows])

    def relabelled(self, stimuli: Ints, items: Ints) -> Floats:
        """The same, for labellings that may have other stimuli, or more trials of some."""
        table, width = self._table, stimuli.max() + 1
        # The kernel takes the number of stimuli from the first row.
        rows = np.vstack([np.full(self.n, width - 1), stimuli]).astype(np.uint32)
        terms = shuffled_terms(rows, (self.bins[items] * width).astype(np.uint32), table)[:, 1:]
        moved = table[self.design.counts].sum() - [table[np.bincount(row)].sum() for row in stimuli]
        return np.maximum(terms + moved + self._margins[items, None], 0)[:, None] / self.n

    def bootstrap(self, generator: np.random.Generator, size: int, items: Ints) -> Floats:
        """(items, 1, size), from stimulus-response pairs drawn with replacement."""
        design, table = self.design, self._table
        weights = np.zeros((self.n + 1, size), np.uint8)
        weights[:-1] = bootstrap_counts(generator, size, np.array([self.n])).T
        room = np.empty((self.n, size), np.uint16 if self.n < 2**16 else np.uint32)
        stimuli = sum(table[weights[span].sum(axis=0, dtype=room.dtype)] for span in design.spans)
        order, bins = self._order[items], self.bins[items]
        terms = weighted_terms(weights, order, bins, design.labels, table, room)
        return ((terms + (table[-1] - stimuli)) / self.n)[:, None]
