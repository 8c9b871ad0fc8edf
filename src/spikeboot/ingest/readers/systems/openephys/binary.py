"""The GUI's binary format: a folder a recording, described by its structure.oebin."""

import json
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.acquisition.events import Columns
from spikeboot.ingest.acquisition.gaps import recorded_by_any
from spikeboot.ingest.acquisition.pulses import Edges, Pulses
from spikeboot.ingest.acquisition.streams import (
    Stream,
    Stretch,
    interleaved,
    numbered,
    plain,
    unbroken,
)
from spikeboot.ingest.arrays.sliced import StoredArray
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.readers.sorters.sorted_ticks import by_cluster
from spikeboot.ingest.readers.systems.openephys.clocks import (
    Line,
    column,
    sample_numbers,
    synchronised,
)
from spikeboot.names import natural_key

_ROUGH = 1e-3
"""Seconds by which streams may be out of line before it matters to a post-spike effect."""


@dataclass(eq=False)
class _Part:
    """A stream, an event channel or an electrode, with its folder in each recording."""

    node: Path
    name: str
    folders: list[Path] = field(default_factory=list)
    entries: list[dict[str, Any]] = field(default_factory=list)

    @property
    def processor(self) -> str:
        return self.name.partition("/")[0]

    @property
    def rate(self) -> float:
        return float(self.entries[0]["sample_rate"])

    @cached_property
    def line(self) -> Line | None:
        return synchronised(self.folders, self.rate)

    def numbers(self) -> np.ndarray:
        return np.concatenate([np.asarray(sample_numbers(folder)) for folder in self.folders])

    def values(self, *names: str) -> np.ndarray | None:
        """A value an event, from the file that has one of these names."""
        found = []
        for folder in self.folders:
            paths = [path for name in names if (path := folder / f"{name}.npy").is_file()]
            if not paths:
                return None
            found.append(np.asarray(column(paths[0])))
            if len(found[-1]) != (count := sample_numbers(folder).shape[0]):
                raise _unequal(paths[0], len(found[-1]), count)
        return np.concatenate(found)


def _unequal(path: Path, size: int, count: int) -> InputError:
    return InputError(
        f"{path}: {size:,} rows, but {count:,} sample numbers. One is truncated; copy it again."
    )


def experiments(files: Sequence[Path]) -> dict[str, "Experiment"]:
    """Sample numbers restart with each experiment, and run on through its recordings."""
    found = defaultdict(list)
    headers = (path for path in files if path.name.lower() == "structure.oebin")
    for header in sorted(headers, key=lambda path: natural_key(str(path))):
        found[header.absolute().parent.parent.name].append(header)
    return {name: Experiment(found[name]) for name in sorted(found, key=natural_key)}


class Experiment:
    def __init__(self, headers: Sequence[Path]) -> None:
        self._headers = {path: json.loads(path.read_text("utf-8-sig")) for path in headers}
        self._signals = self._parts("continuous")

    def _parts(self, kind: str) -> list[_Part]:
        parts: dict[tuple[Path, str], _Part] = {}
        for header, described in self._headers.items():
            node = header.absolute().parent.parent.parent
            for entry in described.get(kind) or ():
                name = entry.get("folder_name", entry.get("folder", "")).replace("\\", "/")
                if name and (folder := header.parent / kind / name).is_dir():
                    part = parts.setdefault((node, name), _Part(node, name.strip("/")))
                    if folder not in part.folders:
                        part.folders.append(folder)
                        part.entries.append(entry)
        return [parts[key] for key in sorted(parts)]

    @cached_property
    def _main(self) -> _Part | None:
        """The stream whose timestamps are nearest to its own count of samples."""

        def distance(part: _Part) -> float:
            line = part.line
            return abs(line.origin) + abs(line.rate / part.rate - 1) if line else np.inf

        return min(self._signals, key=distance, default=None)

    def _signal_of(self, part: _Part) -> _Part | None:
        """The stream whose samples a part counts. A filter's events count those of its input."""
        stream = part.entries[0].get("stream_name")
        by_folder = [one for one in self._signals if one.processor == part.processor]
        by_name = [s for s in self._signals if stream and s.entries[0].get("stream_name") == stream]
        found = sorted(by_folder or by_name, key=lambda one: one.node != part.node)
        return part if part in self._signals else next(iter(found), None)

    def _clock(self, part: _Part, notes: Notes) -> Line:
        main, own = self._main, self._signal_of(part) or part
        if main is None or own is main or own.processor == main.processor:
            return Line(main.rate if main else part.rate)
        if main.line and own.line:
            line = own.line.on_clock_of(main.line, main.rate)
            notes.assume(f"{own.processor} is put on the clock of {main.processor}, by timestamps")
            if line.error > _ROUGH:
                _caution(
                    notes,
                    f"{own.processor} and {main.processor} are synchronised only to within "
                    f"{line.error * 1e3:.3g} ms.",
                )
            return line
        one_device = own.processor.partition(".")[0] == main.processor.partition(".")[0]
        if not one_device and (own in self._signals or own.rate != main.rate):
            _caution(
                notes,
                f"{own.processor} and {main.processor} weren't synchronised, so each keeps its "
                "own clock. If you use both, check them against a pulse that both recorded.",
            )
        return Line(own.rate)

    def streams(self, notes: Notes) -> list[Stream]:
        return [_stream(part, self._clock(part, notes)) for part in self._signals]

    @cached_property
    def clocks(self) -> list[Stream]:
        return self.streams(Notes())

    def events(self, notes: Notes) -> dict[str, Columns]:
        parts, found = self._parts("events"), list[Columns]()
        recorded = recorded_by_any(self.clocks)
        for part in parts:
            numbers = part.numbers()
            if (states := part.values("states", "channel_states")) is not None:
                times = self._clock(part, notes if len(numbers) else Notes()).seconds(numbers)
                lines = np.abs(states.astype(int))
                found.append(Pulses(Edges(times, states > 0, recorded, lines, lines.astype(str))))
            elif (texts := part.values("text")) is not None:
                # Messages are stamped with the main stream's sample numbers.
                labels = np.array([plain(text) for text in texts], str)
                found.append({"start": numbers / part.rate, "label": labels})
            else:
                found.append({"start": self._clock(part, Notes()).seconds(numbers)})
        names = numbered([part.entries[0].get("channel_name", "") for part in parts])
        return dict(zip(names, found, strict=True))

    def trains(self, notes: Notes) -> dict[str, Floats]:
        parts, found = self._parts("spikes"), dict[str, Floats]()
        names = numbered([part.name.rpartition("/")[2] for part in parts])
        for part, name in zip(parts, names, strict=True):
            times = self._clock(part, notes).seconds(part.numbers())
            clusters = part.values("clusters", "spike_clusters")
            clusters = np.zeros(len(times), int) if clusters is None else clusters
            # Before GUI 0.6, electrodes of one kind shared a folder.
            electrodes = part.values("spike_electrode_indices")
            groups = {name: np.ones(len(times), bool)}
            if electrodes is not None:
                groups = {f"{name}/{n}": electrodes == n for n in np.unique(electrodes)}
            for group, own in groups.items():
                units = by_cluster(part.folders[0], times[own], clusters[own], 1.0)
                found |= {f"{group}#{cluster}": train for cluster, train in units.items()}
        return found


def _caution(notes: Notes, sentence: str) -> None:
    notes.cautions += [sentence] * (sentence not in notes.cautions)


def _stream(part: _Part, clock: Line) -> Stream:
    channels, stretches = part.entries[0]["channels"], []
    names = [plain(channel["channel_name"]) for channel in channels]
    for folder, entry in zip(part.folders, part.entries, strict=True):
        if [plain(channel["channel_name"]) for channel in entry["channels"]] != names:
            raise InputError(
                f"{folder}: its channels aren't those of the experiment's first recording. "
                "Name the folder of one recording."
            )
        path, numbers = folder / "continuous.dat", sample_numbers(folder)
        size, rest = divmod(path.stat().st_size, 2 * len(names))
        if rest or size != numbers.shape[0]:
            raise _unequal(path, size, numbers.shape[0])
        gains = [channel["bit_volts"] for channel in entry["channels"]]
        read = interleaved(StoredArray(path, np.dtype("<i2"), (size, len(names))), gains)
        for first, end in unbroken(path, _rows_of(numbers), size):
            start = float(clock.seconds(numbers[first : first + 1])[0])
            stretches.append(Stretch(start, end - first, read, first))
    units = [
        channel.get("units") or ("V" if "ADC" in name else "uV")
        for name, channel in zip(names, channels, strict=True)
    ]
    return Stream(names, units, clock.rate, stretches)


def _rows_of(array: StoredArray) -> Callable[[int, int], np.ndarray]:
    return lambda first, end: array[first:end]
