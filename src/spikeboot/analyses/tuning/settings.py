from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, model_validator

from spikeboot.analyses.core.settings import GroupedResponseSettings
from spikeboot.analyses.shared.null_settings import NullModelSettings
from spikeboot.models import Integer


def _number(value: Any) -> Any:
    return int(value) if value in ("180", "360") else value


Period = Annotated[Literal[360, 180], BeforeValidator(_number)]


class DirectionSettings(GroupedResponseSettings, NullModelSettings):
    direction: str = "direction"
    """The trials column that holds the direction, in degrees. Trials without one are left out."""
    period: Period = 360
    """360 for directions; 180 for orientations, which pools opposite directions."""
    radians: bool = False
    """Whether the column holds radians. Results are degrees either way."""
    angles: dict[str, float] | None = None
    """The degrees that each code or name in the column stands for, such as `{1: 0, 2: 45}`."""
    sectors: Annotated[Integer, Field(ge=3, le=360)] | None = None
    """Round continuous directions to this many equally spaced ones, the first at 0."""
    scheme: Literal["within_direction", "rows"] = "within_direction"
    """Resample trials within each direction, or the paper's rows of one trial a direction."""
    widen: bool = True
    """Widen bootstrap limits to allow for few trials. `false` gives the paper's percentiles."""

    notes: ClassVar[frozenset[str]] = GroupedResponseSettings.notes | {
        "coarse_directions",
        "directions_dropped",
        "few_distinct_resamples",
        "negative_responses",
        "no_repeats",
        "sparse",
        "uneven_directions",
        "unresolved_width",
        "within_noise",
    }

    @model_validator(mode="after")
    def _one_reading(self) -> "DirectionSettings":
        if self.radians and self.angles is not None:
            raise ValueError("`angles` are degrees, so remove `radians`")
        return self


class Settings(DirectionSettings):
    pass
