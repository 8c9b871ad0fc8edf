from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, field_validator, model_validator

from spikeboot.analyses.core.settings import GroupedResponseSettings
from spikeboot.analyses.shared.null_settings import NullModelSettings
from spikeboot.models import Positive

_MOST_BINS = 1000


class Settings(GroupedResponseSettings, NullModelSettings):
    label: str
    """The trials column to decode. Trials without a value in it are left out."""
    bin_width: Positive | None = None
    """Seconds. Divides `window` into bins, each of which is also decoded on its own."""
    folds: Annotated[int, Field(ge=2)] | str | None = None
    """How many folds, or a trials column that holds each trial's fold. By default 5, or fewer for
    under 25 trials."""
    penalty: Positive | None = None
    """The ridge penalty on standardised responses: scikit-learn's `alpha`. By default, the number
    of units that vary in the training trials."""
    balanced: bool | None = None
    """Whether every class counts the same, in the decoder and in its accuracy. By default, when the
    classes are uneven or come in blocks."""
    continuous: bool | None = None
    """Whether the label is a value, and not a class. By default, when it has over 10 distinct
    numbers of which a quarter occur only once, or over 200."""
    period: Positive | None = None
    """Makes the label an angle: 360 for a direction in degrees, and 180 for an orientation."""

    independent_units: ClassVar[bool] = False
    notes: ClassVar[frozenset[str]] = GroupedResponseSettings.notes | {
        "balanced",
        "label_in_one_fold",
        "maybe_an_angle",
        "missing_filled",
    }

    @field_validator("folds", mode="before")
    @classmethod
    def _count_or_column(cls, folds: Any) -> Any:
        try:
            count = float(folds)
        except (TypeError, ValueError):
            return folds
        if not count.is_integer() or count < 2:
            raise ValueError("give a whole number of 2 or more, or a trials column")
        return int(count)

    @property
    def n_bins(self) -> int:
        if self.window is None or self.bin_width is None:
            return 1
        return round((self.window[1] - self.window[0]) / self.bin_width)

    @model_validator(mode="after")
    def _bins_fill_the_window(self) -> Self:
        if self.bin_width is None:
            return self
        if self.window is None:
            raise ValueError("`bin_width` divides `window`, so add that")
        whole = abs(self.n_bins * self.bin_width / (self.window[1] - self.window[0]) - 1) < 1e-6
        if not whole or not 2 <= self.n_bins <= _MOST_BINS:
            raise ValueError(f"`bin_width` must divide `window` into 2 to {_MOST_BINS:,} bins")
        return self
