from pydantic import Field

from spikeboot.analyses.settings import AlternativeSetting, AnalysisSettings, ResampleCount
from spikeboot.models import Count, Integer, Names, Positive, Window


class Settings(AnalysisSettings):
    channels: Names | None = None
    """The EMG channels to analyse. By default, all."""
    effect_window: Window = (0.006, 0.016)
    """Where an effect is expected after a spike. Its two flanks have the same width."""
    lags: Window = (-0.03, 0.05)
    """The span of the spike-triggered average around the spike."""
    jitter: Positive = 0.03
    """The SD of the Gaussian jitter behind the baseline and the adjusted tests."""
    autocovariances: Integer = Field(default=4, ge=0)
    """L, the number of autocovariances in the SSA's variance."""
    block_size: Count = 20
    """Spikes in a block of the FFA."""
    alternative: AlternativeSetting = "two-sided"
    """`greater` tests for facilitation alone, and `less` for suppression."""
    max_resamples: ResampleCount = 5000
    """The most jitters that `auto` draws."""

    def needs(self) -> list[set[str]]:
        return [{"spikes", "emg"}]
