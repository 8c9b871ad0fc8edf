"""NumPy arrays, mapped from disk and never unpickled."""

from collections.abc import Iterator

import numpy as np

from spikeboot.io.raw import Batch, array_batches, array_columns
from spikeboot.io.sources import Source


def batches(source: Source) -> Iterator[Batch]:
    array = np.load(source.files()[0], mmap_mode="r", allow_pickle=False)
    return array_batches(source, array_columns(source, array))
