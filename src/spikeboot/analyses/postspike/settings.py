from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from spikeboot.analyses.core.settings import AlternativeSetting, AnalysisSettings
from spikeboot.models import Count, Integer, Model, Names, Positive, Window

_LONGEST_LAG = 2


def _or_say(advice: str) -> WrapValidator:
    """One message for a union, in place of one for each of its members."""

    def validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(advice) from None

    return WrapValidator(validate)


def _not_a_count(value: Any) -> Any:
    if isinstance(value, str | int | float):
        raise ValueError(
            "give the span of the spike-triggered average, [start, stop] in seconds. "
            "The SSA's number of lags, L, is `autocovariances`"
        )
    return value


def _near_the_spike(window: tuple[float, float]) -> tuple[float, float]:
    if max(map(abs, window)) > _LONGEST_LAG:
        raise ValueError(f"give seconds, not milliseconds, within {_LONGEST_LAG} s of the spike")
    return window


_Lags = Annotated[Window, AfterValidator(_near_the_spike)]
LagCount = Annotated[Integer, Field(ge=0)]
_Epochs = Annotated[
    Literal["trials"] | Annotated[list[Window], Field(min_length=1)] | None,
    _or_say("give 'trials', or a list of [start, stop] in seconds such as [[0, 60], [90, 150]]"),
]
_Duration = Annotated[Positive, Field(le=1)]
_Delay = Annotated[float, Field(ge=0, le=1)]


class ThresholdSettings(Model):
    kind: Literal["mean", "rms"]
    """Whether a snippet is judged by its mean or by its root mean square."""
    quiet: Window
    """[start, stop] on the recording's clock, while the muscles were at rest."""
    factor: Positive = 1.0
    """A snippet is kept if it exceeds this multiple of the quiet period's level."""


class SnippetSettings(AnalysisSettings):
    """For methods that contrast the EMG after each spike with its flanks."""

    channels: Names | None = None
    """Channels of `emg` or `signals`. By default, all of `emg`, or without it all of `signals`."""
    effect_window: _Lags = (0.006, 0.016)
    """Where an effect is expected after a spike. Its two flanks have the same width."""
    jitter: _Duration = 0.03
    """The SD, in seconds, of the Gaussian jitter behind the baseline and the adjusted tests."""
    alternative: AlternativeSetting = "two-sided"
    """`greater` tests for facilitation alone, and `less` for suppression."""
    epochs: _Epochs = None
    """Use only spikes within `trials`, or within a list of [start, stop] times. By default, all."""
    window: Window | None = None
    """Use only spikes in this [start, stop) around each trial's `align`."""
    align: str = "start"
    """The trials column that holds the time the window counts from."""
    where: dict[str, Names] = Field(default={})
    """Use only the trials with these values in these columns, such as `{outcome: [correct]}`."""
    threshold: ThresholdSettings | None = None
    """Leave out snippets in which the muscle is at rest."""
    highpass: Positive | None = None
    """A zero-phase high-pass filter before rectification, in Hz."""
    lowpass: Positive | None = None
    """A zero-phase low-pass filter before rectification, in Hz."""
    notch: Positive | None = None
    """A mains frequency to remove before rectification, with its next two harmonics, in Hz."""

    notes: ClassVar[frozenset[str]] = AnalysisSettings.notes | {
        *("spikes_dropped", "mains_hum", "clipped", "dropouts", "flat_channel", "few_spikes"),
        *("at_scan_edge", "noisy_peak", "fewer_may_do", "negative_variance"),
    }

    @model_validator(mode="after")
    def _one_kind_of_epoch(self) -> Self:
        if isinstance(self.epochs, list) and (self.window or self.where):
            raise ValueError("`window` and `where` choose epochs from trials; remove `epochs`")
        if self.align != "start" and not self.window:
            raise ValueError("`align` is the time that `window` counts from; add a `window`")
        return self

    @property
    def uses_trials(self) -> bool:
        return bool(self.epochs == "trials" or self.window or self.where)

    def needs(self) -> list[set[str]]:
        trials = {"trials"} if self.uses_trials else set()
        return [{"spikes", source, *trials} for source in ("emg", "signals")]


class Settings(SnippetSettings):
    lags: Annotated[_Lags, BeforeValidator(_not_a_count)] = (-0.03, 0.05)
    """The span of the spike-triggered average around the spike."""
    autocovariances: Annotated[
        Literal["auto"] | LagCount, _or_say("give 'auto' or a whole number from 0 up")
    ] = 4
    """L, the number of autocovariances in the SSA's variance, or `auto` to choose it a pair."""
    block_size: Annotated[
        Literal["auto"] | Count, _or_say("give 'auto' or a whole number from 1 up")
    ] = 20
    """Spikes in a block of the FFA, or `auto` to choose it a pair."""
    correlation_time: Annotated[
        Literal["auto"] | _Delay, _or_say("give 'auto' or a time from 0 to 1 s")
    ] = "auto"
    """How far apart snippets can be and still be correlated. `auto` measures it a channel."""
    adjust: bool = True
    """Whether `ssa_overlap` and `scan` subtract the contrast of the jitter baseline."""
    scan_latencies: _Lags = (0.0, 0.04)
    """The range in which `scan` centres its windows."""
    scan_widths: Annotated[list[_Duration], Field(min_length=1)] = Field(
        default=[0.004, 0.008, 0.012]
    )
    """The widths of the windows of `scan`."""
    reference_window: _Lags = (-0.03, -0.01)
    """The lags whose mean and SD an effect is measured against."""
    detrend: Literal["jitter", "linear", "increment_shifted", "none"] = "jitter"
    """The baseline that is taken off the average before an effect is measured."""
    increment_span: Annotated[float, Field(ge=0.001, le=1)] = 0.02
    """How far the increment-shifted baseline moves the spikes each way, in steps of 1 ms."""
    pure_width: _Duration = 0.009
    """An effect is pure, not synchrony, only if its width at half maximum is below this."""
    pure_onset: _Lags = (0.005, 0.016)
    """The onsets that are plausible for a pure effect."""
    diagnostics: Literal["detected", "all", "none"] = "detected"
    """Which pairs get the curves that check the block size, L and the jitter."""
