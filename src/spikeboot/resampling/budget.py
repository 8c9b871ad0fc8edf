"""How many resamples to draw, and in what blocks."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Literal

from spikeboot.errors import InputError

DEFAULT_CAP = 100_000
DEFAULT_BLOCK = 250
MOST_AUTO_VALUES = 10_000_000
"""`auto` stops here to bound memory, and leaves it to the audit to say what has not settled."""
_VALUES_PER_BLOCK = 4_000_000


@dataclass(frozen=True)
class Auto:
    """Draw until the result has settled, and at most `max_resamples`."""

    max_resamples: int = DEFAULT_CAP


Resamples = int | Literal["auto"] | Auto


def is_auto(n_resamples: Resamples) -> bool:
    return isinstance(n_resamples, Auto) or n_resamples == "auto"


def most_resamples(n_resamples: Resamples) -> int:
    """The count, or the cap. A test is enumerated when it has no more arrangements than this."""
    if isinstance(n_resamples, Auto):
        return most_resamples(n_resamples.max_resamples)
    if n_resamples == "auto":
        return DEFAULT_CAP
    if not isinstance(n_resamples, Integral) or n_resamples < 1:
        raise InputError(f"n_resamples is {n_resamples!r}. Give a positive whole number or 'auto'.")
    return int(n_resamples)


def bounded_block(values_per_resample: int) -> int:
    """A block size that keeps one block's working array near 32 MB.

    Block size is part of a result's identity: derive it from one unit's data, never from the
    number of units or cores.
    """
    return max(1, min(DEFAULT_BLOCK, _VALUES_PER_BLOCK // max(1, values_per_resample)))


def block_sizes(total: int, block_size: int) -> Iterator[int]:
    for start in range(0, total, block_size):
        yield min(block_size, total - start)
