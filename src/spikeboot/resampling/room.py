"""Where a loop will keep its next block, so that a quick kernel can write straight there."""

import numpy as np

from spikeboot.arrays import Floats


class Room:
    """Shared by a loop and its draw. Copying a block can take half as long as computing it."""

    def __init__(self) -> None:
        self._free: Floats = np.empty((0, 0, 0))

    def offer(self, free: Floats) -> None:
        """`free` is (items, statistics, resamples), and starts where the next block belongs."""
        self._free = free

    def take(self, items: int, statistics: int, size: int) -> Floats:
        """What is on offer, once, if it fits, or else a new array. Only rows are contiguous."""
        room, self._free = self._free[..., :size], self._free[..., :0]
        if room.shape == (items, statistics, size):
            return room
        # A slice too, so that a kernel is compiled for one layout.
        return np.empty((items, statistics, size + 1))[..., :size]
