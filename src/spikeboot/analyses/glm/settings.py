from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from spikeboot.analyses.shared.null_settings import NullModelSettings
from spikeboot.models import Integer, Model, Names, Positive, Window

_HISTORY = (0, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.1)
_COUPLING = (0, 0.005, 0.02)
_FOLDS = 10


def _edges(edges: list[float]) -> list[float]:
    if len(edges) == 1 or edges != sorted(set(edges)) or min(edges, default=0) < 0:
        raise ValueError("give increasing window edges in seconds, such as [0, 0.005, 0.02]")
    return edges


def _enough(folds: int) -> int:
    if folds in (1, 2):
        raise ValueError("give 3 or more, or 0 for none")
    return folds


def _lags(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Edges = Annotated[list[float], AfterValidator(_edges)]
Lags = Annotated[list[float], BeforeValidator(_lags), Field(min_length=1)]


class Shape(Model):
    """How the log rate depends on one behaviour: by default, as a smooth curve."""

    degree: Annotated[Integer, Field(ge=1, le=5)] | None = None
    """Use a polynomial of this degree. Each power has a coefficient."""
    knots: Annotated[Integer, Field(ge=2, le=40)] | None = None
    """Knots of the smooth curve, spread evenly over the values. By default 8, or 6 each way for a
    surface."""
    period: Positive | None = None
    """For an angle, the value at which it comes round. `heading` has 360."""
    lag: float = 0.0
    """The seconds by which spikes follow the behaviour."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.degree and (self.knots or self.period):
            raise ValueError("give `degree` for a polynomial, or `knots` and `period` for a curve")
        return self


def _shapes(given: Any) -> Any:
    """Names alone, or the word `smooth`, ask for smooth curves."""
    if isinstance(given, str | list | tuple):
        return {name: {} for name in _lags(given)}
    if isinstance(given, dict):
        return {name: {} if one in (None, "", "smooth") else one for name, one in given.items()}
    return given


class Settings(NullModelSettings):
    window: Window | None = None
    """[start, stop) around `align`: the times to model. By default, each whole trial, or the
    whole of a recording that has none."""
    align: str = "start"
    """The trials column that holds the time the window counts from."""
    where: dict[str, Names] = Field(default={})
    """Use only the trials with these values in these columns, such as `{outcome: [correct]}`."""
    by: str | None = None
    """A trials column. Each of its values is analysed apart, and named in `group`."""
    bin_width: Positive = 0.001
    """The model's time step."""
    pulse_width: Positive | None = 0.1
    """Each stretch of this length, counted from the window's start or else from `align`, has a
    rate of its own. `null` gives one rate throughout, as does a recording without trials."""
    history: Edges | None = None
    """Edges of the windows, in seconds before the present, in which the unit's own spikes are
    counted; `[]` for none. By default 0, 2, 5, 10, 20, 30, 50 and 100 ms, to the nearest bin."""
    refit_history: bool = True
    """Refit the history in each replicate. `false` holds it at its estimate, as the paper does,
    and makes `limits: auto` parametric."""
    limits: Literal["auto", "jackknife", "parametric"] = "auto"
    """`jackknife` leaves out each trial or stretch of time, and holds for an imperfect model.
    `parametric` is the paper's bootstrap. `auto` is the jackknife from 10 trials or stretches."""
    covariates: Names | None = None
    """Trials columns of numbers. Each has one coefficient: the log gain for a rise of 1."""
    factors: Names | None = None
    """Trials columns of labels. Each level but the first has a log gain over the first."""
    signals: dict[str, Lags] = Field(default={})
    """Channels of `emg` or `signals`, such as a stimulus, and the lags in seconds by which spikes
    follow each: `{stimulus: [0.01, 0.02]}`. Each lag has a coefficient."""
    coupling: Names | None = None
    """Units whose recent spikes enter the model of every other unit."""
    coupling_windows: Annotated[Edges, Field(min_length=2)] | None = None
    """Edges of the windows in which those spikes are counted. By default 0, 5 and 20 ms."""
    behaviour: Annotated[dict[str, Shape], BeforeValidator(_shapes)] = Field(default={})
    """Terms that follow `position` (a surface, if it has `y`), one of its columns, `speed`,
    `heading` or a channel: `{x: {degree: 2}, speed: smooth}`."""
    folds: Annotated[Integer, Field(ge=0, le=100), AfterValidator(_enough)] | None = None
    """Stretches to hold out in turn, to see whether each group of terms helps to predict them. By
    default 10 if there is `behaviour`, and else 0, for none."""

    notes: ClassVar[frozenset[str]] = NullModelSettings.notes | {
        *("poor_fit", "overdispersed", "maybe_overdispersed", "runaway", "refit_failed"),
        *("parametric_limits", "jackknife_instead", "few_spikes", "separation", "collinear"),
        *("bins_dropped", "signal_padded", "shared_gain", "varying_gain"),
    }

    @property
    def n_folds(self) -> int | None:
        return (_FOLDS * bool(self.behaviour) if self.folds is None else self.folds) or None

    @property
    def uses_trials(self) -> bool:
        keys = self.window, self.where, self.by, self.covariates, self.factors
        return any(keys) or self.align != "start"

    @property
    def history_edges(self) -> list[float]:
        return self._in_bins(_HISTORY) if self.history is None else self.history

    @property
    def coupling_edges(self) -> list[float]:
        return self.coupling_windows or self._in_bins(_COUPLING)

    @property
    def reach(self) -> float:
        """How far back the model looks at spikes."""
        return max([0, *self.history_edges, *(self.coupling_edges if self.coupling else ())])

    def _in_bins(self, edges: tuple[float, ...]) -> list[float]:
        bins = {0, *(max(1, round(edge / self.bin_width)) for edge in edges[1:])}
        return [round(count * self.bin_width, 12) for count in sorted(bins)]

    def needs(self) -> list[set[str]]:
        base = {"spikes", *["trials"] * self.uses_trials}
        if self.signals:
            return [base | {kind} for kind in ("emg", "signals")]
        return (
            [base | {kind} for kind in ("position", "emg", "signals")] if self.behaviour else [base]
        )
