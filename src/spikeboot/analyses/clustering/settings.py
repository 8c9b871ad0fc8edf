from typing import Annotated, ClassVar

from pydantic import Field, model_validator

from spikeboot.analyses.core.settings import ResponseSettings
from spikeboot.models import Names


class Settings(ResponseSettings):
    label: str | None = None
    """The units column that holds each unit's label. Give this or `condition`."""
    condition: str | None = None
    """A trials column. Each unit's label is then the level that it responds to most."""
    levels: Annotated[Names, Field(min_length=2)] | None = None
    """The labels or conditions to use. By default, all."""
    preference_alpha: float = Field(default=0.01, gt=0, le=1)
    """With `condition`, a unit gets a label only if its Mann-Whitney p-value is below this."""
    site: str | None = None
    """The units column that holds the site. By default `site`; without one, the recording."""
    electrode: str | None = None
    """The units column that holds the electrode. By default `electrode`, if there is one."""
    strata: Names | None = None
    """Units columns, such as area or animal, within whose levels chance is judged."""

    independent_units: ClassVar[bool] = False
    notes: ClassVar[frozenset[str]] = ResponseSettings.notes | {
        "no_electrodes",
        "no_preference",
        "site_is_recording",
        "units_dropped",
    }

    @model_validator(mode="after")
    def _one_source_of_labels(self) -> "Settings":
        if (self.label is None) == (self.condition is None):
            raise ValueError("give either `label`, a units column, or `condition`, a trials column")
        if self.label is not None and (self.window or self.where or self.align != "start"):
            raise ValueError(
                "`window`, `align` and `where` apply with `condition`; remove them or `label`"
            )
        return self

    def needs(self) -> list[set[str]]:
        return [{"units"}] if self.label is not None else super().needs()

    def pools(self) -> bool:
        return True
