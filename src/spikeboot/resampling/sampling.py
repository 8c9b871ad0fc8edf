"""The loop that draws blocks of resamples until each item's limits have settled.

An *item* is what stops on its own, usually a unit. Items share each block's generator, so they can
share one matrix of resampled weights, and none depends on which others are present.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.progress import progress
from spikeboot.resampling.budget import (
    DEFAULT_BLOCK,
    Resamples,
    block_sizes,
    is_auto,
)
from spikeboot.resampling.intervals import (
    percentile_limits_and_errors,
    share_of_width,
    tail_levels,
)
from spikeboot.resampling.room import Room
from spikeboot.resampling.sharing import Draw, share
from spikeboot.resampling.streams import Streams

TARGET_ERROR = 0.02
"""`auto` stops once each limit's Monte Carlo error is this share of the interval's width."""
_DRAWS_PER_TAIL = 25
_GROWTH = 1.4
_FEWEST_AHEAD, _MOST_AHEAD = 4, 32

Settled = Callable[[Floats, Ints], Bools]
"""(draws so far, items) -> which of the items can stop."""


def blocks(
    streams: Streams, total: int, block_size: int
) -> Iterator[tuple[np.random.Generator, int]]:
    """Each block's generator and size. Every resampling loop goes through here."""
    count, ready = -(-total // block_size), list[np.random.Generator]()
    for index, size in enumerate(progress(block_sizes(total, block_size), "resampling", count)):
        if not ready:  # several at once, since a block's work empties the processor's cache
            ahead = min(count, index + min(max(index, _FEWEST_AHEAD), _MOST_AHEAD))
            ready = [streams.block(later) for later in reversed(range(index, ahead))]
        yield ready.pop(), size


@dataclass(frozen=True)
class Draws:
    """Every item's resamples. Items that stopped together share one stacked array."""

    stacks: tuple[Floats, ...]
    stack_of: Ints
    row_of: Ints

    def __len__(self) -> int:
        return len(self.stack_of)

    def __getitem__(self, item: int) -> Floats:
        """One item's (statistics, resamples), in drawing order."""
        return self.stacks[self.stack_of[item]][self.row_of[item]]

    def rows(self, statistic: int) -> list[Floats]:
        """Each item's resamples of one statistic."""
        places = zip(self.stack_of.tolist(), self.row_of.tolist(), strict=True)
        return [self.stacks[stack][row, statistic] for stack, row in places]

    @property
    def counts(self) -> Ints:
        return np.array([stack.shape[-1] for stack in self.stacks], dtype=int)[self.stack_of]

    def apply(self, function: Callable[[Floats], np.ndarray]) -> np.ndarray:
        """Run a function of (items, statistics, resamples) on each stack; give it in item order."""
        starts = np.cumsum([0, *(len(stack) for stack in self.stacks)])
        joined = np.concatenate([function(stack) for stack in self.stacks])
        return joined[starts[self.stack_of] + self.row_of]


def fills_tails(n_resamples: int, level: float) -> bool:
    """Whether enough draws lie beyond a quantile to judge its error."""
    return n_resamples * level >= _DRAWS_PER_TAIL - 1e-6


def percentiles_settled(confidence_level: float) -> Settled:
    levels = tail_levels(confidence_level)

    def settled(draws: Floats, items: Ints) -> Bools:
        if not fills_tails(draws.shape[-1], levels[0]):
            return np.zeros(len(items), dtype=bool)
        return _precise(*percentile_limits_and_errors(draws, levels))

    return settled


def _precise(limits: Floats, errors: Floats) -> Bools:
    # A statistic that is NaN throughout gains nothing from more resamples.
    return ~np.any(share_of_width(errors, limits) > TARGET_ERROR, axis=(1, 2))


def draw_until_settled(
    draw: Draw,
    *,
    n_items: int,
    settled: Settled,
    n_resamples: Resamples,
    streams: Streams,
    block_size: int = DEFAULT_BLOCK,
    minimum: int = 1000,
    room: Room | None = None,
) -> Draws:
    """Draw `n_resamples`, or with `auto` at least `minimum` and then until `settled` says stop."""
    draw, total = share(draw, streams, n_resamples, minimum)
    next_check = min(minimum, total) if is_auto(n_resamples) else total
    active = np.arange(n_items)
    stack_of, row_of = np.zeros(n_items, dtype=int), np.zeros(n_items, dtype=int)
    stacks: list[Floats] = []
    so_far: Floats = np.empty(0)
    drawn = 0
    for generator, size in blocks(streams, total, block_size):
        block = draw(generator, size, active)
        if drawn == so_far.shape[-1]:
            whole_blocks = -(-max(next_check, 1) // block_size) * block_size
            so_far = _with_room(so_far, block, min(total, whole_blocks))
        so_far[..., drawn : drawn + size] = block  # NumPy skips this if it is already there
        drawn += size
        if room:  # even if none is left, since the last offer may not have been taken
            room.offer(so_far[..., drawn:])
        if drawn < so_far.shape[-1]:
            continue
        done = settled(so_far, active) if drawn < total else np.ones(len(active), dtype=bool)
        stack_of[active[done]], row_of[active[done]] = len(stacks), np.arange(done.sum())
        if done.all():
            stacks.append(so_far)
            break
        if done.any():
            stacks.append(so_far[done])
            active, so_far = active[~done], so_far[~done]
        next_check = max(drawn + 1, int(drawn * _GROWTH))
    return Draws(tuple(stacks), stack_of, row_of)


def _with_room(so_far: Floats, block: Floats, length: int) -> Floats:
    """Blocks are copied in as they come, since keeping them to join would double the memory."""
    longer = np.empty((*block.shape[:-1], length), block.dtype)
    longer[..., : so_far.shape[-1]] = so_far
    return longer
