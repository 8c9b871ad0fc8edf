from typing import Annotated

from pydantic import Field

from spikeboot.analyses.core.settings import GroupedResponseSettings
from spikeboot.models import Integer


class Settings(GroupedResponseSettings):
    stimulus: str = "stimulus"
    """The trials column that holds the stimulus or behaviour. Trials without one are left out."""
    bins: Annotated[Integer, Field(ge=2, le=1000)] | None = None
    """Group each unit's responses into this many bins of equal occupancy. By default, each
    distinct response is a bin."""
