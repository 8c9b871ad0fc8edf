"""The settings that every analysis has."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from spikeboot.models import Count, Model, Names, Window
from spikeboot.resampling.budget import DEFAULT_CAP, Auto

MOST_RESAMPLES = 10_000_000
MOST_SHARDS = 500


def _count_or_auto(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    try:
        return handler(value)
    except ValidationError:
        raise ValueError(f"give 'auto' or a whole number from 1 to {MOST_RESAMPLES:,}") from None


ResampleCount = Annotated[Count, Field(le=MOST_RESAMPLES)]
ResampleSetting = Annotated[Literal["auto"] | ResampleCount, WrapValidator(_count_or_auto)]
Confidence = Annotated[float, Field(ge=0.5, lt=1)]
AlternativeSetting = Literal["two-sided", "greater", "less"]


class AnalysisSettings(Model):
    method: str
    """Which method to run."""
    recordings: Names | None = None
    """The recordings to analyse. By default, all that have the sources the method needs."""
    units: Names | None = None
    """The units to analyse. By default, all."""
    confidence: Confidence = 0.95
    """The level of intervals and bands. By default, the config's."""
    resamples: ResampleSetting = "auto"
    """A count, or `auto` to draw until results settle. By default, the config's."""
    max_resamples: ResampleCount = DEFAULT_CAP
    """The most that `auto` draws."""
    shards: Count = Field(default=1, le=MOST_SHARDS)
    """How many jobs share the work on each recording. It changes no number."""
    shard_by: Literal["units", "resamples"] = "units"
    """What the shards divide. A method whose rows span units is always divided by resamples."""

    independent_units: ClassVar[bool] = True
    """Whether a unit's rows are the same whichever other units are analysed with it."""
    notes: ClassVar[frozenset[str]] = frozenset({"trials_dropped", "missing_dropped"})
    """Flags that only inform. Any other is a warning, and its row is not `quotable`."""

    @property
    def budget(self) -> int | Auto:
        """The `n_resamples` argument for the library."""
        return Auto(self.max_resamples) if self.resamples == "auto" else self.resamples

    @property
    def alpha(self) -> float:
        """The level of tests. Rounded, since 1 - 0.95 is not quite 0.05."""
        return round(1 - self.confidence, 12)

    @property
    def split_by(self) -> str:
        return self.shard_by if self.independent_units else "resamples"

    def needs(self) -> list[set[str]]:
        """The sets of sources that are each enough for this analysis."""
        raise NotImplementedError

    def upstream(self) -> list[str]:
        """Other analyses of the config whose summaries this one reads."""
        return []

    def upstream_fault(self, other: "AnalysisSettings") -> str | None:
        """Why the analysis with these settings, one of `upstream()`, can't serve this one."""
        return None

    def files(self) -> list[Path]:
        """Files, other than recordings, whose change must run this analysis again."""
        return []

    def pools(self) -> bool:
        """Whether the analysis also has rows that span its recordings."""
        return False


class ResponseSettings(AnalysisSettings):
    """For methods that work on one response a unit and trial."""

    window: Window | None = None
    """[start, stop) around `align`, over which spikes or binned `responses` give a rate."""
    align: str = "start"
    """The trials column that holds the time the window counts from."""
    where: dict[str, Names] = Field(default={})
    """Use only the trials with these values in these columns, such as `{outcome: [correct]}`."""

    def needs(self) -> list[set[str]]:
        return [{"spikes" if self.window else "responses", "trials"}, {"responses", "trials"}]


class GroupedResponseSettings(ResponseSettings):
    by: str | None = None
    """A trials column. Each of its values is analysed apart, and named in `group`."""
