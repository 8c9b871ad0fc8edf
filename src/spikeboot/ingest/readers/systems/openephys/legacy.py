"""The GUI's first format: a .continuous file a channel, and .events and .spikes files."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.acquisition.events import Columns
from spikeboot.ingest.acquisition.gaps import recorded_by_any
from spikeboot.ingest.acquisition.pulses import Edges, Pulses
from spikeboot.ingest.acquisition.streams import Stream, Stretch, mapped, plain, unbroken
from spikeboot.ingest.arrays.sliced import StoredArray
from spikeboot.ingest.handover import Notes, spans
from spikeboot.ingest.readers.sorters.sorted_ticks import by_cluster
from spikeboot.names import natural_key

_HEADER_BYTES = _SAMPLES = 1024
_RECORD = np.dtype(
    [("first", "<i8"), ("counts", "V4"), ("samples", ">i2", (_SAMPLES,)), ("marker", "u1", (10,))]
)
_EVENT = np.dtype(
    [("sample", "<i8"), ("position", "<i2")]
    + [(name, "u1") for name in ("type", "processor", "state", "line")]
    + [("recording", "<u2")]
)
_TTL = 3
_MESSAGE = re.compile(r"(\d+),? +(?!Software [Tt]ime|Start Time for|Processor: )(.*)")


def _damaged(path: Path) -> InputError:
    return InputError(f"{path}: it is truncated, or not an Open Ephys file. Copy it again.")


def _header(path: Path) -> dict[str, str]:
    with path.open("rb") as file:
        text = file.read(_HEADER_BYTES).decode("latin-1")
    if len(text) < _HEADER_BYTES or "header." not in text:
        raise _damaged(path)
    return {key: value.strip("' ") for key, value in re.findall(r"header\.(\w+) *=([^;]*);", text)}


def _records(path: Path, dtype: np.dtype) -> StoredArray:
    size, rest = divmod(path.stat().st_size - _HEADER_BYTES, dtype.itemsize)
    if rest or size < 0:
        raise _damaged(path)
    return StoredArray(path, dtype, (size,), _HEADER_BYTES)


def experiments(files: Sequence[Path]) -> dict[str, "Experiment"]:
    """Each start of acquisition after the first adds its number to the files' names."""
    found: dict[int, dict[Path, str]] = defaultdict(dict)
    later, present = {1}, set(files)
    for path in sorted(files, key=lambda path: path.suffix.lower() != ".continuous"):
        stem, _, number = path.stem.rpartition("_")
        numbered = number.isdecimal() and int(number) > 1 and bool(stem)
        if numbered and path.with_stem(stem) not in present:
            if path.suffix.lower() == ".continuous":
                numbered = "_" in stem and _header(path).get("channel") != number
            else:
                numbered = int(number) in later
        later |= {int(number)} if numbered else set()
        found[int(number) if numbered else 1][path] = stem if numbered else path.stem
    return {f"experiment {number}": Experiment(found[number]) for number in sorted(found)}


class Experiment:
    """Every time is a sample number over its stream's rate."""

    def __init__(self, stems: dict[Path, str]) -> None:
        self._stems = stems

    def _files(self, ending: str) -> list[tuple[Path, str]]:
        found = [one for one in self._stems.items() if one[0].suffix.lower() == ending]
        return sorted(found, key=lambda one: ("_CH" not in one[1], natural_key(one[1])))

    def streams(self, notes: Notes) -> list[Stream]:
        return [_stream(path, stem) for path, stem in self._files(".continuous")]

    @cached_property
    def clocks(self) -> list[Stream]:
        """A channel of each stream, which is enough to tell when it was recorded."""
        files = self._files(".continuous")
        firsts = {stem.rpartition("_")[0]: (path, stem) for path, stem in reversed(files)}
        return [_stream(path, stem) for path, stem in firsts.values()]

    def _rate(self, path: Path, header: dict[str, str]) -> float:
        """From GUI 0.6, only the signals' headers give it."""
        if "sampleRate" in header:
            return float(header["sampleRate"])
        signals = self._files(".continuous")
        own = [one for one in signals if one[1].rpartition("_")[0] in self._stems[path]]
        rates = {float(_header(file)["sampleRate"]) for file, _ in own or signals}
        if len(rates) != 1:
            raise InputError(
                f"{path}: it gives no sampling rate. Put a .continuous file of the same stream "
                "beside it."
            )
        return rates.pop()

    def events(self, notes: Notes) -> dict[str, Columns]:
        clocks, found = self.clocks, dict[str, Columns]()
        for path, stem in self._files(".events"):
            if stem == "messages":
                lines = map(_MESSAGE.match, path.read_text("utf-8", "replace").splitlines())
                if (typed := [line.groups() for line in lines if line]) and clocks:
                    starts = np.array([int(sample) for sample, _ in typed]) / clocks[-1].rate
                    found[stem] = {"start": starts, "label": np.array([plain(t) for _, t in typed])}
                continue
            header, stored = _header(path), np.asarray(_records(path, _EVENT))
            edges = stored[stored["type"] == _TTL]
            notes.drop("events_that_are_not_ttl", len(stored) - len(edges))
            if len(edges):
                labels = [f"{_TTL}#{one['processor']}#{one['line']}" for one in edges]
                times, lines = edges["sample"] / self._rate(path, header), edges["line"].astype(int)
                recorded = recorded_by_any(clocks)
                found[stem] = Pulses(
                    Edges(times, edges["state"] > 0, recorded, lines + 1, np.array(labels))
                )
        return found

    def trains(self, notes: Notes) -> dict[str, Floats]:
        found: dict[str, Floats] = {}
        for path, stem in self._files(".spikes"):
            header = _header(path)
            if len(spikes := _spikes(path)):
                rate = self._rate(path, header)
                clusters = by_cluster(path, spikes["sample"], spikes["cluster"], rate)
                found |= {f"{stem}#{cluster}": times for cluster, times in clusters.items()}
        return found


def _stream(path: Path, stem: str) -> Stream:
    header, records = _header(path), _records(path, _RECORD)
    rate, gain = float(header["sampleRate"]), float(header["bitVolts"])

    def counter(first: int, end: int) -> np.ndarray:
        stored = mapped(records)[first:end]
        if np.any(stored["marker"][:, -1] != 255):
            raise _damaged(path)
        return np.array(stored["first"])

    def read(first: int, end: int, columns: list[int]) -> Floats:
        skipped = first // _SAMPLES
        samples = np.ravel(mapped(records)["samples"][skipped : -(-end // _SAMPLES)])
        values = np.asarray(samples[first - skipped * _SAMPLES :][: end - first]) * gain
        return np.broadcast_to(values[:, None], (end - first, len(columns)))

    runs = unbroken(path, counter, records.shape[0], (_SAMPLES, _SAMPLES), _SAMPLES // 8)
    stretches = [
        Stretch(float(counter(a, a + 1)[0] / rate), (b - a) * _SAMPLES, read, a * _SAMPLES)
        for a, b in runs
    ]
    name = stem.split("_", 2)[-1]
    in_volts = re.search("ADC|AUX|^AI", f"{name} {header.get('channel')}", re.IGNORECASE)
    return Stream([name], ["V" if in_volts else "uV"], rate, stretches)


def _spikes(path: Path) -> np.ndarray:
    """A record's length follows from the counts of channels and samples in the first one."""
    kept = np.dtype([("sample", "<i8"), ("cluster", "<u2")])
    if path.stat().st_size == _HEADER_BYTES:
        return np.zeros(0, kept)
    channels, samples = StoredArray(path, np.dtype("<u2"), (2,), _HEADER_BYTES + 19)[:].tolist()
    size = 44 + channels * (2 * samples + 6)
    layout = {"names": kept.names, "formats": ["<i8", "<u2"], "offsets": [1, 23], "itemsize": size}
    records = _records(path, np.dtype(layout))  # type: ignore[call-overload]
    pieces = [mapped(records)[a:b].astype(kept) for a, b in spans(records.shape[0], size // 8)]
    return np.concatenate(pieces)
