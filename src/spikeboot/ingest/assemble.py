"""One recording's raw files to its folder of canonical tables."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.files import atomic, sha256, write_json
from spikeboot.ingest.clocks.agreement import check_clocks
from spikeboot.ingest.consulted import consult, consulting
from spikeboot.ingest.handover import Notes, reading
from spikeboot.ingest.idle_options import refuse_idle_options
from spikeboot.ingest.ids import refuse_near_misses, table_ids
from spikeboot.ingest.readers import require_file
from spikeboot.ingest.review import review
from spikeboot.ingest.settings import RecordingSources
from spikeboot.ingest.sources import small_tables, unobserved
from spikeboot.ingest.sources.emg import write_emg
from spikeboot.ingest.sources.responses import read_responses
from spikeboot.ingest.sources.spikes import Spikes, read_spikes
from spikeboot.ingest.sources.trials import before_keep, read_trials
from spikeboot.ingest.text.wall_clock import one_clock
from spikeboot.names import natural_key
from spikeboot.recording.model import stored_recording
from spikeboot.recording.parquet import FORMAT_VERSION, table_writer, write_table
from spikeboot.version import __version__


@dataclass
class _Progress:
    """A fault in one source doesn't hide those in the others."""

    sources: RecordingSources
    tables: dict[str, pa.Table] = field(default_factory=dict)
    notes: dict[str, Notes] = field(default_factory=lambda: defaultdict(Notes))
    faults: dict[str, str] = field(default_factory=dict)
    consulted: dict[str, set[str]] = field(default_factory=dict)

    @contextmanager
    def step(self, name: str) -> Iterator[Notes]:
        try:
            with (
                reading(getattr(getattr(self.sources, name), "path", "") or name),
                consulting(getattr(self.sources, name)) as self.consulted[name],
            ):
                yield self.notes[name]
        except InputError as error:
            follows_from_trials = "trials" in self.faults and "`trials`" in str(error)
            if not follows_from_trials:
                self.faults[name] = str(error)


@one_clock()
def ingest(name: str, sources: RecordingSources, folder: Path) -> None:
    """Write the folder whole or not at all. ingest.json says what was read, assumed and dropped."""
    files = dict.fromkeys(path for source in sources.given().values() for path in source.files())
    inputs = {str(path): _hash(path) for path in files if path.is_file()}
    settings = sources.model_dump(mode="json", exclude_none=True)
    metadata = {"recording": name, "settings": settings, "inputs": inputs, "seed": None}
    progress = _Progress(sources)
    tables, notes = progress.tables, progress.notes
    with atomic(folder) as scratch:
        _read_tables(progress)
        spikes = Spikes({}, None, set())
        for kind in ("emg", "signals"):
            if signal := getattr(sources, kind):
                with progress.step(kind) as note:
                    path = scratch / f"{kind}.parquet"
                    write_emg(signal, tables.get("trials"), path, metadata, note)
        excluded = []
        if sources.exclude:
            with progress.step("exclude") as note:
                excluded = unobserved.read_exclude(sources.exclude, note)
            notes.pop("exclude")  # it is stored in `unobserved`
        if sources.spikes:
            with progress.step("spikes") as note:
                spikes = read_spikes(sources.spikes, tables.get("trials"), note)
                if "trials" in tables and "start" in tables["trials"].column_names:
                    consult("continuous")
        if progress.faults:
            raise InputError("\n".join(dict.fromkeys(progress.faults.values())))
        refuse_idle_options(sources, progress.consulted, notes)
        check_clocks(sources, spikes.trains, tables, notes)
        if given := sources.spikes:
            _write_spikes(scratch / "spikes.parquet", spikes.trains, metadata)
            trials = before_keep(sources.trials) or tables.get("trials")
            unobserved.note_trials_alone(given, spikes.trains, trials, notes["spikes"])
        if units := _all_units(progress, spikes):
            tables["units"] = units
        known = [*(units["unit"].to_pylist() if units else []), *sorted(spikes.left_out)]
        if gaps := unobserved.unobserved_table(sources, excluded, known, notes):
            tables["unobserved"] = gaps
            if sources.spikes:
                unobserved.count_unobserved_spikes(gaps, spikes.trains, notes["spikes"])
        for source, table in tables.items():
            write_table(scratch / f"{source}.parquet", table, metadata)
            notes[source].read["rows"] = len(table)
        stamp = {"format_version": FORMAT_VERSION, "package_version": __version__}
        report = {**metadata, **stamp, "simulated": sources.simulated, "tables": list(notes)}
        review(stored_recording(scratch, report), sources, excluded, scratch, notes)
        stored = {source: note.stored() for source, note in notes.items()}
        write_json(scratch / "ingest.json", report | {"tables": stored})


def _hash(path: Path) -> str:
    require_file(path, may_be_empty=True)
    return sha256(path)


def _read_tables(progress: _Progress) -> None:
    sources, tables = progress.sources, progress.tables
    if sources.trials:
        with progress.step("trials") as notes:
            tables["trials"] = read_trials(sources.trials, notes, needs_times=not sources.responses)
    if sources.units:
        with progress.step("units") as notes:
            tables["units"] = small_tables.read_units(sources.units, notes)
    if sources.position:
        with progress.step("position") as notes:
            tables["position"] = small_tables.read_position(sources.position, notes)
    if sources.table:
        with progress.step("table") as notes:
            tables["table"] = small_tables.read_free_table(sources.table, notes)
    if sources.responses:
        with progress.step("responses") as notes:
            responses, implied = read_responses(sources.responses, notes)
            tables["responses"] = _of_known_trials(
                sources, responses, tables.setdefault("trials", implied), notes
            )


def _respelled(table: pa.Table, name: str, known: Collection[str]) -> pa.Table:
    ids = table_ids(table[name].combine_chunks(), known)
    return table.set_column(table.column_names.index(name), name, ids)


def _of_known_trials(
    sources: RecordingSources, responses: pa.Table, trials: pa.Table, notes: Notes
) -> pa.Table:
    known = set(trials["trial"].to_pylist())
    responses = _respelled(responses, "trial", known)
    unknown = set(responses["trial"].unique().to_pylist()) - known
    if not unknown or not sources.responses or not sources.trials:
        return responses
    if not sources.trials.keep:
        raise InputError(
            f"{sources.responses.path}: trial '{min(unknown, key=natural_key)}' is not in "
            f"{sources.trials.path or 'the trials'}. Use the same trial ids in both."
        )
    kept = responses.filter([trial in known for trial in responses["trial"].to_pylist()])
    notes.drop("rows_of_trials_not_kept", len(responses) - len(kept))
    return kept


def _write_spikes(path: Path, trains: Mapping[str, Floats], metadata: dict[str, Any]) -> None:
    counts = [(unit, len(trains[unit])) for unit in sorted(trains)]
    schema = pa.schema([("unit", pa.string()), ("time", pa.float64())])
    stored = metadata | {"spike_counts": counts}
    # Times hardly compress, and every job reads them.
    with table_writer(path, schema, stored, use_dictionary=["unit"], compression="none") as writer:
        waiting, rows = [schema.empty_table()], 0
        for unit, count in counts:
            waiting.append(pa.table([pa.repeat(unit, count), trains[unit]], schema=schema))
            if (rows := rows + count) >= 1_000_000:
                writer.write_table(pa.concat_tables(waiting))
                waiting, rows = waiting[:1], 0
        writer.write_table(pa.concat_tables(waiting))


def _matched_units(progress: _Progress, name: str, known: set[str]) -> set[str]:
    if name not in progress.tables:
        return set()
    table = progress.tables[name] = _respelled(progress.tables[name], "unit", known)
    units = set(table["unit"].unique().to_pylist())
    refuse_near_misses(getattr(progress.sources, name).path, units, known)
    return units


def _all_units(progress: _Progress, spikes: Spikes) -> pa.Table | None:
    """Every unit named anywhere, with the attributes that the spikes and units sources give."""
    tables = progress.tables
    active = set(spikes.trains)
    active |= _matched_units(progress, "responses", active | spikes.left_out)
    listed = _matched_units(progress, "units", active | spikes.left_out)
    if listed and active - listed:
        some = ", ".join(sorted(active - listed, key=natural_key)[:5])
        progress.notes["units"].cautions.append(
            f"{len(active - listed)} of {len(active)} units ({some}) aren't in the units table, "
            "so they lack its attributes. Ids must be spelled alike."
        )
    ordered = sorted(active | (listed - spikes.left_out), key=natural_key)
    columns = {"unit": pa.array(ordered)}
    for table in (spikes.attributes, tables.get("units")):
        if table is not None:
            rows = {unit: row for row, unit in enumerate(table["unit"].to_pylist())}
            taken = table.take(pa.array([rows.get(unit) for unit in ordered], pa.int64()))
            columns |= {name: taken[name] for name in taken.column_names[1:]}
    return pa.table(columns) if ordered else None
