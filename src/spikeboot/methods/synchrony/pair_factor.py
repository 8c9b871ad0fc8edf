"""A factor of pairs, built from an attribute of their two units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError

MOST_LEVELS = 37
ENOUGH_ARRANGEMENTS = 100
_USUAL_STEPS = (8, 12, 10, 16, 18)
"""Steps in a period with which stimuli are commonly spaced. The first is the paper's."""


@dataclass(frozen=True)
class PairFactor:
    kinds: Ints
    """A code a unit, shared by the units that have the same value of the attribute."""
    levels: Ints
    """(kinds, kinds): the index into `names` of a pair of units of those kinds."""
    names: tuple[str, ...]

    def level_of(self, pairs: Ints) -> Ints:
        return self.levels[self.kinds[pairs[:, 0]], self.kinds[pairs[:, 1]]]

    @cached_property
    def n_arrangements(self) -> int:
        """The different factors that shuffles of the units give, counted up to ENOUGH_ARRANGEMENTS.

        There can be far fewer than orders of the attribute: turning every angle, or exchanging two
        electrodes' names, leaves each pair at its level.
        """
        table = self.levels[np.ix_(self.kinds, self.kinds)].astype(np.int8)
        np.fill_diagonal(table, 0)
        # Exchanging the first two units and moving all along by one reach every order.
        order = np.arange(len(table))
        moves = [np.ix_(move, move) for move in (np.r_[1, 0, order[2:]], np.roll(order, 1))]
        seen, pending = {table.tobytes()}, [table]
        while pending and len(seen) < ENOUGH_ARRANGEMENTS:
            table = pending.pop()
            for moved in (table[move] for move in moves):
                if (key := moved.tobytes()) not in seen:
                    seen.add(key)
                    pending.append(moved)
        return min(len(seen), ENOUGH_ARRANGEMENTS)


def angle_difference(
    angles: ArrayLike, *, period: float = 180.0, resolution: float | None = None
) -> PairFactor:
    """The circular difference of the units' angles, to the nearest multiple of `resolution`.

    By default, angles on a usual grid keep their differences, and others get an eighth of `period`.
    """
    values = np.asarray(angles, dtype=float)
    if values.ndim != 1 or not np.isfinite(values).all():
        raise InputError("angles must hold one finite number of degrees a unit.")
    if not period > 0 or (resolution is not None and not resolution > 0):
        raise InputError("period and resolution must be positive numbers of degrees.")
    values, kinds = np.unique(np.round(values % period, 9) % period, return_inverse=True)
    apart = np.abs(values[:, None] - values)
    apart = np.minimum(apart, period - apart)
    width = resolution or _usual_resolution(apart, period)
    steps = np.floor(apart / width + 0.5 + 1e-9)
    present = _present(steps, kinds)
    if len(present) > MOST_LEVELS:
        raise InputError(
            f"resolution is {width:g}°, which gives {len(present)} levels of the pair factor. "
            f"Raise it until there are at most {MOST_LEVELS}."
        )
    names = tuple(f"{min(step * width, period / 2):g}" for step in present)
    return PairFactor(kinds, np.searchsorted(present, steps), names)


def _present(table: np.ndarray, kinds: Ints) -> np.ndarray:
    """The entries of a table by kinds that some pair of units has."""
    first, second = np.triu_indices(len(kinds), 1)
    return np.unique(table[kinds[first], kinds[second]])


def _usual_resolution(apart: Floats, period: float) -> float:
    for steps in _USUAL_STEPS:
        position = apart * steps / period
        if np.allclose(position, np.round(position), rtol=0, atol=1e-6):
            return period / steps
    return period / _USUAL_STEPS[0]


def same_or_different(labels: ArrayLike) -> PairFactor:
    """Whether the two units have the same label, such as an electrode or a cell type."""
    values = np.asarray(labels)
    if values.ndim != 1 or np.any(values != values):
        raise InputError("labels must hold one label a unit, with none missing.")
    distinct, kinds = np.unique(values, return_inverse=True)
    differ = 1 - np.eye(len(distinct), dtype=int)
    present = _present(differ, kinds)
    names = tuple(("same", "different")[level] for level in present)
    return PairFactor(kinds, np.searchsorted(present, differ), names)
