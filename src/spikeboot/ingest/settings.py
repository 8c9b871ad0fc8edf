"""What a config may say about a recording and each of its sources."""

from collections.abc import Sequence
from math import prod
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from spikeboot.ingest.file_settings import Selection, Source
from spikeboot.ingest.limits import MOST_TRIALS
from spikeboot.models import Count, Model, Names, Positive, Window

SOURCES = (
    "spikes",
    "units",
    "trials",
    "responses",
    "emg",
    "signals",
    "position",
    "table",
    "exclude",
)
PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6}


class UnitsSource(Source):
    kind = "units"
    plain_columns = ("unit",)


class TimedSource(Source):
    time_unit: Literal["s", "ms", "us", "samples"] | None = None
    """The unit of the file's times: seconds, unless the file says. `samples` needs `rate`."""
    rate: Annotated[Positive, Field(le=1e12)] | None = None
    """Samples a second: of times that count samples, or of samples that have no times."""
    shift: float = 0.0
    """Seconds to add to every time, to bring this source onto the recording's clock."""

    @model_validator(mode="after")
    def _samples_need_a_rate(self) -> Self:
        if self.time_unit == "samples" and self.rate is None:
            raise ValueError("time_unit is 'samples', so add rate, the samples a second")
        return self

    @property
    def ticks_per_second(self) -> float:
        return PER_SECOND.get(self.time_unit or "s") or self.rate or 1.0


class ResponsesSource(TimedSource):
    rate: Annotated[Positive, Field(le=1e12)] | None = None
    """Bins a second, along the axis `time`."""
    start: float | None = None
    """When the axis `time`'s first bin starts, in seconds from the trial's start.
    0 unless given."""

    kind = "responses"
    plain_columns = ("trial", "unit", "time", "value")


class SampledSource(TimedSource):
    start: float | None = None
    """The first sample's time in seconds, when the file has no times. 0 unless given."""
    select: Selection | None = None
    """The columns, channels or units to keep: names, numbers from 1, or ranges such as 1-64."""


class SpikesSource(SampledSource):
    path: str = ""
    """The file or folder. `*` and `{fields}`, such as raw/u{unit}.txt, match several."""
    layout: Literal["long", "columns", "rows", "trains"] = "long"
    """A row a spike; a column or a row of times a unit; or a row a sample, a 0/1 column a unit."""
    time_reference: str | None = None
    """`trial` if times count from their trial's start, another trials column if they count from
    the first trial with the same value in it, or `recording`."""
    events: Names | None = None
    """In place of `path`: columns of trials whose times are the triggers, such as stimuli."""
    skip_values: Annotated[int, Field(ge=0)] = 0
    """How many leading values of each vector aren't times, such as 1 for a count before them."""
    empty_trials: Literal["silent", "padding", "missing"] | None = None
    """What a trial without spikes is: always `silent`; `padding` if it is in an improbable run at
    either end of the unit's trials; or always `missing`. By default `padding`, but `silent`
    in a table of all the units."""
    continuous: bool | None = None
    """Whether spikes were recorded between the trials too. By default, the spikes show it."""

    kind = "spikes"
    plain_columns = ("unit", "time", "trial")

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if bool(self.path) == bool(self.events):
            raise ValueError("give `path`, or else `events` to take triggers from the trials")
        return self

    def _known_values(self) -> dict[str, Sequence[str]]:
        return super()._known_values() | ({"unit": self.select} if self.select else {})


class TrialsSource(TimedSource):
    path: str = ""
    """The file. Regular trials, given by `every` and `count`, need none."""
    events: Names | None = None
    """Other columns that hold times, to be converted from `time_unit` too."""
    every: Positive | None = None
    """Seconds from one trial's start to the next, for trials without start times."""
    duration: Positive | None = None
    """Every trial's length in seconds. With `every`, it is `every` unless given."""
    count: Count | None = None
    """The number of regular trials, in each block if there are `blocks`."""
    blocks: dict[str, Names] = Field(default_factory=dict)
    """A column's name, and its value in each successive block of `count` trials."""
    event_offsets: dict[str, float] = Field(default_factory=dict)
    """Events at a fixed time in every trial, as seconds after its start."""

    kind = "trials"
    plain_columns = ("trial", "start", "stop", "duration")

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if not self.path and not (self.every and self.count):
            raise ValueError("give `path`, or else `every` and `count` for regular trials")
        if self.path and (self.count or self.blocks):
            raise ValueError("the file's rows are the trials, so remove `count` and `blocks`")
        if (self.count or 0) * prod(map(len, self.blocks.values())) > MOST_TRIALS:
            raise ValueError(f"there may be at most {MOST_TRIALS:,} trials")
        if self.every and self.duration and self.duration > self.every:
            raise ValueError("`duration` is longer than `every`, so the trials would overlap")
        return self


class EmgSource(SampledSource):
    channels: Names | None = None
    """Names for an array's columns, or the channels to keep from a file that names them."""
    unit: str | None = None
    """The physical unit after `gain`, such as uV, when the file doesn't give it."""
    gain: float = 1.0
    """Each sample is multiplied by this."""
    offset: float = 0.0
    """This is added after the gain."""
    rectified: bool = False
    """Whether the signal is rectified already."""

    kind = "emg"
    plain_columns = ("time",)
    of_muscles: ClassVar[bool] = True


class SignalsSource(EmgSource):
    of_muscles = False


class PositionSource(TimedSource):
    between: Window | None = None
    """[start, stop) in seconds on the recording's clock: keep only the samples in it."""
    body_parts: Annotated[Names, Field(max_length=2)] | None = None
    """Of a DeepLabCut file: the part that gives `x` and `y`, and a second for `x2` and `y2`."""
    min_likelihood: Annotated[float, Field(ge=0, le=1)] | None = None
    """Of a DeepLabCut file: a point with a lower likelihood counts as not tracked."""

    kind = "position"
    plain_columns = ("time", "x", "y")


class ExcludeSource(TimedSource):
    kind = "exclude"
    plain_columns = ("start", "stop", "unit", "channel")


class Excluded(Model):
    start: float | None = None
    """Seconds on the recording's clock. By default, from the recording's start."""
    stop: float | None = None
    """By default, to the recording's end."""
    unit: str | None = None
    """Leave the time out for this unit alone."""
    channel: str | None = None
    """Leave the time out for this channel alone."""

    @model_validator(mode="before")
    @classmethod
    def _pair_alone(cls, data: Any) -> Any:
        if isinstance(data, dict | cls):
            return data
        if not isinstance(data, list | tuple) or len(data) != 2:
            raise ValueError("give each time as [start, stop], such as [[10, 30]]")
        return {"start": data[0], "stop": data[1]}

    @model_validator(mode="after")
    def _lasts(self) -> Self:
        if self.start is not None and self.stop is not None and self.start >= self.stop:
            raise ValueError("give [start, stop] in seconds, with start before stop")
        if not self.model_dump(exclude_none=True):
            raise ValueError("give `start`, `stop`, `unit` or `channel`")
        return self


def _listed(value: Any) -> Any:
    """One [start, stop], or one {start, stop}, stands for a list of it."""
    is_pair = isinstance(value, list | tuple) and value and isinstance(value[0], str | int | float)
    return [value] if is_pair or (isinstance(value, dict) and "path" not in value) else value


Exclusions = Annotated[
    Annotated[list[Excluded], Tag("times")] | Annotated[ExcludeSource, Tag("table")],
    Discriminator(lambda value: "times" if isinstance(value, list | tuple) else "table"),
    BeforeValidator(_listed),
]


class RecordingSources(Model):
    spikes: SpikesSource | None = None
    """Columns `unit` and `time`."""
    units: UnitsSource | None = None
    """Column `unit`, and any attributes of the units."""
    trials: TrialsSource | None = None
    """Columns `trial` (optional), `start`, `stop` or `duration`, and any others."""
    responses: ResponsesSource | None = None
    """Columns `trial`, `unit`, `value` and, for counts in bins, `time`. Without `trials`, other
    columns describe the trials."""
    emg: EmgSource | None = None
    """A column a channel, with `time` or the option `rate`."""
    signals: SignalsSource | None = None
    """Continuous channels that aren't EMG, such as a field potential. Read as `emg` is."""
    position: PositionSource | None = None
    """Columns `time`, `x`, optionally `y`, and any others. `x2` and `y2` give `heading`."""
    table: Source | None = None
    """Any columns, for the `bootstrap` and `permutation` methods."""
    exclude: Exclusions | None = None
    """Times to leave out, such as `[[10, 30]]` or `[{unit: 7, start: 600}]`; or a table with
    columns `start`, `stop` and optionally `unit` or `channel`."""
    simulated: bool = False
    """Whether the data are simulated. Figures and the report then say so."""

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if not self.given():
            raise ValueError(f"name at least one source: {', '.join(SOURCES)}")
        return self

    def given(self) -> dict[str, Source]:
        return {name: one for name in SOURCES if isinstance(one := getattr(self, name), Source)}

    def provides(self) -> set[str]:
        """The tables that ingestion will write, some of which follow from others.

        A method that needs `emg` finds its channels in `signals` too.
        """
        follow = {"spikes": {"units"}, "responses": {"units", "trials"}, "signals": {"emg"}}
        return set(self.given()).union(*(follow.get(name, ()) for name in self.given()))
