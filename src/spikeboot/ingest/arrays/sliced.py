"""An array in a file, read a slice at a time so that memory stays flat."""

from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any, Literal

import numpy as np

from spikeboot.errors import InputError
from spikeboot.ingest.limits import require_size


@dataclass(frozen=True)
class StoredArray:
    path: Path
    dtype: np.dtype
    shape: tuple[int, ...]
    offset: int = 0
    order: Literal["C", "F"] = "C"

    def __post_init__(self) -> None:
        needed, size = (
            self.offset + prod(self.shape) * self.dtype.itemsize,
            self.path.stat().st_size,
        )
        if needed > size:
            raise InputError(
                f"{self.path}: its header claims {needed:,} bytes, but it has {size:,}. "
                "It is truncated or damaged; copy it again."
            )

    def __getitem__(self, key: Any) -> np.ndarray:
        if not prod(self.shape):
            return np.zeros(self.shape, self.dtype)[key]
        # The pages of a mapping count as memory until it is closed, so each slice has its own.
        mapped = np.memmap(self.path, self.dtype, "r", self.offset, self.shape, self.order)
        return np.array(mapped[key])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        require_size(str(self.path), self.shape)
        return np.asarray(self[...], dtype)
