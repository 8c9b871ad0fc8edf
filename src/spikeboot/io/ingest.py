"""One recording's raw files to its folder of canonical tables."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.files import atomic, sha256, write_json
from spikeboot.io import tabular
from spikeboot.io.emg import write_emg
from spikeboot.io.parquet import FORMAT_VERSION, table_writer, write_table
from spikeboot.io.raw import Notes
from spikeboot.io.sources import RecordingSources, Source
from spikeboot.io.spikes import read_spikes
from spikeboot.names import natural_key
from spikeboot.version import __version__


def ingest(name: str, sources: RecordingSources, folder: Path) -> None:
    """Write the folder whole or not at all. ingest.json says what was read, assumed and dropped."""
    given = sources.given()
    inputs = {str(p): _hash(p) for source in given.values() for p in source.files()}
    settings = sources.model_dump(mode="json", exclude_none=True)
    metadata = {"recording": name, "settings": settings, "inputs": inputs, "seed": None}
    notes: dict[str, Notes] = defaultdict(Notes)
    with atomic(folder) as scratch:
        tables = _read_tables(sources, notes)
        trains: dict[str, Floats] = {}
        if sources.emg:
            with _reading(sources.emg):
                write_emg(sources.emg, scratch / "emg.parquet", metadata, notes["emg"])
        if sources.spikes:
            with _reading(sources.spikes):
                trains = read_spikes(sources.spikes, tables.get("trials"), notes["spikes"])
            _check_clock(sources.spikes, trains, tables.get("trials"), notes.get("emg"))
            _write_spikes(scratch / "spikes.parquet", trains, metadata)
            notes["spikes"].read["spikes"] = sum(map(len, trains.values()))
        if units := _all_units(trains, tables):
            tables["units"] = units
        for source, table in tables.items():
            write_table(scratch / f"{source}.parquet", table, metadata)
            notes[source].read["rows"] = len(table)
        report = {
            **metadata,
            "format_version": FORMAT_VERSION,
            "package_version": __version__,
            "simulated": sources.simulated,
            "tables": {source: asdict(note) for source, note in notes.items()},
        }
        write_json(scratch / "ingest.json", report)


def _hash(path: Path) -> str:
    try:
        return sha256(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path in the config.") from error


@contextmanager
def _reading(source: Source) -> Iterator[None]:
    """Libraries fail on a damaged file with errors of every kind; say which file it was."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{source.path}: cannot be read ({type(error).__name__}: {error}). "
            "Check that the file is complete and that `format` fits it."
        ) from error


def _read_tables(sources: RecordingSources, notes: dict[str, Notes]) -> dict[str, pa.Table]:
    readers: dict[str, Any] = {
        "trials": lambda s: tabular.read_trials(
            s, notes["trials"], needs_times=not sources.responses
        ),
        "units": tabular.read_units,
        "responses": lambda s: tabular.read_responses(s, notes["responses"]),
        "position": lambda s: tabular.read_position(s, notes["position"]),
        "table": tabular.read_free_table,
    }
    tables = {}
    for name, source in sources.given().items():
        if name in readers:
            with _reading(source):
                tables[name] = readers[name](source)
    if sources.responses and sources.trials:
        known = set(tables["trials"]["trial"].to_pylist())
        if unknown := set(tables["responses"]["trial"].unique().to_pylist()) - known:
            raise InputError(
                f"{sources.responses.path}: trial '{min(unknown)}' is not in "
                f"{sources.trials.path}. Use the same trial ids in both."
            )
    return tables


def _check_clock(
    source: Source, trains: Mapping[str, Floats], trials: pa.Table | None, emg: Notes | None
) -> None:
    spans = {}
    if trials is not None and "start" in trials.column_names:
        spans["trials"] = (trials["start"].to_numpy().min(), trials["stop"].to_numpy().max())
    if emg is not None:
        first, last = emg.read["segments"][0], emg.read["segments"][-1]
        spans["EMG"] = (first["start"], last["start"] + last["length"] / emg.read["rate"])
    fired = [times for times in trains.values() if len(times)]
    for name, (start, stop) in spans.items():
        if fired and not any(np.any((times >= start) & (times <= stop)) for times in fired):
            low, high = min(times[0] for times in fired), max(times[-1] for times in fired)
            raise InputError(
                f"{source.path}: the spikes run from {low:g} to {high:g} s, and none falls in the "
                f"{name} ({start:g} to {stop:g} s). Set `time_unit` (ms, us, or samples with "
                "`rate`) if a file's times aren't seconds."
            )


def _write_spikes(path: Path, trains: Mapping[str, Floats], metadata: dict[str, Any]) -> None:
    counts = [(unit, len(trains[unit])) for unit in sorted(trains)]
    schema = pa.schema([("unit", pa.string()), ("time", pa.float64())])
    stored = metadata | {"spike_counts": counts}
    with table_writer(path, schema, stored, use_dictionary=["unit"]) as writer:
        pieces = [pa.table([pa.repeat(unit, n), trains[unit]], schema=schema) for unit, n in counts]
        writer.write_table(pa.concat_tables([schema.empty_table(), *pieces]))


def _all_units(trains: Mapping[str, Floats], tables: Mapping[str, pa.Table]) -> pa.Table | None:
    """Every unit named anywhere, with its attributes where the units source gives them."""
    ids = set(trains)
    for source in {"units", "responses"} & set(tables):
        ids |= set(tables[source]["unit"].unique().to_pylist())
    if not ids:
        return None
    ordered = sorted(ids, key=natural_key)
    if "units" not in tables:
        return pa.table({"unit": ordered})
    rows = {unit: row for row, unit in enumerate(tables["units"]["unit"].to_pylist())}
    taken = tables["units"].take(pa.array([rows.get(unit) for unit in ordered], pa.int64()))
    return taken.set_column(0, "unit", pa.array(ordered))
