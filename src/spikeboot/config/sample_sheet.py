"""Recordings from a sheet: a row each, with columns `recording`, `spikes`, `spikes.time_unit`..."""

import re
from difflib import get_close_matches
from typing import Any

from spikeboot.config.reading import parse_document, without_options
from spikeboot.errors import InputError
from spikeboot.headers import folded
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.settings import (
    SOURCES,
    EmgSource,
    RecordingSources,
    Source,
    SpikesSource,
    TrialsSource,
)
from spikeboot.ingest.tables.reading import read_batches
from spikeboot.ingest.tables.row_batch import Batch, join
from spikeboot.models import faults_of

_LISTS = {"channels", "select", "events", "axes", "dtype", "between", "keep", "labels", "blocks"}
_NUMBERS = {"rate", "start", "shift", "gain", "offset", "every", "duration", "event_offsets"}


class _Sheet(Source):
    kind = "recordings"
    plain_columns = ("recording", *SOURCES)


def read_sample_sheet(path: str) -> dict[str, dict[str, Any]]:
    recordings, faults = sheet_entries(path)
    if faults:
        raise InputError("\n".join(faults))
    return recordings


def sheet_entries(path: str) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """Each row as it would stand in a config, and the faults of all rows."""
    with without_options():
        return _entries(join(read_batches(_Sheet(path=path), Notes())))


def _entries(batch: Batch) -> tuple[dict[str, dict[str, Any]], list[str]]:
    path = batch.source.path
    if not (names := batch.find("recording")):
        found = ", ".join(batch.columns)[:400]
        raise InputError(f"{path}: add a column 'recording' of names (found: {found}).")
    headers = {h: _keys(h) for h in batch.columns if h != names and not _is_remark(_keys(h))}
    cells = {header: _cells(batch, header, keys) for header, keys in headers.items()}
    recordings: dict[str, dict[str, Any]] = {}
    faults = []
    for row, name in enumerate(batch.ids("recording").to_pylist()):
        if name in recordings:
            raise batch.fault(row, names, f"recording '{name}' came before. Keep one row for it.")
        entry = recordings[name] = {}
        for header, keys in headers.items():
            if cells[header][row] and not _place(entry, keys, cells[header][row]):
                raise batch.fault(row, header, "another column gives this too. Keep one.")
        try:
            RecordingSources.model_validate(entry)
        except ValueError as error:
            place = f"{path}, {batch.row_word} {batch.rows[row]}"
            faults += [f"{place}, {'.'.join(k)}: {text}" for k, text in faults_of(error, name)]
    return recordings, faults


def _keys(header: str) -> list[str]:
    """Our own keys may be in any case. What follows, such as a column's name, is the user's."""
    parts = [part.strip() for part in header.split(".", 2)]
    keys = [folded(part).replace(" ", "_") for part in parts[:2]] + parts[2:]
    return [*keys, "path"] if len(keys) == 1 and keys[0] in SOURCES else keys


def _is_remark(keys: list[str]) -> bool:
    """The lab's own column, such as a date. A misspelled source or a bare option is not."""
    options = {*SpikesSource.model_fields, *TrialsSource.model_fields, *EmgSource.model_fields}
    ours = get_close_matches(keys[0], RecordingSources.model_fields, cutoff=0.75)
    named = set(keys[0].split("_")) & {*SOURCES, "spike"}
    return not (ours or named or options & set(keys))


def _cells(batch: Batch, header: str, keys: list[str]) -> list[Any]:
    option = keys[1] if len(keys) > 1 else ""
    texts = batch.text(header).to_pylist()
    if option in _NUMBERS and not any(text.startswith("{") for text in texts):
        return [
            text and repr(x) for text, x in zip(texts, batch.numbers(header).tolist(), strict=True)
        ]
    cells: list[Any] = []
    for row, text in enumerate(texts):
        if text[:1] + text[-1:] in ("[]", "{}") and option != "path":
            place = f"{batch.source.path}, {batch.row_word} {batch.rows[row]}, column '{header}'"
            cells.append(parse_document(text, place).content)
        elif text and option in _LISTS:
            cells.append([item.strip() for item in re.split("[,;]", text)])
        else:
            cells.append(text)
    return cells


def _place(entry: Any, keys: list[str], value: Any) -> bool:
    for key in keys[:-1]:
        if not isinstance(entry := entry.setdefault(key, {}), dict):
            return False
    return entry.setdefault(keys[-1], value) is value
