"""Recordings from a sheet: a row each, with columns `recording`, `spikes`, `spikes.time_unit`..."""

from typing import Any

from spikeboot.io.batch import join
from spikeboot.io.raw import Notes
from spikeboot.io.rows import read_batches
from spikeboot.io.sources import SOURCES, Source

_LISTS = {"channels", "select", "events"}


def read_sample_sheet(path: str) -> dict[str, dict[str, Any]]:
    batch = join(read_batches(Source(path=path), Notes()))
    names = batch.require("recording")
    recordings: dict[str, dict[str, Any]] = {}
    for row, name in enumerate(batch.ids("recording").to_pylist()):
        if name in recordings:
            raise batch.fault(row, names, f"recording '{name}' came before. Keep one row for it.")
        recordings[name] = {}
        for header, cells in batch.columns.items():
            cell = cells[row].as_py()
            if header != names and cell is not None and (text := str(cell).strip()):
                _place(recordings[name], header.split("."), text)
    return recordings


def _place(entry: dict[str, Any], keys: list[str], text: str) -> None:
    *parents, last = [*keys, "path"] if len(keys) == 1 and keys[0] in SOURCES else keys
    for key in parents:
        entry = entry.setdefault(key, {})
    entry[last] = [item.strip() for item in text.strip("[]").split(",")] if last in _LISTS else text
