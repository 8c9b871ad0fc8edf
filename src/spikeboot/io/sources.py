"""What a config may say about a recording and each of its sources."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from spikeboot.models import Model, Names, Positive

SOURCES = ("spikes", "units", "trials", "responses", "emg", "position", "table")
_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6}


def _expand_ranges(value: Any) -> Any:
    expanded: list[Any] = []
    for item in value if isinstance(value, list) else [value]:
        span = re.fullmatch(r"(\d{1,5})-(\d{1,5})", str(item))
        expanded += range(int(span[1]), int(span[2]) + 1) if span else [item]
    return expanded


Selection = Annotated[Names, BeforeValidator(_expand_ranges)]


class Source(Model):
    path: str = Field(min_length=1)
    """The file, relative to the project directory."""
    format: str | None = None
    """The reader to use, when the file's ending doesn't tell."""
    variable: str | None = None
    """The array or struct to read from a MATLAB file. Dots reach into structs."""
    columns: dict[str, str] = Field(default_factory=dict)
    """Our name for a column, and the file's. An array's columns are numbered from 1."""

    @model_validator(mode="before")
    @classmethod
    def _path_alone(cls, data: Any) -> Any:
        return {"path": str(data)} if isinstance(data, str | Path) else data

    def files(self) -> list[Path]:
        """Every file that reading this source opens. A change to one of them ingests it again."""
        return [Path(self.path).expanduser()]


class TimedSource(Source):
    time_unit: Literal["s", "ms", "us", "samples"] = "s"
    """The unit of the file's times. `samples` needs `rate`."""
    rate: Positive | None = None
    """Samples a second."""

    @model_validator(mode="after")
    def _samples_need_a_rate(self) -> Self:
        if self.time_unit == "samples" and self.rate is None:
            raise ValueError("time_unit is 'samples', so add rate, the samples a second")
        return self

    @property
    def ticks_per_second(self) -> float:
        return _PER_SECOND.get(self.time_unit) or self.rate or 1.0


class SampledSource(TimedSource):
    start: float | None = None
    """The first sample's time in seconds, when the file has no times. 0 unless given."""
    select: Selection | None = None
    """The columns, channels or units to keep: names, numbers from 1, or ranges such as 1-64."""


class SpikesSource(SampledSource):
    layout: Literal["long", "trains"] = "long"
    """`long` has a row a spike. `trains` has a row a sample and a 0/1 column a unit."""
    time_reference: Literal["recording", "trial"] | None = None
    """`trial` if times count from the start of the trial in the `trial` column."""


class TrialsSource(TimedSource):
    events: Names | None = None
    """Other columns that hold times, to be converted from `time_unit` too."""


class EmgSource(SampledSource):
    channels: Names | None = None
    """Names for an array's columns, or the channels to keep from a file that names them."""
    unit: str | None = None
    """The physical unit, such as uV, when the file doesn't give it."""
    gain: float = 1.0
    """Each sample is multiplied by this."""
    offset: float = 0.0
    """This is added after the gain."""
    rectified: bool = False
    """Whether the signal is rectified already."""


class RecordingSources(Model):
    spikes: SpikesSource | None = None
    """Columns `unit` and `time`."""
    units: Source | None = None
    """Column `unit`, and any attributes of the units."""
    trials: TrialsSource | None = None
    """Columns `trial` (optional), `start`, `stop` or `duration`, and any others."""
    responses: Source | None = None
    """Columns `trial`, `unit` and `value`."""
    emg: EmgSource | None = None
    """A column a channel, with `time` or the option `rate`."""
    position: TimedSource | None = None
    """Columns `time`, `x` and optionally `y`."""
    table: Source | None = None
    """Any columns, for the `bootstrap` and `permutation` methods."""
    simulated: bool = False
    """Whether the data are simulated. Figures and the report then say so."""

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if not self.given():
            raise ValueError(f"name at least one source: {', '.join(SOURCES)}")
        return self

    def given(self) -> dict[str, Source]:
        return {name: source for name in SOURCES if (source := getattr(self, name)) is not None}
