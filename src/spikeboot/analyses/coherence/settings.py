from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from spikeboot.analyses.core.settings import AnalysisSettings
from spikeboot.analyses.shared.pair_settings import Pairs
from spikeboot.models import Names, Positive, Window


class Settings(AnalysisSettings):
    channels: Names | None = None
    """Channels of `emg` or `signals`. By default all, or none if `pairs` or `pooled` is given."""
    pairs: Pairs | None = None
    """Pairs of units to compare: `all`, a list such as `[[4, 6]]`, or a rule such as
    `{same: muscle}`."""
    pooled: bool = False
    """Compare the summed trains of two halves of the units, over every way to halve them. With
    `channels`, also compare the sum of all the trains with each channel."""
    band: tuple[Positive, Positive] = (15.0, 30.0)
    """[low, high] in Hz, in which phase is measured and coherence is tested."""
    segment: Positive | None = None
    """The seconds in each piece of the spectrum, whose frequencies are 1/`segment` apart. By
    default 1, or more for a low or narrow band, or a trial's length if that is less."""
    max_frequency: Positive | None = None
    """Where the spectrum ends, in Hz. By default 100, or 1.5 times the top of `band` if more."""
    rectify: bool | None = None
    """Whether to rectify channels about their mean. By default, those of `emg` that are raw."""
    null_model: Literal["auto", "shift", "shuffle"] = "auto"
    """`shuffle` re-pairs trials, which discounts what is locked to them. `shift` needs no trials.
    `auto` re-pairs if there are 10 trials or more, and `epochs` isn't given."""
    epochs: Annotated[list[Window], Field(min_length=1)] | None = None
    """Use only these [start, stop] times."""
    window: Window | None = None
    """Use only this [start, stop) around each trial's `align`. By default, the whole trial."""
    align: str = "start"
    """The trials column that holds the time the window counts from."""
    where: dict[str, Names] = Field(default={})
    """Use only the trials with these values in these columns, such as `{outcome: [correct]}`."""
    by: str | None = None
    """A trials column. Each of its values is analysed apart, and named in `group`."""
    strata: Names | None = None
    """Trials columns, such as the stimulus. Only trials that agree in them are re-paired."""

    notes: ClassVar[frozenset[str]] = AnalysisSettings.notes | {
        "trials_cut",
        "units_dropped",
        "raised_baseline",
        "silence_left_out",
        "not_rectified",
    }

    @field_validator("band")
    @classmethod
    def _rises(cls, band: tuple[float, float]) -> tuple[float, float]:
        if band[0] >= band[1]:
            raise ValueError("give [low, high] in Hz, with low below high")
        return band

    @model_validator(mode="after")
    def _every_key_acts(self) -> Self:
        if self.align != "start" and not self.window:
            raise ValueError("`align` is the time that `window` counts from; add a `window`")
        if self.epochs and self.needs_trials:
            raise ValueError("`epochs` and the keys for trials both choose times; remove one")
        if self.strata and self.null_model == "shift":
            raise ValueError("`strata` says which trials are re-paired, but `shift` re-pairs none")
        if self.pooled and (self.strata or self.null_model == "shuffle"):
            raise ValueError("`pooled` is tested by shifts; remove `strata` and `null_model`")
        if self.rectify is not None and not self.uses_channels:
            raise ValueError("`rectify` acts on channels; name some in `channels`, or remove it")
        if self.max_frequency and self.max_frequency < self.band[1]:
            raise ValueError("`max_frequency` is below the top of `band`; raise it")
        if self.segment and self.segment * self.band[1] < 1:
            raise ValueError("`segment` is shorter than one cycle of `band`; give it in seconds")
        return self

    @property
    def independent_units(self) -> bool:  # type: ignore[override]
        return not self.pooled

    @property
    def uses_channels(self) -> bool:
        return bool(self.channels) or not (self.pairs or self.pooled)

    @property
    def chooses_trials(self) -> bool:
        return bool(self.window or self.where or self.by)

    @property
    def needs_trials(self) -> bool:
        return self.chooses_trials or bool(self.strata) or self.null_model == "shuffle"

    def needs(self) -> list[set[str]]:
        base = {"spikes", "trials"} if self.needs_trials else {"spikes"}
        return [base | {"emg"}, base | {"signals"}] if self.uses_channels else [base]
