"""Spike2 files, through Neo."""

from collections.abc import Iterator

import numpy as np
from neo.rawio import Spike2RawIO

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.io.raw import VALUES_PER_CHUNK, RawSignal, pick
from spikeboot.io.sources import EmgSource, Source, SpikesSource


def _open(source: Source) -> Spike2RawIO:
    file = Spike2RawIO(str(source.files()[0]))
    file.parse_header()
    return file


def spike_trains(source: SpikesSource) -> dict[str, Floats]:
    file = _open(source)
    names = file.header["spike_channels"]["name"].tolist()
    if len(set(names)) < len(names):
        names = file.header["spike_channels"]["id"].tolist()
    trains = {}
    for name in pick(source, names, source.select):
        ticks = [
            file.get_spike_timestamps(0, segment, names.index(name), None, None)
            for segment in range(file.segment_count(0))
        ]
        trains[name] = file.rescale_spike_timestamp(np.concatenate(ticks), "float64")
    return trains


def signal(source: EmgSource) -> RawSignal:
    file = _open(source)
    header = file.header["signal_channels"]
    available = header["name"].tolist()
    names = pick(source, available, source.select or source.channels)
    chosen = header[[available.index(name) for name in names]]
    if len(set(chosen["stream_id"])) != 1:
        found = ", ".join(f"'{row['name']}' ({row['sampling_rate']:g} Hz)" for row in chosen)
        raise InputError(
            f"{source.path}: these channels aren't sampled together: {found}. "
            "List the EMG channels in `channels`."
        )
    stream = file.header["signal_streams"]["id"].tolist().index(chosen["stream_id"][0])
    rate, ids = float(chosen["sampling_rate"][0]), chosen["id"].tolist()

    def chunks() -> Iterator[tuple[float, Floats]]:
        step = VALUES_PER_CHUNK // len(names)
        for segment in range(file.segment_count(0)):
            start = file.get_signal_t_start(0, segment, stream)
            size = file.get_signal_size(0, segment, stream)
            for first in range(0, size, step):
                last = min(size, first + step)
                raw = file.get_analogsignal_chunk(0, segment, first, last, stream, channel_ids=ids)
                values = file.rescale_signal_raw_to_float(raw, "float64", stream, channel_ids=ids)
                yield start + first / rate, values

    return RawSignal(names, rate, str(chosen["units"][0]).strip() or None, chunks())
