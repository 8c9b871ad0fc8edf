"""One analysis of one recording over several jobs: by units, or by blocks of resamples."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from zipfile import ZipFile

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.files import atomic
from spikeboot.resampling.sharing import sharing_blocks

_BLOCKS = "blocks.zip"


def share_of(units: Sequence[str], index: int, count: int) -> list[str]:
    """Consecutive units, so that the shards' rows, one after another, are in the units' order."""
    return list(units[-(-index * len(units) // count) : -(-(index + 1) * len(units) // count)])


class _Archives:
    def __init__(self, archives: Sequence[ZipFile]) -> None:
        self._archives = archives
        self._holder = {name: archive for archive in archives for name in archive.namelist()}

    def get(self, name: str) -> Floats | None:
        if name not in self._holder:
            return None
        with self._holder[name].open(name) as file:
            return np.lib.format.read_array(file)

    def put(self, name: str, block: Floats) -> None:
        with self._archives[0].open(name, "w", force_zip64=True) as file:
            np.lib.format.write_array(file, block)


@contextmanager
def drawing_ahead(folder: Path, index: int, count: int) -> Iterator[None]:
    """Store one shard's blocks of the resamples that are drawn inside this context."""
    with atomic(folder) as scratch:
        scratch.mkdir()
        with (
            ZipFile(scratch / _BLOCKS, "w") as archive,
            sharing_blocks(_Archives([archive]), (index, count)),
        ):
            yield


@contextmanager
def drawn_ahead(folders: Sequence[str]) -> Iterator[None]:
    """Take resamples from the shards' folders, if there are any."""
    with ExitStack() as stack:
        if folders:
            archives = [stack.enter_context(ZipFile(Path(folder, _BLOCKS))) for folder in folders]
            stack.enter_context(sharing_blocks(_Archives(archives)))
        yield
