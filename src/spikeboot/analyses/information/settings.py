from typing import Annotated, ClassVar

from pydantic import Field

from spikeboot.analyses.core.settings import GroupedResponseSettings
from spikeboot.analyses.shared.null_settings import NullModelSettings
from spikeboot.models import Integer


class Settings(GroupedResponseSettings, NullModelSettings):
    stimulus: str = "stimulus"
    """The trials column that holds the stimulus or behaviour. Trials without one are left out."""
    bins: Annotated[Integer, Field(ge=2, le=1000)] | None = None
    """Group each unit's responses into this many bins of equal occupancy. By default, each
    distinct response is a bin."""
    stimulus_bins: Annotated[Integer, Field(ge=2, le=1000)] | None = None
    """Group a numeric stimulus into this many bins of equal occupancy. By default, a continuous
    one gets 2 to 8, and any other is left as it is."""

    notes: ClassVar[frozenset[str]] = GroupedResponseSettings.notes | {
        "few_confusions",
        "few_distinct_resamples",
        "stimulus_binned",
        "undersampled",
    }
