"""Recordings from a sheet: a row each, with columns `recording`, `spikes`, `spikes.time_unit`..."""

import re
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np
import pyarrow as pa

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

_LISTS = {
    "channels",
    "select",
    "events",
    "axes",
    "dtype",
    "between",
    "keep",
    "labels",
    "blocks",
    "body_parts",
}
_NUMBERS = {"rate", "start", "shift", "gain", "offset", "every", "duration", "event_offsets"}
_NOT_THERE = ("na", "n/a", "#n/a", "nan", "<na>", "null", "-")
_TIMES = re.compile(r"(-?\d[\d.]*)\s*(?:[-,\N{EN DASH}]|to)\s*(-?\d[\d.]*)")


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
            value = cells[header][row]
            where = keys[:1] if keys[1:] == ["path"] and isinstance(value, list) else keys
            if value and not _place(entry, where, value):
                raise batch.fault(row, header, "another column gives this too. Keep one.")
        for keys, value in ((keys, cells[header][row]) for header, keys in headers.items()):
            # A source marked NA may still have options, filled down from the rows above.
            own = entry.get(keys[0], {})
            if keys[1:] == ["path"] and value is None and not _needs_no_file(keys[0], own):
                entry.pop(keys[0], None)
        try:
            RecordingSources.model_validate(entry)
        except ValueError as error:
            place = f"{path}, {batch.row_word} {batch.rows[row]}"
            faults += [f"{place}, {'.'.join(k)}: {text}" for k, text in faults_of(error, name)]
    return recordings, faults


def _needs_no_file(source: str, options: Any) -> bool:
    return {"trials": "count", "spikes": "events"}.get(source) in options


def _keys(header: str) -> list[str]:
    """Our own keys may be in any case. What follows, such as a column's name, is the user's."""
    parts = [part.strip() for part in header.split(".", 2)]
    keys = [folded(part).replace(" ", "_") for part in parts[:2]] + parts[2:]
    return [*keys, "path"] if len(keys) == 1 and keys[0] in SOURCES else keys


def _is_remark(keys: list[str]) -> bool:
    """The lab's own column, such as a date. A misspelled source or a bare option is not."""
    options = {*SpikesSource.model_fields, *TrialsSource.model_fields, *EmgSource.model_fields}
    ours = get_close_matches(keys[0], RecordingSources.model_fields, cutoff=0.75)
    named = set(keys[0].split("_")) & {*SOURCES, "spike"} - {"exclude", "signals"}
    return not (ours or named or options & set(keys))


def _cells(batch: Batch, header: str, keys: list[str]) -> list[Any]:
    option = keys[1] if len(keys) > 1 else ""
    texts = batch.text(header).to_pylist()
    absent = [text.lower() in _NOT_THERE and option not in ("keep", "labels") for text in texts]
    if option in _NUMBERS and not any(text.startswith("{") for text in texts):
        given = pa.array(texts, mask=np.array(absent))
        numbers = replace(batch, columns={header: given}).numbers(header).tolist()
        return [None if np.isnan(number) else repr(number) for number in numbers]
    cells: list[Any] = []
    for row, text in enumerate(texts):
        times = [_TIMES.fullmatch(one.strip()) for one in text.split(";")]
        is_exclude = keys == ["exclude", "path"]
        if absent[row] or (option == "path" and text.lower() in ("none", "no", "false", "0")):
            cells.append(None)
        elif is_exclude and all(times):
            cells.append([list(pair.groups()) for pair in times if pair])
        elif text[:1] + text[-1:] in ("[]", "{}") and (option != "path" or is_exclude):
            place = f"{batch.source.path}, {batch.row_word} {batch.rows[row]}, column '{header}'"
            content = parse_document(text, place).content
            cells.append([content] if is_exclude and isinstance(content, dict) else content)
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
