"""A spike sorter counts samples from the first one stored. An acquisition file's clock may not."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.settings import RecordingSources, SpikesSource

_SORTERS = ("phy", "neurosuite")
_WITH_A_CLOCK = (
    *("spike2", "blackrock", "intan", "axon", "openephys", "spikeglx"),
    *("plexon", "nex", "neuralynx", "mclust", "nwb"),
)
_CLOSE = 5e-4
"""Seconds. A larger error shows in a post-spike effect."""
_DELIBERATE = 0.1
"""Seconds. A `shift` that is this near to the right one corrects a delay."""
_MANY = 20


@dataclass(frozen=True)
class _Stored:
    """A stream of a source's file, in the file's own times."""

    source: str
    shift: float
    start: float
    stop: float
    rate: float
    samples: int
    channels: int
    own_clock: bool = False
    """Whether it comes from a card that runs beside the probes."""

    @property
    def duration(self) -> float:
        return self.samples / self.rate

    def has_rate(self, rate: float | None) -> bool:
        return bool(rate and not self.own_clock and abs(rate / self.rate - 1) < 1e-3)


def _streams(sources: RecordingSources, notes: Mapping[str, Notes]) -> Iterator[_Stored]:
    for name in ("emg", "signals", "trials"):
        source = getattr(sources, name)
        if not source or not source.path or name not in notes:
            continue
        read = notes[name].read
        if "stored" in read:
            yield from (_Stored(name, source.shift, **one) for one in read["stored"])
        elif "segments" in read and source.detected_format in _WITH_A_CLOCK:
            first, last, rate = read["segments"][0], read["segments"][-1], read["rate"]
            start, stop = (
                np.array([first["start"], last["start"] + last["length"] / rate]) - source.shift
            )
            samples = sum(segment["length"] for segment in read["segments"])
            yield _Stored(name, source.shift, start, stop, rate, samples, len(read["channels"]))


def origin_advice(
    sources: RecordingSources, trains: list[Floats], notes: Mapping[str, Notes]
) -> str | None:
    """What to set, if these non-empty trains count stored samples and so miss the file's clock."""
    spikes, streams = sources.spikes, list(_streams(sources, notes))
    if not spikes or not spikes.path or not streams or spikes.detected_format in _WITH_A_CLOCK:
        return None
    rate = notes["spikes"].read.get("rate") or spikes.rate
    streams = [one for one in streams if one.has_rate(rate)] or streams
    # Of several probes, the sorted one may be any.
    widest = max(one.channels for one in streams)
    found = [_advice(spikes, trains, one, rate) for one in streams if one.channels == widest]
    if spikes.detected_format in _SORTERS and all(one.own_clock for one in streams):
        notes["spikes"].assume(
            f"the sorted probe keeps time with the card that recorded the {streams[0].source}; "
            "that holds only if `rate` is the probe's calibrated one"
        )
    return found[0] if all(found) else None


def _advice(
    spikes: SpikesSource, trains: list[Floats], stored: _Stored, rate: float | None
) -> str | None:
    low = min(times[0] for times in trains) - spikes.shift
    high = max(times[-1] for times in trains) - spikes.shift
    overlong = high > stored.duration + _DELIBERATE
    if overlong and (spikes.shift or stored.start - _DELIBERATE <= low):
        return None  # They are on the file's clock already, or several files were sorted as one.
    sorter = spikes.detected_format in _SORTERS
    if not sorter and (overlong or not _fill_from_zero(spikes, trains, stored, low, high)):
        return None
    counts = "A sorter counts" if sorter else "The spikes seem to count"
    sentences = []
    if _misses_the_start(spikes, stored, rate):
        start = stored.start + stored.shift
        sentences.append(
            f"{counts} from the first stored sample, which is at {_plain(start)} s on the clock of "
            f"the {stored.source}. If they come from that recording, add `shift: {_plain(start)}` "
            "to `spikes`, and to any table whose times count the same way."
        )
    if rate and stored.has_rate(rate) and abs(stored.rate / rate - 1) * stored.duration > _CLOSE:
        sentences.append(
            f"The spikes assume {rate:.10g} samples a second, so they drift by "
            f"{abs(stored.rate / rate - 1) * stored.duration * 1e3:.3g} ms from the "
            f"{stored.source}. Add `rate: {stored.rate:.12g}` to `spikes`."
        )
    if (missing := stored.stop - stored.start - stored.duration) > max(_CLOSE, 2 / stored.rate):
        sentences.append(
            f"{counts} only stored samples, and the file of the {stored.source} lacks "
            f"{missing:.6g} s of them, so spikes after a gap come too early. Sort each stretch by "
            "itself, or convert the spikes with the file's own sample times."
        )
    return " ".join(sentences) or None


def _misses_the_start(spikes: SpikesSource, stored: _Stored, rate: float | None) -> bool:
    close = _CLOSE if stored.has_rate(rate) else max(_CLOSE, 1 / stored.rate)
    close = _DELIBERATE if spikes.shift or stored.shift else close
    right = stored.start + np.array([0, stored.shift])
    return bool(np.all(np.abs(right - spikes.shift) > close))


def _fill_from_zero(
    spikes: SpikesSource, trains: list[Floats], stored: _Stored, low: float, high: float
) -> bool:
    """Spikes run from 0 for as long as the signal lasts, so both of its ends show an offset."""
    if low < 0 or high < 0.9 * stored.duration:
        return False
    early = sum(int(np.searchsorted(times, stored.start + spikes.shift)) for times in trains)
    return early >= _MANY and sum(map(len, trains)) * (stored.stop - high) >= _MANY * high


def _plain(seconds: float) -> str:
    return f"{seconds:.6f}".rstrip("0").rstrip(".")
