from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from spikeboot.analyses.core.settings import AnalysisSettings
from spikeboot.models import Names, Positive, Window

_HISTORY = (0, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.1)
_COUPLING = (0, 0.005, 0.02)


def _edges(edges: list[float]) -> list[float]:
    if len(edges) == 1 or edges != sorted(set(edges)) or min(edges, default=0) < 0:
        raise ValueError("give increasing window edges in seconds, such as [0, 0.005, 0.02]")
    return edges


def _lags(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Edges = Annotated[list[float], AfterValidator(_edges)]
Lags = Annotated[list[float], BeforeValidator(_lags), Field(min_length=1)]


class Settings(AnalysisSettings):
    window: Window | None = None
    """[start, stop) around `align`: the times to model. By default, each whole trial."""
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
    rate of its own. `null` gives one rate throughout."""
    history: Edges | None = None
    """Edges of the windows, in seconds before the present, in which the unit's own spikes are
    counted; `[]` for none. By default 0, 2, 5, 10, 20, 30, 50 and 100 ms, to the nearest bin."""
    refit_history: bool = True
    """Refit the history in each replicate. `false` holds it at its estimate, as the paper does."""
    covariates: Names | None = None
    """Trials columns of numbers. Each has one coefficient: the log gain for a rise of 1."""
    factors: Names | None = None
    """Trials columns of labels. Each level but the first has a log gain over the first."""
    signals: dict[str, Lags] = Field(default={})
    """Channels of `emg`, such as a continuous stimulus, and the lags in seconds by which spikes
    follow each: `{stimulus: [0.01, 0.02]}`. Each lag has a coefficient."""
    coupling: Names | None = None
    """Units whose recent spikes enter the model of every other unit."""
    coupling_windows: Annotated[Edges, Field(min_length=2)] | None = None
    """Edges of the windows in which those spikes are counted. By default 0, 5 and 20 ms."""

    @property
    def history_edges(self) -> list[float]:
        return self._in_bins(_HISTORY) if self.history is None else self.history

    @property
    def coupling_edges(self) -> list[float]:
        return self.coupling_windows or self._in_bins(_COUPLING)

    def _in_bins(self, edges: tuple[float, ...]) -> list[float]:
        bins = {0, *(max(1, round(edge / self.bin_width)) for edge in edges[1:])}
        return [round(count * self.bin_width, 12) for count in sorted(bins)]

    def needs(self) -> list[set[str]]:
        return [{"spikes", "trials", *(["emg"] if self.signals else [])}]
