from typing import Annotated, Literal

from pydantic import Field

from spikeboot.analyses.postspike.settings import LagCount, SnippetSettings
from spikeboot.models import Count

_WholeBlocks = Annotated[Count, Field(multiple_of=100, le=1_000_000)]
_Share = Annotated[float, Field(ge=0, le=1)]


class Settings(SnippetSettings):
    sample_sizes: Annotated[list[_WholeBlocks], Field(min_length=1)] | None = None
    """Spikes in a data set, as multiples of 100. By default, eight sizes up to the parent's."""
    effect_sizes: Annotated[list[_Share], Field(min_length=1)] = Field(
        default=[0.0, 0.2, 0.4, 0.6, 0.8, 1.0]
    )
    """The shares of a data set's spikes that keep the parent's effect."""
    effect_spikes: _WholeBlocks | None = None
    """Spikes in a data set while the effect size varies. By default, half of the parent's."""
    thinning: Literal["jitter", "reflection"] = "jitter"
    """How the other spikes lose the effect: by a jitter of SD 100 ms, or by reversal in time."""
    target_power: float = Field(default=0.8, gt=0, lt=1)
    """The power that `spikes_needed` is for."""
    autocovariances: LagCount = 4
    """L, the number of autocovariances in the SSA's variance."""
    block_size: Count = 20
    """Spikes in a block of the FFA."""
