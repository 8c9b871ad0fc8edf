from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, field_validator

from spikeboot.analyses.core.settings import AnalysisSettings, ResampleCount
from spikeboot.models import Integer, Positive

Knots = Annotated[Integer, Field(ge=4, le=500)]


class Settings(AnalysisSettings):
    times: list[float] | None = Field(default=None, min_length=1, max_length=50)
    """When to bound the splines, on the recording's clock. Change is tested from each to the
    next. By default, a quarter and three quarters of the way through the running."""
    learning_rates: tuple[Positive, Annotated[float, Field(ge=0, lt=1)]] = (2.0, 0.05)
    """How far a spike moves the spatial spline (spikes/s) and the temporal one. Smaller rates
    average over more passes."""
    knots: tuple[Knots, Knots] = (33, 35)
    """Control points of the spatial spline, over the track, and of the temporal one, over 0.1 ms
    to 1,000 s on a log scale."""
    running_direction: Literal["both", "increasing", "decreasing", "each"] = "both"
    """Use all running, or only that towards larger or smaller positions. `each` analyses the two
    apart, and names them in `group`."""
    min_speed: float = Field(default=0.0, ge=0)
    """Leave out times when the animal is slower than this, in the position's units a second."""
    max_gap: Positive = 0.5
    """Position is interpolated across tracking gaps up to this long. Longer ones are left out."""
    track: list[tuple[float, float]] | None = Field(default=None, min_length=2)
    """The (x, y) corners of the line to project position on. By default, its own long axis."""
    bin_width: Positive = 0.002
    """The filter's time step, which holds one spike at most."""
    widen: bool = True
    """Widen limits for the filter's bias, places without spikes and overdispersion. `false` gives
    the paper's percentiles."""
    max_resamples: ResampleCount = 5000
    """The most replicates of each model that `auto` draws."""

    notes: ClassVar[frozenset[str]] = AnalysisSettings.notes | {
        "poor_fit",
        "overdispersed",
        "directional",
    }

    @field_validator("times", mode="before")
    @classmethod
    def _one_or_more(cls, times: Any) -> Any:
        return [times] if isinstance(times, str | int | float) else times

    @field_validator("times")
    @classmethod
    def _in_order(cls, times: list[float] | None) -> list[float] | None:
        if any(later <= earlier for earlier, later in pairwise(times or ())):
            raise ValueError("list each time once, in increasing order")
        return times

    def needs(self) -> list[set[str]]:
        return [{"spikes", "position"}]
