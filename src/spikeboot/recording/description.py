"""A recording in a few lines, as a prompt or a notebook shows it."""

from collections.abc import Iterator
from html import escape
from typing import TYPE_CHECKING

from spikeboot.phrases import listed

if TYPE_CHECKING:
    from spikeboot.recording.model import Recording


def as_text(recording: "Recording") -> str:
    lines = (f"  {source:<10} {held}" for source, held in _sources(recording))
    return "\n".join([_title(recording), *lines])


def as_html(recording: "Recording") -> str:
    rows = "".join(
        f'<tr><th>{source}</th><td style="text-align: left">{escape(held)}</td></tr>'
        for source, held in _sources(recording)
    )
    return f"<p><strong>{escape(_title(recording))}</strong></p><table>{rows}</table>"


def _title(recording: "Recording") -> str:
    return f"Recording '{recording.name}'{' (simulated data)' * recording.simulated}"


def _sources(recording: "Recording") -> Iterator[tuple[str, str]]:
    if recording.has("units"):
        yield "units", f"{len(recording.unit_ids):,}: {listed(recording.unit_ids)}"
    if recording.has("spikes"):
        trains = [times for unit in recording.unit_ids if len(times := recording.spike_times(unit))]
        ends = [float(times[end]) for times in trains for end in (0, -1)]
        span = f", from {min(ends):.6g} to {max(ends):.6g} s" if ends else ""
        yield "spikes", f"{sum(map(len, trains)):,}{span}"
    for source in filter(recording.has, ("emg", "signals")):
        signal = getattr(recording, source)
        seconds = sum(length for _, length in signal.segments) / signal.rate
        yield source, f"{seconds:.6g} s at {signal.rate:g} Hz: {listed(signal.channels)}"
    for source in filter(recording.has, ("trials", "responses", "position", "table")):
        frame = getattr(recording, source)
        yield source, f"{len(frame):,} rows of {listed(frame.columns)}"
