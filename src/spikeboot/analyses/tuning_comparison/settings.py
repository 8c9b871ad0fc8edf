from typing import Annotated

from pydantic import Field

from spikeboot.analyses.tuning.settings import DirectionSettings
from spikeboot.models import Names


class Settings(DirectionSettings):
    condition: str = "condition"
    """The trials column that holds the condition."""
    levels: Annotated[Names, Field(min_length=2, max_length=2)] | None = None
    """The two conditions to compare, first minus second. By default the column's two, sorted."""
