"""Small writers of the acquisition systems' formats, from their published layouts."""

import json
import struct
from pathlib import Path

import numpy as np


def write(path, *pieces):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(b"".join(pieces))
    return str(path)


def pulsed(length, *rows):
    """Samples that are 0 but for 100 at these rows."""
    samples = np.zeros(length, "<i2")
    samples[list(rows)] = 100
    return samples


def sample_times(signal):
    return np.concatenate([start + np.arange(n) / signal.rate for start, n in signal.segments])


def pulse_times(signal, channel):
    return sample_times(signal)[signal.read(channel) > 0].tolist()


def wave(title, *blocks, interval=10):
    """Blocks are a first tick and samples."""
    stored = [(tick, len(one), np.asarray(one, "<i2").tobytes()) for tick, one in blocks]
    return title, 1, stored, interval, 0, struct.pack("<ff6p", 6553.6, 0, b"\xb5V")


def marks(title, kind, ticks, codes=None, attached=None, starts_low=True, a_block=2):
    items = [struct.pack("<i", tick) for tick in ticks]
    if codes is not None:
        attached = attached or [b""] * len(ticks)
        size = 0 if kind == 5 else 8
        items = [
            struct.pack(f"<ii{size}s", *one) for one in zip(ticks, codes, attached, strict=True)
        ]
    blocks = [
        (ticks[i], len(items[i : i + a_block]), b"".join(items[i : i + a_block]))
        for i in range(0, len(ticks), a_block)
    ]
    return title, kind, blocks, 1, 8 * (kind > 5), bytes([starts_low])


def smr(path, *channels, version=6, last_tick=100_000):
    """A tick is 0.1 ms."""
    head = struct.pack("<h18xHH6xh8xid", version, 100, 2, len(channels), last_tick, 1e-6)
    headers, body, stride = b"", bytearray(), 512 if version == 9 else 1
    for title, kind, blocks, interval, extra, details in channels:
        sizes = [-(-(20 + len(data)) // 512) * 512 for *_, data in blocks]
        places = ((5120 + len(body) + np.cumsum([0, *sizes])[:-1]) // stride).tolist()
        for (tick, count, data), size, after in zip(blocks, sizes, [*places[1:], -1], strict=False):
            end = tick + (count - 1) * interval if kind == 1 else 2**31 - 1
            body += (struct.pack("<iiiihH", -1, after, tick, end, 1, count) + data).ljust(
                size, b"\0"
            )
        first, last = (places[0], places[-1]) if places else (-1, -1)
        fields = first, last, len(blocks) % 65536, extra, interval * (version > 5), title.encode()
        headers += struct.pack("<6xiiHH84xi2x10p4xBx14sH", *fields, kind, details, interval // 2)
    return write(path, (head.ljust(512, b"\0") + headers).ljust(5120, b"\0"), body)


def nev(path, packets, version=(2, 3), resolution=30_000):
    """A packet is its time, id, class or reason, and perhaps its content."""
    newer = version >= (3, 0)
    kind = b"BREVENTS" if newer else b"NEURALEV"
    head = struct.pack("<8sBBHIII", kind, *version, 1, 336, 48, resolution).ljust(336, b"\0")
    layout = "<QHBx36s" if newer else "<IHBx40s"
    rows = ((round(time * resolution), *rest, b"")[:4] for time, *rest in packets)
    return write(path, head, *(struct.pack(layout, *row) for row in rows))


def nsx(path, blocks, version=(2, 3), resolution=30_000):
    """One channel, EMG, at 1 kHz and 0.25 uV a count. Blocks are a first tick and samples."""
    kind = b"BRSMPGRP" if version >= (3, 0) else b"NEURALCD"
    head = struct.pack("<8sBBI272xII16xI", kind, *version, 380, 30, resolution, 1)
    channel = struct.pack("<2sH16s2x4h16s20x", b"CC", 1, b"EMG", -32764, 32764, -8191, 8191, b"uV")
    layout = "<BQI" if version >= (3, 0) else "<BII"
    data = (
        struct.pack(layout, 1, tick, len(one)) + np.asarray(one, "<i2").tobytes()
        for tick, one in blocks
    )
    return write(path, head, channel, *data)


def open_ephys(folder, *streams, old=False, messages=None):
    """A stream has a name, a rate, `numbers`, `samples`, and `edges` of (number, signed line).

    `seconds` turns its sample numbers into timestamps. `spikes` are (number, cluster).
    """
    described = {"continuous": [], "events": [], "spikes": []}

    def save(kind, name, entry, stream, numbers, **arrays):
        place = Path(folder, kind, name)
        place.mkdir(parents=True, exist_ok=True)
        arrays["timestamps" if old else "sample_numbers"] = np.asarray(numbers, np.int64)
        if not old:
            seconds = stream.get("seconds", lambda n: n / stream["rate"])
            arrays["timestamps"] = seconds(np.asarray(numbers, float))
        for key, values in arrays.items():
            np.save(place / f"{key}.npy", values)
        key = "folder" if kind == "spikes" and not old else "folder_name"
        described[kind].append({key: f"{name}/", "sample_rate": stream["rate"], **entry})
        return place

    for stream in streams:
        name = stream["name"]
        channels = [{"channel_name": stream.get("channel", "CH1"), "bit_volts": 0.5, "units": ""}]
        place = save("continuous", name, {"channels": channels}, stream, stream["numbers"])
        write(place / "continuous.dat", np.asarray(stream["samples"], "<i2").tobytes())
        if "edges" in stream:
            numbers, states = np.array(stream["edges"]).reshape(-1, 2).T
            stored = {"channel_states" if old else "states": states.astype("<i2")}
            save("events", f"{name}/TTL", {"channel_name": "TTL"}, stream, numbers, **stored)
        if "spikes" in stream:
            numbers, clusters = np.array(stream["spikes"]).T
            stored = {"spike_clusters" if old else "clusters": clusters.astype("<u2")}
            save("spikes", f"{name}/Tetrode1", {}, stream, numbers, **stored)
    if messages:
        entry, text = {"channel_name": "Messages"}, np.array(list(messages.values()), "S")
        save("events", "MessageCenter", entry, streams[0], list(messages), text=text)
    write(Path(folder, "structure.oebin"), json.dumps(described).encode())


def _legacy_header(**fields):
    fields = {"format": "'Open Ephys Data Format'", **fields}
    return (
        "".join(f"header.{key} = {value};\n" for key, value in fields.items()).encode().ljust(1024)
    )


def legacy_signal(path, firsts, samples, channel="CH1"):
    records = (
        struct.pack("<qHH", first, 1024, 0) + row.astype(">i2").tobytes() + bytes([*range(9), 255])
        for first, row in zip(firsts, np.reshape(samples, (-1, 1024)), strict=True)
    )
    write(path, _legacy_header(channel=f"'{channel}'", sampleRate=1000, bitVolts=0.5), *records)


def legacy_events(path, events):
    """Each is a sample number, a type, a state and a line from 0."""
    rows = (
        struct.pack("<qhBBBBH", n, 0, kind, 100, state, line, 0) for n, kind, state, line in events
    )
    write(path, _legacy_header(channel="'Events'"), *rows)


def legacy_spikes(path, spikes):
    """A stereotrode's sample numbers and clusters."""
    rows = (struct.pack("<Bq10xHHH17x174x", 4, n, 2, 40, cluster) for n, cluster in spikes)
    write(path, _legacy_header(num_channels=2, sampleRate=1000), *rows)


def abf1(path, samples, *, mode, unit=0.0, sweeps=(), tags=(), length=0, apart=0.0):
    """Two channels, A and B, at 1 kHz and 1 mV a count. A sweep is a tick and a length."""
    head = bytearray(6144)
    data = np.asarray(samples, "<i2").tobytes()
    data = data.ljust(-(-len(data) // 512) * 512, b"\0")
    after = 12 + len(data) // 512
    fields = [
        (0, "4sfhi", (b"ABF ", 1.83, mode, np.size(samples))),
        (40, "iii", (12, after + 1, len(tags))),
        (92, "ii", (after, len(sweeps))),
        (120, "hf4xf4xi", (2, 500.0, unit, length)),
        (178, "f", (apart,)),
        (244, "f4xi", (1.0, 1)),
        (378, "32h", (*range(16), 0, 1, *[-1] * 14)),
        (442, "10s10s", (b"A".ljust(10), b"B".ljust(10))),
        (602, "8s8s", (b"mV".ljust(8), b"mV".ljust(8))),
        *((place, "16f", [1.0] * 16) for place in (730, 922, 1050)),
    ]
    for place, layout, values in fields:
        struct.pack_into(f"<{layout}", head, place, *values)
    listed = np.array(sweeps, "<u4").tobytes().ljust(512, b"\0")
    tagged = (struct.pack("<i56shh", tick, text.ljust(56), 1, 0) for tick, text in tags)
    return write(path, head, data, listed, *tagged)


def _qstring(text):
    return struct.pack("<I", 2 * len(text)) + text.encode("utf-16-le")


def intan(path, counter, amplifier, word, apart=None):
    """At 1 kHz: channel A-000, an auxiliary input or a stimulator, and digital inputs 0 and 3.

    `apart` is 'signal' or 'channel' for a file each. The stimulator's first sample is -5 steps.
    """
    path = Path(path)
    stimulates = path.suffix == ".rhs"
    if stimulates:
        head = struct.pack("<Ihhf48xf8x", 0xD69127AC, 3, 0, 1000, 1e-6)
        head += _qstring("") * 3 + bytes(4)
    else:
        head = struct.pack("<Ihhf36x", 0xC6912702, 3, 0, 1000) + _qstring("") * 3 + bytes(4)
    digital = 5 if stimulates else 4
    channels = [("A-000", 0, 0), *[("A-AUX1", 0, 1)] * (not stimulates)]
    channels += [("DIN-00", 0, digital), ("DIN-03", 3, digital)]
    head += _qstring("n/a") + struct.pack("<h", 1) + _qstring("A") * 2
    head += struct.pack("<hhh", 1, len(channels), 1)
    for name, order, kind in channels:
        head += _qstring(name) * 2 + struct.pack("<hhhh", order, order, kind, 1)
        head += bytes(22 if stimulates else 20)
    counter, word = np.asarray(counter, "<i4"), np.asarray(word, "<u2")
    other = np.arange(len(counter), dtype="<u2") // 4
    if stimulates:
        other = np.r_[0x8105, np.zeros(len(counter) - 1)].astype("<u2")
    if not apart:
        unsigned = (np.asarray(amplifier, int) + 32768).astype("<u2")
        columns = counter, unsigned, other if stimulates else other[::4], word
        blocks = zip(*(np.split(one, len(counter) // 128) for one in columns), strict=True)
        return write(path, head, *(one.tobytes() for block in blocks for one in block))
    files = {
        "amplifier": amplifier,
        "stim" if stimulates else "auxiliary": other,
        "digitalin": word,
    }
    if apart == "channel":
        files = {"amp-A-000": amplifier, "stim-A-000" if stimulates else "aux-A-AUX1": other}
        files |= {"board-DIN-00": word & 1, "board-DIN-03": word >> 3 & 1}
    for name, values in {"time": counter, **files}.items():
        write(path.with_name(f"{name}.dat"), values.tobytes())
    return write(path, head)


def spikeglx(path, samples, **meta):
    data = np.asarray(samples).astype("<i2")
    meta = {"nSavedChans": data.shape[1], "fileSizeBytes": data.nbytes, **meta}
    lines = (
        f"{'~' * key.endswith(('Map', 'Tbl'))}{key}={value}\r\n" for key, value in meta.items()
    )
    write(Path(path).with_suffix(".meta"), "".join(lines).encode())
    return write(path, data.tobytes())


def kilosort(folder, samples, rate=1000):
    write(Path(folder, "params.py"), f"sample_rate = {rate}\n".encode())
    np.save(Path(folder, "spike_times.npy"), np.asarray(samples, np.int64))
    np.save(Path(folder, "spike_clusters.npy"), np.zeros(len(samples), np.int32))
    return folder
