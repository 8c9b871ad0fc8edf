"""SpikeGLX: a .bin of interleaved samples, described by the .meta beside it.

Times count from the file's first sample, as Kilosort's, CatGT's and TPrime's do.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.acquisition.events import Columns, by_line, event_batches, with_chosen_events
from spikeboot.ingest.acquisition.gaps import note_signal_gaps
from spikeboot.ingest.acquisition.pulses import Pulses, word_edges
from spikeboot.ingest.acquisition.streams import (
    Stream,
    Stretch,
    channels_of,
    interleaved,
    note_storage,
    signal_of,
)
from spikeboot.ingest.arrays.sliced import StoredArray
from spikeboot.ingest.formats import beside
from spikeboot.ingest.handover import Channel, Notes, RawSignal
from spikeboot.ingest.readers import require_file
from spikeboot.ingest.settings import EmgSource, Source, SpikesSource
from spikeboot.ingest.tables.row_batch import Batch

_DEVICES = {
    "ni": ("MnMaXaDw", ("MN", "MA", "XA", "XD")),
    "im": ("ApLfSy", ("AP", "LF", "SY")),
    "ob": ("XaDwSy", ("XA", "XD", "SY")),
}
"""The prefix of a device's keys, the key that counts its channels, and their kinds in order."""
_DIGITAL = ("XD", "SY")
_FIRST_NEUROPIXELS_2 = ("21", "24")
_LARGEST_PROBE_FILE_LISTED = 1 << 30


class _Meta(dict[str, str]):
    def __init__(self, path: Path) -> None:
        require_file(path)
        lines = (line.partition("=") for line in path.read_text("latin-1").splitlines())
        super().__init__({key.strip().lstrip("~"): value.strip() for key, _, value in lines})
        self.path = path

    def __missing__(self, key: str) -> str:
        raise InputError(
            f"{self.path}: it has no '{key}', so it is truncated or not SpikeGLX's. Copy it again."
        )

    def table(self, key: str) -> list[str]:
        """The entries in brackets, of which the first is a header."""
        return re.findall(r"\(([^)]*)\)", self[key])


@dataclass(frozen=True)
class _File:
    device: str
    analog: Stream
    everything: Stream
    """With the digital words, which come last."""


def _channels(meta: _Meta, device: str) -> list[tuple[str, int, str]]:
    """Each saved channel's kind, its number among the acquired ones of that kind, and its name."""
    key, kinds = _DEVICES[device]
    counts = map(int, meta.get(f"acq{key}", meta.get(f"sns{key}", "")).split(","))
    acquired = [(kind, n) for kind, count in zip(kinds, counts, strict=True) for n in range(count)]
    saved = list(range(len(acquired)))
    if (subset := meta.get("snsSaveChanSubset", "all")) not in ("all", "*"):
        ranges = ([int(end) for end in re.split("[:-]", part)] for part in subset.split(","))
        saved = sorted({n for ends in ranges for n in saved[ends[0] : ends[-1] + 1]})
    if device == "im" and "snsApLfSy" in meta:
        # A probe's two bands go to two files, whatever the subset says.
        held = dict(zip(kinds, map(int, meta["snsApLfSy"].split(",")), strict=True))
        saved = [n for n in saved if held[acquired[n][0]]]
    if len(saved) != int(meta["nSavedChans"]):
        raise InputError(
            f"{meta.path}: it lists {len(saved)} saved channels, but nSavedChans is "
            f"{meta['nSavedChans']}. Use the .meta that was written with the .bin."
        )
    entries = re.findall(r"\((\w+);(\d+):", meta.get("snsChanMap", ""))
    names = {int(n): name for name, n in entries}
    return [(*acquired[n], names.get(n, "".join(map(str, acquired[n])))) for n in saved]


def _amplification(meta: _Meta, kind: str, numbers: list[int]) -> list[float]:
    if kind in ("MN", "MA"):
        return [float(meta[f"ni{kind}Gain"])] * len(numbers)
    if kind not in ("AP", "LF"):
        return [1.0] * len(numbers)
    probe, band = meta.get("imDatPrb_type", "0"), ("AP", "LF").index(kind)
    if probe == "1110":
        return [float(meta.table("imroTbl")[0].split(",")[3 + band])] * len(numbers)
    if (
        probe in _FIRST_NEUROPIXELS_2 or int(probe) >= 2000
    ):  # From Neuropixels 2.0, the gain is fixed.
        usual = 80 if probe in _FIRST_NEUROPIXELS_2 else 100
        return [float(meta.get("imChan0apGain", usual))] * len(numbers)
    entries = meta.table("imroTbl")[1:]
    return [float(entries[number].split()[3 + band]) for number in numbers]


def _gains(meta: _Meta, device: str, channels: list[tuple[str, int, str]]) -> list[float]:
    probe = meta.get("imDatPrb_type", "0")
    usual = 8192 if probe in _FIRST_NEUROPIXELS_2 else 2048 if int(probe) >= 2000 else 512
    usual = usual if device == "im" else 32768
    step = float(meta[f"{device}AiRangeMax"]) / int(meta.get(f"{device}MaxInt", usual))
    step *= 1e6 if device == "im" else 1
    gains = []
    for kind in _DEVICES[device][1]:
        if numbers := [number for own, number, _ in channels if own == kind]:
            gains += [
                1 if kind in _DIGITAL else step / a for a in _amplification(meta, kind, numbers)
            ]
    return gains


def _samples(meta: _Meta, width: int, notes: Notes) -> StoredArray:
    path = beside(meta.path, ".bin")
    if not path.is_file():
        raise InputError(
            f"{meta.path}: its samples, {path.name}, aren't beside it. Copy that file here or, if "
            "it was compressed to .cbin, decompress it."
        )
    require_file(path)
    size = path.stat().st_size
    if size % (2 * width):
        raise InputError(f"{path}: it ends within a sample, so it is truncated. Copy it again.")
    if size != (stated := int(meta.get("fileSizeBytes", size))):
        notes.cautions.append(
            f"{path.name} has {size:,} bytes, but its .meta says {stated:,}. Unless you cut or "
            "joined it yourself, it is truncated; copy it again."
        )
    return StoredArray(path, np.dtype("<i2"), (size // (2 * width), width))


def _open(source: Source, notes: Notes) -> _File:
    meta = _Meta(beside(source.file, ".meta"))
    device = meta.get("typeThis", "im" if "imSampRate" in meta else "ni")[:2]
    rate, channels = float(meta[f"{device}SampRate"]), _channels(meta, device)
    samples = _samples(meta, len(channels), notes)
    whole = [Stretch(0.0, samples.shape[0], interleaved(samples, _gains(meta, device, channels)))]
    names, units = (
        [name for *_, name in channels],
        ["uV" if device == "im" else "V"] * len(channels),
    )
    analog = sum(kind not in _DIGITAL for kind, *_ in channels)
    if "firstSample" in meta:
        notes.read["acquired_before"] = int(meta["firstSample"]) / rate
    return _File(
        device,
        Stream(names[:analog], units[:analog], rate, whole),
        Stream(names, units, rate, whole),
    )


def _events(source: Source, file: _File) -> dict[str, Columns]:
    words = list(enumerate(file.everything.names))[len(file.analog.names) :]
    return {
        name: Pulses(word_edges(source.path, file.everything, column, range(16)))
        for column, name in words
    }


def _note_clock(file: _File, notes: Notes) -> None:
    if file.device != "im":
        notes.read["stored"][0]["own_clock"] = True


def spike_trains(source: SpikesSource, notes: Notes) -> dict[str, Floats]:
    file = _open(source, notes)
    trains = with_chosen_events(source, {}, lambda _: _events(source, file))
    note_signal_gaps(file.everything.recorded, trains.values(), notes)
    return trains


def waveforms(source: Source) -> list[Channel]:
    return channels_of([_open(source, Notes()).analog])


def signal(source: EmgSource, notes: Notes) -> RawSignal:
    file = _open(source, notes)
    found = signal_of(source, [file.analog], notes)
    _note_clock(file, notes)
    return found


def events(source: Source) -> dict[str, Columns]:
    """A probe's status word is listed only for a small file, since all of it has to be read."""
    file = _open(source, Notes())
    large = beside(source.file, ".bin").stat().st_size > _LARGEST_PROBE_FILE_LISTED
    return {} if file.device == "im" and large else by_line(_events(source, file))


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    file = _open(source, notes)
    note_storage([file.analog], notes)
    _note_clock(file, notes)
    return event_batches(source, _events(source, file), notes)
