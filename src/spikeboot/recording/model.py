"""One recording's canonical tables, from an ingested folder or from memory."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats
from spikeboot.errors import InputError, suggest
from spikeboot.files import read_json
from spikeboot.recording.binned import BinnedCounts, is_binned
from spikeboot.recording.continuity import fills_the_gaps, recorded_span
from spikeboot.recording.description import as_html, as_text
from spikeboot.recording.emg import Emg
from spikeboot.recording.from_memory import (
    every_unit,
    gaps_of,
    plain_frame,
    spike_trains,
)
from spikeboot.recording.from_objects import unwrap
from spikeboot.recording.observed import Intervals, ObservedTime
from spikeboot.recording.stored import load_source

SIGNALS = ("emg", "signals")


class Recording:
    """Sources are loaded on first use. Ids are strings, and times seconds on one clock."""

    def __init__(
        self,
        name: str,
        loaders: Mapping[str, Callable[[], Any]],
        *,
        simulated: bool = False,
        laid_end_to_end: bool = False,
        spaced_evenly: bool = False,
        continuous: bool | None = None,
    ) -> None:
        """Trials that were `laid_end_to_end` had their own clocks. `every` spaces them evenly."""
        self._spaced_evenly = spaced_evenly
        self._continuous = continuous
        self._laid_end_to_end = laid_end_to_end
        self.name = name
        self.simulated = simulated
        self._loaders = loaders

    @classmethod
    def open(cls, folder: str | Path) -> "Recording":
        """Open `results/recordings/<recording>`."""
        root = Path(folder)
        if not (root / "ingest.json").is_file():
            raise InputError(f"{root}: not an ingested recording. Run the target `ingest` first.")
        return stored_recording(root, read_json(root / "ingest.json"), cls)

    @classmethod
    def from_data(
        cls,
        name: str = "recording",
        *,
        spikes: Mapping[Any, ArrayLike] | Any = None,
        emg: Emg | Any = None,
        signals: Emg | Any = None,
        exclude: ArrayLike | pd.DataFrame | None = None,
        **tables: pd.DataFrame | Any,
    ) -> "Recording":
        """Wrap clean data: spike times by unit, and other sources as frames of plain columns.

        Objects of pynapple, SpikeInterface and Neo may stand for them, with their time support.
        """
        named = {"spikes": spikes, "emg": emg, "signals": signals, "exclude": exclude}
        given = unwrap(named | tables, Emg)
        tables = given.sources
        spikes, emg, signals, exclude = (tables.pop(source, None) for source in named)
        data: dict[str, Any] = {source: plain_frame(source, t) for source, t in tables.items()}
        if spikes is not None:
            data["spikes"] = spike_trains(spikes)
        data |= {kind: one for kind, one in zip(SIGNALS, (emg, signals), strict=True) if one}
        if (units := every_unit(data)) is not None:
            data["units"] = units
        if exclude is not None:
            names = {kind: data[kind].channels for kind in SIGNALS if kind in data}
            names["spikes"] = [] if units is None else units["unit"].tolist()
            data["unobserved"] = gaps_of(exclude, names)
        if given.gaps:
            data["unobserved"] = given.unobserved(data.get("unobserved"))
        return cls(name, {source: _constant(value) for source, value in data.items()})

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)

    def has(self, source: str) -> bool:
        return source in self._loaders

    def _load(self, source: str) -> Any:
        if not self.has(source):
            raise InputError(f"Recording '{self.name}' has no {source}. Add that source to it.")
        return self._loaders[source]()

    @cached_property
    def unit_ids(self) -> list[str]:
        """Every unit, silent ones included."""
        return self.units["unit"].tolist() if self.has("units") else []

    def spike_times(self, unit: str) -> Floats:
        """Sorted times; empty for a silent unit."""
        return self._spikes.get(unit, np.zeros(0))

    def observed(self, unit: str | None = None, *, guess_ends: bool = True) -> Intervals:
        """When the unit was being recorded. Without one, when any could have been.

        Without `guess_ends`, it is only what the files and `exclude` say.
        """
        stored = self._observed_time.of("spikes", unit)
        return stored & self._span if guess_ends else stored

    def observed_spikes(self, unit: str) -> Floats:
        """What analyses use: the unit's spikes, less those in time that is invalid or excluded."""
        return self.observed(unit).within(self.spike_times(unit))

    @cached_property
    def is_continuous(self) -> bool:
        """Whether spikes were recorded between the trials too, so that a window may leave one."""
        if self._continuous is not None:
            return self._continuous
        return not self._laid_end_to_end and fills_the_gaps(self._spikes.values(), self._in_trials)

    @cached_property
    def has_sampled_spikes(self) -> bool:
        """Whether they came as trains, whose samples show exactly when they were observed."""
        return self.has("unobserved") and "no_samples" in set(self._load("unobserved")["reason"])

    @property
    def _in_trials(self) -> Intervals:
        return Intervals.of(self.trials[["start", "stop"]])

    @property
    def trials_are_timed(self) -> bool:
        """Whether the trials' starts tell when they took place, not only how a file lists them."""
        on_one_clock = self.has("spikes") and not self._laid_end_to_end
        return "start" in self.trials and (on_one_clock or not self._spaced_evenly)

    @cached_property
    def _span(self) -> Intervals:
        """Files seldom say when recording began and ended, which a window may reach past."""
        if not (self.has("spikes") and self.has("trials") and "start" in self.trials):
            return Intervals.always()
        if not self.is_continuous or self.has_sampled_spikes:
            return Intervals.always()
        return recorded_span(self._spikes.values(), self._in_trials)

    @cached_property
    def _observed_time(self) -> ObservedTime:
        return ObservedTime(self._load("unobserved") if self.has("unobserved") else None)

    @cached_property
    def _spikes(self) -> dict[str, Floats]:
        return self._load("spikes")

    @cached_property
    def emg(self) -> Emg:
        """Here and in `signals`, a sample that wasn't observed is NaN."""
        return self._masked("emg")

    @cached_property
    def signals(self) -> Emg:
        return self._masked("signals")

    @property
    def channels(self) -> list[str]:
        """Of `emg`, and then of `signals`."""
        names = (n for kind in filter(self.has, SIGNALS) for n in getattr(self, kind).channels)
        return list(dict.fromkeys(names))

    def signal_with(self, channel: str, *, key: str = "channels") -> Emg:
        """Whichever of `emg` and `signals` has the channel that the setting `key` names."""
        for kind in filter(self.has, SIGNALS):
            if channel in getattr(self, kind).channels:
                return getattr(self, kind)
        raise InputError(
            f"{key}: there is no channel '{channel}'. {suggest(channel, self.channels)}"
        )

    def _masked(self, kind: str) -> Emg:
        stored: Emg = self._load(kind)

        def read(channel: str) -> Floats:
            values, gaps = stored.read(channel), ~self._observed_time.of(kind, channel)
            if not len(gaps):
                return values
            values, first = values.astype(np.result_type(values, np.float32)), 0
            for start, length in stored.segments:
                since = gaps.pairs - start - max(1e-9, 2 * np.spacing(abs(start)))
                edges = np.clip(np.ceil(since * stored.rate), 0, length)
                for low, high in edges[edges[:, 1] > edges[:, 0]].astype(int) + first:
                    values[low:high] = np.nan
                first += length
            return values

        return replace(stored, read=read) if self.has("unobserved") else stored

    @cached_property
    def units(self) -> pd.DataFrame:
        return self._load("units")

    @cached_property
    def trials(self) -> pd.DataFrame:
        return self._load("trials")

    @cached_property
    def responses(self) -> pd.DataFrame:
        return self._load("responses")

    @cached_property
    def binned(self) -> BinnedCounts | None:
        """The responses, if they are counts in time bins."""
        if not (self.has("responses") and is_binned(self.responses)):
            return None
        return BinnedCounts(self.responses, self.trials["trial"])

    @cached_property
    def position(self) -> pd.DataFrame:
        """A sample that wasn't observed is NaN, like one in which the animal was lost."""
        frame, observed = self._load("position"), self._observed_time.of("position")
        if observed.is_always:
            return frame
        seen = observed.holds(frame["time"])
        return frame.assign(**{c: frame[c].where(seen) for c in frame.columns.drop("time")})

    @cached_property
    def table(self) -> pd.DataFrame:
        return self._load("table")


def stored_recording(
    root: Path, report: Mapping[str, Any], kind: type[Recording] = Recording
) -> Recording:
    """`report` is the content of its ingest.json."""
    loaders: dict[str, Callable[[], Any]] = {
        source: partial(load_source, root, source) for source in report["tables"]
    }
    spikes = report["settings"].get("spikes", {})
    apart = spikes.get("time_reference") == "trial" or "trial" in spikes.get("axes", ())
    return kind(
        report["recording"],
        loaders,
        simulated=report["simulated"],
        laid_end_to_end=apart,
        spaced_evenly=bool(report["settings"].get("trials", {}).get("every")),
        continuous=spikes.get("continuous"),
    )


def _constant(value: Any) -> Callable[[], Any]:
    return lambda: value
