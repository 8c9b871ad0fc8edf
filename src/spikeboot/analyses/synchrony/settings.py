from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, model_validator

from spikeboot.analyses.core.settings import AnalysisSettings, ResampleCount
from spikeboot.models import Count, Model, Names, Positive

CalibrationSetting = Literal["f", "direct", "chi_square", "residual", "smoothed"]
_SMOOTHING = 0.1
_PERIODS = {"orientation": 180.0, "direction": 360.0}


class PairFactorSettings(Model):
    column: str | None = None
    """The units column that holds the attribute."""
    tuning: str | None = None
    """In place of `column`: the `tuning` analysis whose preferred directions are the attribute."""
    period: Annotated[float, Field(gt=0, le=360)] | None = None
    """180 for orientations or 360 for directions: pairs are grouped by circular difference. With
    `null` they are `same` or `different`. By default 180 if the column's name has `orientation` in
    it, 360 if it has `direction`, and otherwise `null`. Required with `tuning`."""
    resolution: Positive | None = None
    """Differences are rounded to multiples of this many degrees. By default, the spacing of the
    angles if they lie on a usual grid, and otherwise an eighth of the period."""

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, data: Any) -> Any:
        data = {"column": data} if isinstance(data, str) else data
        if isinstance(data, dict) and "period" not in data:
            name = str(data.get("column")).casefold()
            return data | {"period": next((v for k, v in _PERIODS.items() if k in name), None)}
        return data

    @model_validator(mode="after")
    def _one_source(self) -> "PairFactorSettings":
        if (self.column is None) == (self.tuning is None):
            raise ValueError("give either `column`, of units, or `tuning`, the name of an analysis")
        if self.period is None and (self.tuning or self.resolution):
            raise ValueError("add `period`: 180 for orientations, or 360 for directions")
        return self


class Settings(AnalysisSettings):
    condition: str | None = None
    """The trials column that holds the condition. Trials without one are left out."""
    levels: Names | None = None
    """The conditions to compare. By default, all."""
    where: dict[str, Names] = Field(default={})
    """Use only the trials with these values in these columns, such as `{outcome: [correct]}`."""
    pair_factor: PairFactorSettings | None = None
    """What groups the pairs: the name of a units column, or a mapping."""
    interaction: bool = True
    """Whether the model has the interaction of the condition and the pair factor."""
    duration: Positive | None = None
    """The seconds of each trial to use; shorter trials are left out. By default, the shortest's."""
    half_width: Positive = 10.0
    """The index at t counts the spikes in (t − half_width, t + half_width]."""
    max_lag: Positive = 1.0
    """Pairs of spikes at most this far apart are the index's denominator."""
    near_lag: Positive = 0.025
    """Pairs of spikes at most this far apart are its numerator."""
    step: Annotated[float, Field(ge=1e-6)] = 0.1
    """The spacing of a curve's times, which begin at `half_width`."""
    anova_window: Positive | None = None
    """The width of sliding windows on the curves. By default, the whole trial is tested."""
    anova_step: Positive | None = None
    """The spacing of those windows. By default, an eighth of their width."""
    projections: Annotated[Count, Field(le=1000)] = 30
    """How many random directions the curves are projected on."""
    calibrations: list[CalibrationSetting] = Field(
        default=["f", "direct", "chi_square", "residual", "smoothed"]
    )
    """Which of the paper's calibrations to give. The recommended tests are always given."""
    smoothing: Annotated[float, Field(gt=0, le=10)] = _SMOOTHING
    """The noise that the smoothed bootstrap adds, in SDs of the residuals."""
    trial_curves: bool = True
    """Whether to write the curve `iccsi`, which has a row for each pair, trial and time."""
    max_resamples: ResampleCount = 50_000
    """The most that `auto` draws."""

    independent_units: ClassVar[bool] = False
    notes: ClassVar[frozenset[str]] = AnalysisSettings.notes | {
        *("missing_windows", "sparse", "units_dropped", "trials_shortened"),
        *("few_arrangements", "few_distinct_resamples"),
    }

    @model_validator(mode="after")
    def _consistent(self) -> "Settings":
        if self.near_lag >= min(self.max_lag, 2 * self.half_width):
            raise ValueError("near_lag must be below both max_lag and twice half_width")
        if self.anova_step and not self.anova_window:
            raise ValueError("anova_step needs anova_window; add that, or remove it")
        if self.levels and not self.condition:
            raise ValueError("levels needs condition; add that, or remove it")
        if self.smoothing != _SMOOTHING and "smoothed" not in self.calibrations:
            raise ValueError("smoothing needs `smoothed` in calibrations; add that, or remove it")
        if len(set(self.calibrations)) < len(self.calibrations):
            raise ValueError("calibrations lists a name twice; remove one")
        return self

    def needs(self) -> list[set[str]]:
        from_column = self.pair_factor is not None and self.pair_factor.column is not None
        return [{"spikes", "trials", "units"}] if from_column else [{"spikes", "trials"}]

    def upstream(self) -> list[str]:
        return [self.pair_factor.tuning] if self.pair_factor and self.pair_factor.tuning else []

    def upstream_fault(self, other: AnalysisSettings) -> str | None:
        if other.method != "tuning":
            return "which is not a `tuning` analysis"
        period = self.pair_factor and self.pair_factor.period
        if period and period > getattr(other, "period", period):
            return "which gives orientations. Set `period: 180` in `pair_factor`"
        return None
