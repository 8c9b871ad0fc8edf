"""Continuous signals of pynapple, SpikeInterface and Neo, as the fields of an `Emg`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError

_LIBRARIES = ("pynapple", "spikeinterface", "neo", "quantities")
_LEAST_SAMPLES_A_STRETCH = 10


@dataclass(frozen=True)
class _Piece:
    """Channels that are sampled together."""

    rate: float
    segments: list[tuple[float, int]]
    channels: list[str]
    read: Callable[[int], Any]
    unit: str | None


def library_of(given: Any) -> str | None:
    packages = {kind.__module__.partition(".")[0] for kind in type(given).__mro__}
    return next((name for name in _LIBRARIES if name in packages), None)


def seconds(times: Any) -> Floats:
    """Neo's times carry their unit, which NumPy would drop."""
    if not hasattr(times, "rescale"):
        return np.asarray(times, float)
    return np.asarray(times.magnitude, float) / np.round(1 / float(times.units.rescale("s")), 9)


def signal_fields(source: str, given: Any) -> dict[str, Any]:
    """Pieces follow each other in time, or hold further channels."""
    by_channel: dict[str, list[tuple[_Piece, int]]] = {}
    pieces = _pieces(source, given)
    for piece in sorted(pieces, key=lambda piece: piece.segments[0][0]):
        for index, name in enumerate(piece.channels):
            by_channel.setdefault(name, []).append((piece, index))
    if not pieces:
        raise InputError(f"{source}: it holds no continuous signal.")
    rate, units = pieces[0].rate, {piece.unit for piece in pieces}
    clocks = [[one for piece, _ in own for one in piece.segments] for own in by_channel.values()]
    if any(start < (s + (n - 0.25) / rate) for c in clocks for (s, n), (start, _) in pairwise(c)):
        raise InputError(
            f"{source}: two of its signals have one name and overlap in time. Name its channels "
            "apart, or give segments that follow each other on one clock."
        )
    together = all(_same_clock(clock, clocks[0], rate) for clock in clocks)
    if not together or any(abs(piece.rate / rate - 1) > 1e-9 for piece in pieces):
        raise InputError(f"{source}: its channels aren't sampled together. Give those that are.")

    def read(channel: str) -> Floats:
        parts = [np.asarray(piece.read(index), float) for piece, index in by_channel[channel]]
        values = np.concatenate(parts)
        return np.where(np.isinf(values), np.nan, values)

    unit = units.pop() if len(units) == 1 else None
    fields = {"rate": rate, "segments": clocks[0], "channels": list(by_channel), "unit": unit}
    return fields | {"read": read}


def _same_clock(one: list[tuple[float, int]], other: list[tuple[float, int]], rate: float) -> bool:
    return len(one) == len(other) and bool(
        np.all(np.abs(np.subtract(one, other)) * [rate, 1] < 0.25)
    )


def _pieces(source: str, given: Any) -> list[_Piece]:
    library = library_of(given)
    if library == "spikeinterface" and hasattr(given, "get_traces"):
        return [_traces(source, given, segment) for segment in range(given.get_num_segments())]
    if library == "pynapple" and hasattr(given, "t") and hasattr(given, "values"):
        names = [str(name) for name in getattr(given, "columns", [source])]
        breaks = np.searchsorted(given.t, given.time_support.start[1:])
        return [_piece(source, *_clock(source, given.t, breaks), names, given.values, None)]
    if type(given).__name__ in ("AnalogSignal", "IrregularlySampledSignal"):
        return [_neo(source, given)]
    if isinstance(given, Mapping) and library is None:
        named = [(str(k), piece) for k, one in given.items() for piece in _pieces(source, one)]
        return [replace(p, channels=[k]) if len(p.channels) == 1 else p for k, p in named]
    parts = getattr(given, "segments", getattr(given, "analogsignals", given))
    if type(parts).__name__ not in ("list", "ObjectList") or library == "spikeinterface":
        raise InputError(f"{source}: a {type(given).__name__} is no continuous signal.")
    return [piece for part in parts for piece in _pieces(source, part)]


def _piece(
    source: str,
    rate: float,
    segments: list[tuple[float, int]],
    names: list[str],
    values: Any,
    unit: str | None,
) -> _Piece:
    if values.ndim > 2:
        raise InputError(f"{source}: give a column a channel, not {values.ndim} dimensions.")
    return _Piece(
        rate, segments, names, lambda i: values[:, i] if values.ndim == 2 else values, unit
    )


def _neo(source: str, signal: Any) -> _Piece:
    width, own = signal.shape[1], signal.array_annotations.get("channel_names", ())
    names = [str(name) for name in own]
    if len(set(names)) < width:
        numbered = [f"{signal.name or ''} {i + 1}".strip() for i in range(width)]
        names = [str(signal.name)] if width == 1 and signal.name else numbered
    if hasattr(signal, "sampling_rate"):
        rate = float(f"{float(signal.sampling_rate.rescale('Hz')):.12g}")
        clock = rate, [(float(seconds(signal.t_start)), len(signal))]
    else:
        clock = _clock(source, seconds(signal.times))
    return _piece(source, *clock, names, signal.magnitude, signal.dimensionality.string)


def _traces(source: str, recording: Any, segment: int) -> _Piece:
    ids, rate = list(recording.get_channel_ids()), float(recording.get_sampling_frequency())
    own = recording.get_property("channel_name")
    names = [str(name) for name in (own if own is not None and len(set(own)) == len(ids) else ids)]
    gains, offsets = (recording.get_property(f"{key}_to_uV") for key in ("gain", "offset"))

    def read(index: int) -> Floats:
        raw = recording.get_traces(segment_index=segment, channel_ids=[ids[index]])[:, 0]
        scaled = raw.astype(float) * (1.0 if gains is None else gains[index])
        return scaled + (0.0 if offsets is None else offsets[index])

    if recording.has_time_vector(segment):
        rate, segments = _clock(source, np.asarray(recording.get_times(segment), float))
    else:
        segments = [(float(recording.get_start_time(segment)), recording.get_num_samples(segment))]
    return _Piece(rate, segments, names, read, None if gains is None else "uV")


def _clock(source: str, times: Floats, breaks: Any = ()) -> tuple[float, list[tuple[float, int]]]:
    """The rate, and the stretches between gaps, of samples that each have a time."""
    steps = np.diff(times)
    usual = np.median(steps) if len(steps) else 0.0
    firsts = np.unique([0, *(np.flatnonzero(np.abs(steps - usual) > usual / 2) + 1), *breaks])
    firsts = firsts[firsts < len(times)].astype(int)
    lengths = np.diff(firsts, append=len(times))
    if usual > 0 and len(firsts) <= max(2, len(times) / _LEAST_SAMPLES_A_STRETCH):
        elapsed = np.sum(times[firsts + lengths - 1] - times[firsts])
        measured = np.sum(lengths - 1) / elapsed
        # Times are rounded, by pynapple to a nanosecond, so prefer the round rate that fits them.
        rates = (float(f"{measured:.{digits}g}") for digits in range(1, 18))
        rate = next(one for one in rates if abs(one / measured - 1) <= 2e-9 * len(firsts) / elapsed)
        late = (
            times - np.repeat(times[firsts] - firsts / rate, lengths) - np.arange(len(times)) / rate
        )
        if np.abs(late).max() * rate < 0.5:
            return rate, list(zip(times[firsts].tolist(), lengths.tolist(), strict=True))
    raise InputError(f"{source}: its samples aren't evenly spaced. Resample it at one rate.")
