"""`spikeboot check`: every fault in the config and inputs at once. The project is only read."""

import re
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, suppress
from dataclasses import dataclass, field
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from spikeboot.analyses.chaining.circularity import CIRCULAR, is_circular
from spikeboot.analyses.core.rehearsal import analysis_faults
from spikeboot.analyses.core.settings import AnalysisSettings
from spikeboot.analyses.registry import parse_settings
from spikeboot.analyses.shared.selection import require_matches, selected_units
from spikeboot.config.model import load_config
from spikeboot.config.reading import Document, read_document
from spikeboot.config.sample_sheet import sheet_entries
from spikeboot.errors import InputError, suggest
from spikeboot.files import read_json, remove
from spikeboot.ingest.assemble import ingest
from spikeboot.ingest.settings import SOURCES, RecordingSources
from spikeboot.locations import DOWNLOADS, SIMULATED
from spikeboot.models import faults_of
from spikeboot.names import natural_key
from spikeboot.pipeline.cache.receipts import Cost
from spikeboot.pipeline.planning.costs import described, resampling_cost, shard_count, total
from spikeboot.pipeline.planning.guards import config_faults
from spikeboot.pipeline.planning.sizes import ingested_size
from spikeboot.pipeline.running.memory import memory_faults
from spikeboot.recording.model import Recording

_CONFIG = Path("config/config.yaml")


@dataclass
class _Findings:
    document: Document
    faults: list[str] = field(default_factory=list)

    @contextmanager
    def noting(self, prefix: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.faults += [prefix + line for line in str(error).splitlines()]

    def add(self, keys: tuple[str, ...], text: str) -> None:
        self.faults.append(f"{self.document.locate(keys)}: {text}")


def main(arguments: Namespace) -> int:
    if not arguments.directory.is_dir():
        raise InputError(f"{arguments.directory}: no such folder. `spikeboot init DIR` makes one.")
    with TemporaryDirectory(prefix="spikeboot-check-") as scratch, chdir(arguments.directory):
        faults = _faults(Path(scratch))
    for fault in faults:
        print(f"error: {fault}", file=sys.stderr)
    print(f"{len(faults) or 'No'} fault{'s' * (len(faults) != 1)} found.")
    return 1 if faults else 0


def _faults(scratch: Path) -> list[str]:
    """Whatever is valid in a faulty config is still checked against the data."""
    found = _Findings(read_document(_CONFIG))
    with found.noting():
        found.faults += config_faults(load_config(_CONFIG))
    content = found.document.content if isinstance(found.document.content, dict) else {}
    recordings = _recordings(content.get("recordings"))
    analyses = _analyses(content.get("analyses"), found)
    units: dict[str, set[str] | None] = {name: set() for name in analyses}
    attributes: dict[str, Any] = {}
    costs: dict[str, list[Cost]] = {}
    for name, (sources, whole) in recordings.items():
        recording = sources and _ingested(name, sources, scratch, found)
        if recording:
            size = ingested_size(read_json(scratch / "recording" / "ingest.json"))
        for analysis, settings in analyses.items():
            if name not in (settings.recordings or [name]):
                continue
            if not (sources and recording and whole):
                units[analysis] = None
            elif any(needed <= sources.provides() for needed in settings.needs()):
                faults = _rehearsed(recording, analysis, analyses)
                shards = shard_count(settings, size)
                costs.setdefault(analysis, []).extend(
                    [resampling_cost(settings, size, shards)] * shards
                )
                for fault in faults:
                    key = re.match(r"\w*(?=[:.])|", fault)
                    place = found.document.locate(("analyses", analysis, key[0] if key else ""))
                    found.faults.append(f"{place.rpartition('.')[0]}, recording {name}: {fault}")
                if (known := units[analysis]) is not None:
                    known.update(recording.unit_ids)
                if settings.units_where and not faults:
                    attributes.setdefault(analysis, {})[name] = recording.units
        remove(scratch / "recording")
    for analysis, settings in analyses.items():
        _check_names(analysis, settings, units[analysis], list(recordings), found)
        if units[analysis] and analysis in attributes:
            with found.noting(f"{found.document.locate(('analyses', analysis))}: "):
                require_matches(settings, attributes[analysis])
    for analysis, own in () if found.faults else costs.items():
        print(f"{analysis}: {described(total(own))}; {len(own)} job{'s' * (len(own) > 1)}")
    return list(dict.fromkeys(found.faults))


def _rehearsed(recording: Recording, name: str, analyses: dict[str, AnalysisSettings]) -> list[str]:
    """Its faults, as if `units_from` had found every unit."""
    settings = analyses[name]
    try:
        if settings.units_where and not selected_units(recording, settings):
            return []
    except InputError as error:
        return [str(error)]
    faults = memory_faults(recording, settings) or analysis_faults(recording, settings)
    chain = [name]
    while (wanted := analyses[chain[-1]].units_from) and wanted.analysis in {*analyses} - {*chain}:
        chain.append(wanted.analysis)
    sources = [analyses[earlier] for earlier in chain[1:]]
    with suppress(InputError):  # a fault of the earlier analysis is reported with it
        if sources and not faults and is_circular(recording, settings, sources):
            print(
                f"  {name}: caution: its units are chosen on data that it then tests, so its rows "
                f"will have the warning `{CIRCULAR}`. See docs/chaining.md."
            )
    return faults


def _valid(parse: Callable[[Any], Any], content: Any) -> Any:
    try:
        return parse(content)
    except ValueError:
        return None


def _recordings(content: Any) -> dict[str, tuple[RecordingSources | None, bool]]:
    """Each recording's valid sources, and whether those are all of them."""
    if isinstance(content, str):
        content = (_valid(sheet_entries, content) or [{}])[0]
    parse, recordings = RecordingSources.model_validate, {}
    for name, entry in content.items() if isinstance(content, dict) else ():
        given = entry if isinstance(entry, dict) else {}
        usable = {k: v for k, v in given.items() if k in SOURCES and _valid(parse, {k: v})}
        if "trials" in given and "trials" not in usable:
            usable.pop("responses", None)
        recordings[name] = (_valid(parse, usable), bool(_valid(parse, entry)))
    return recordings


def _analyses(content: Any, found: _Findings) -> dict[str, AnalysisSettings]:
    analyses = {}
    for name, entry in content.items() if isinstance(content, dict) else ():
        try:
            analyses[name] = parse_settings(entry)
        except ValueError as error:
            for keys, text in faults_of(error, "analyses", name):
                found.add(keys, text)
    return analyses


def _ingested(name: str, sources: RecordingSources, scratch: Path, found: _Findings) -> Any:
    """None if it can't be read. What it holds is printed, so that a misreading shows."""
    paths = [Path(source.path) for source in sources.given().values()]
    if any(p.is_relative_to(DOWNLOADS) and not Path(*p.parts[:3]).exists() for p in paths):
        print(f"{name}: not checked, since its files are yet to be downloaded")
        return None
    with found.noting(f"recording {name}: "):
        ingest(name, _with_simulations(sources, scratch), scratch / "recording")
        recording = Recording.open(scratch / "recording")
        tables = read_json(scratch / "recording" / "ingest.json")["tables"]
        print(f"{name}: {', '.join(_size(s, tables[s]['read']) for s in SOURCES if s in tables)}")
        for source, notes in tables.items():
            dropped = [
                f"dropped {n:,} ({why.replace('_', ' ')})" for why, n in notes["dropped"].items()
            ]
            for line in (*dropped, *(f"caution: {caution}" for caution in notes["cautions"])):
                print(f"  {source}: {line}")
        return recording
    return None


def _size(source: str, read: dict[str, Any]) -> str:
    if source in ("emg", "signals"):
        seconds = sum(segment["length"] for segment in read["segments"]) / read["rate"]
        return f"{source} {len(read['channels'])} x {seconds:g} s at {read['rate']:g} Hz"
    return f"{source} {read['spikes' if source == 'spikes' else 'rows']:,}"


def _with_simulations(sources: RecordingSources, scratch: Path) -> RecordingSources:
    """The workflow would write a simulated data set first; here it goes to the scratch folder."""
    moved = {}
    for kind, source in sources.given().items():
        path = Path(source.path)
        if not path.parent.is_relative_to(SIMULATED) or len(path.parts) < 4:
            continue
        module, folder = (
            f"spikeboot.simulate.datasets.{path.parts[2]}",
            Path(scratch, *path.parts[:3]),
        )
        if path.parts[2].isidentifier() and find_spec(module):
            if not folder.exists():
                folder.mkdir(parents=True)
                import_module(module).write(folder)
            moved[kind] = source.model_copy(update={"path": str(scratch / path)})
    return sources.model_copy(update=moved)


def _check_names(
    analysis: str,
    settings: AnalysisSettings,
    units: set[str] | None,
    recordings: list[str],
    found: _Findings,
) -> None:
    """`units` is None if a recording couldn't be read, and so might have any."""
    keys = ("analyses", analysis)
    for name in settings.recordings or ():
        if recordings and name not in recordings:
            hint = suggest(name, recordings)
            found.add((*keys, "recordings"), f"there is no recording '{name}'. {hint}")
    for unit in settings.units or ():
        if units and unit not in units:
            hint = suggest(unit, sorted(units, key=natural_key))
            found.add((*keys, "units"), f"no recording has a unit '{unit}'. {hint}")
    for path in settings.files():
        if not path.is_file():
            found.add(keys, f"{path}: no such file. Check the path.")
