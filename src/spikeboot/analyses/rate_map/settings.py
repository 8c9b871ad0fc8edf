from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, field_validator

from spikeboot.analyses.core.settings import AnalysisSettings
from spikeboot.models import Integer, Positive

Bins = Annotated[Integer, Field(ge=2, le=500)]
Range = tuple[float, float]
Statistic = Literal[
    "spatial_information", "stability", "vector_length", "speed_score", "grid_score", "field"
]


class Settings(AnalysisSettings):
    variable: str = "position"
    """What to map the rate against: `position` (x and, if there is one, y), `heading`, `speed`,
    any one column of `position`, or a channel."""
    bins: Bins | tuple[Bins, Bins] = 40
    """How many bins span the variable. In two dimensions they are square and this is for the
    longer side, unless you give one number for x and one for y."""
    smoothing: float | None = Field(default=None, ge=0)
    """The SD of the Gaussian that smooths the map, in the variable's units. By default, 1.5 bins.
    0 is none."""
    min_speed: float = Field(default=0.0, ge=0)
    """Leave out times when the animal is slower than this, in the position's units a second."""
    max_gap: float = Field(default=0.5, ge=0)
    """Position is interpolated across tracking gaps up to this long. Longer ones are left out, and
    so is every gap in a channel."""
    extent: Range | tuple[Range, Range] | None = None
    """What the map spans: `[low, high]`, or such a pair for x and one for y. Time spent outside it
    is left out. By default, the variable's range."""
    period: Positive | None = None
    """Makes the variable circular, such as 360 for a phase in degrees. `heading` has 360."""
    statistics: list[Statistic] | None = None
    """Which to compute, beside the information. By default, all that apply. `grid_score` takes
    most of the time in an open field."""

    notes: ClassVar[frozenset[str]] = AnalysisSettings.notes | {
        "shared_drift",
        "long_silence",
        "several_fields",
        "field_at_edge",
        "stray_samples",
    }

    @field_validator("statistics", mode="before")
    @classmethod
    def _one_or_more(cls, names: Any) -> Any:
        return [names] if isinstance(names, str) else names

    def needs(self) -> list[set[str]]:
        tracked = {"spikes", "position"}
        if self.variable in ("position", "x", "y") or self.min_speed:
            return [tracked]
        if self.variable in ("heading", "speed"):
            return [tracked, {"spikes", "signals"}]
        return [tracked, {"spikes", "signals"}, {"spikes", "emg"}]
