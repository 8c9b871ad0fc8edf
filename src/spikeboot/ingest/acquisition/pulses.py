"""A digital line's edges as pulses. Every rising edge starts one, whatever was lost around it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.ingest.acquisition.streams import Stream
from spikeboot.ingest.handover import Notes, spans
from spikeboot.ingest.limits import require_size
from spikeboot.recording.observed import Intervals

_TRIGGER = 0.02
"""Seconds. A shorter pulse marks a moment, and isn't the trial itself."""


@dataclass(frozen=True, eq=False)
class Edges:
    """The edges of one line, or of several, in the order in which they were stored."""

    times: Floats
    rising: Bools
    recorded: Intervals
    lines: Ints | None = None
    labels: np.ndarray | None = None

    def of_line(self, line: int) -> "Edges":
        own = self.lines == line
        labels = None if self.labels is None else self.labels[own]
        lines = np.full(np.count_nonzero(own), line)
        return Edges(self.times[own], self.rising[own], self.recorded, lines, labels)


class Pulses(dict[str, np.ndarray]):
    """An event channel's columns: `start`, `stop`, `width`, and `line` if lines are numbered.

    Where a falling edge is missing, `width` is NaN and `stop` is the latest that it can have been.
    """

    def __init__(self, edges: Edges) -> None:
        self.edges = edges
        lines = np.zeros(len(edges.times), int) if edges.lines is None else edges.lines
        order = np.lexsort((edges.times, lines))
        times, rising, lines = edges.times[order], edges.rising[order], lines[order]
        followed = np.r_[lines[1:] == lines[:-1], False][: len(lines)]
        rises = np.flatnonzero(rising)
        rises = rises[np.argsort(times[rises], kind="stable")]
        start = times[rises]
        after = np.where(followed, np.roll(times, -1), np.inf)[rises]
        paired = (followed & ~np.roll(rising, -1))[rises]
        width = np.where(paired, (after - start).round(9), np.nan)
        # Only a line's first edge may fall unannounced: it was high when recording began.
        self.lost_rises = int(np.sum(followed & ~rising & ~np.roll(rising, -1)))
        self.lone_falls = int(np.sum(~rising) - paired.sum())
        ends = np.r_[edges.recorded.stops, np.inf]
        bound = np.minimum(after, ends[np.searchsorted(edges.recorded.stops, start, "right")])
        stop = np.where(paired, after, bound)
        super().__init__(start=start)
        if np.isfinite(stop).all() and (stop > start).all():
            self["stop"] = stop
        self["width"] = width
        if edges.lines is not None:
            self["line"] = lines[rises]
        if edges.labels is not None:
            self["label"] = edges.labels[order][rises]

    @cached_property
    def lines(self) -> list[int]:
        return [] if self.edges.lines is None else np.unique(self.edges.lines).tolist()

    def of_line(self, line: int) -> "Pulses":
        return Pulses(self.edges.of_line(line))

    def low(self) -> "Pulses":
        """For a line that rests high."""
        return Pulses(replace(self.edges, rising=~self.edges.rising))

    def note(self, name: str, notes: Notes, *, ends_trials: bool) -> None:
        notes.drop("falling_edges_without_a_rise", self.lone_falls)
        if self.lost_rises:
            notes.cautions.append(
                f"'{name}' falls {self.lost_rises} times without having risen, so that many "
                "pulses weren't recorded. Check the count of trials against your own log."
            )
        if self._rests_high():
            notes.cautions.append(
                f"'{name}' is high nearly all the time. If its pulses go low, name '{name}/low'."
            )
        if not ends_trials or "stop" not in self:
            return
        if unknown := int(np.isnan(self["width"]).sum()):
            notes.cautions.append(
                f"{unknown} of {len(self['start'])} pulses of '{name}' have no falling edge, so "
                "their trials stop at the next pulse or where recording stops. Add `duration` if "
                "all trials are equally long."
            )
        if (usual := float(np.median(self["stop"] - self["start"]))) < _TRIGGER:
            notes.cautions.append(
                f"Each trial lasts only as long as its pulse on '{name}', about "
                f"{usual * 1e3:.3g} ms. Add `duration` to say how long a trial is."
            )

    def _rests_high(self) -> bool:
        times = self.edges.times
        if len(self.lines) > 1 or len(times) < 4 or self.edges.rising[0]:
            return False
        return bool(np.nansum(self["width"]) > 0.8 * (times[-1] - times[0]))


def word_edges(place: object, stream: Stream, column: int, lines: Iterable[int]) -> Edges:
    """The edges of some bits of a sampled digital word. A change across a gap has no known time."""
    bits = np.array(list(lines), int)
    mask, count = int(np.sum(1 << bits)), 0
    found = [(np.zeros(0), np.zeros(0, bool), np.zeros(0, int))]
    for stretch in stream.stretches:
        for first, end in spans(stretch.size, len(stream.names)):
            rows = stretch.first + first, stretch.first + min(stretch.size, end + 1)
            words = stretch.read(*rows, [column])[:, 0].astype(np.int32) & mask
            changes = np.flatnonzero(words[1:] != words[:-1]) + 1
            which, bit = np.nonzero((words[changes] ^ words[changes - 1])[:, None] >> bits & 1)
            at, line = changes[which], bits[bit]
            require_size(f"{place}, edges", (count := count + len(at), 10))
            times = stretch.start + (first + at) / stream.rate
            found.append((times, (words[at] >> line & 1).astype(bool), line))
    times, rising, line = map(np.concatenate, zip(*found, strict=True))
    return Edges(times, rising, stream.recorded, line)
