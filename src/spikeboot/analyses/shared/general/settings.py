"""The keys that say which data a general method takes, and how they were collected."""

from pathlib import Path
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from spikeboot.analyses.core.settings import GroupedResponseSettings
from spikeboot.analyses.shared.null_settings import NullModelSettings
from spikeboot.errors import suggest
from spikeboot.methods.statistics.names import (
    ASSOCIATIONS,
    CHANCE,
    DIFFERENCES,
    F_HAS_NO_LIMITS,
    FITS,
)
from spikeboot.models import Names, Positive, Window

_MOST_BINS = 10_000


class GeneralSettings(NullModelSettings, GroupedResponseSettings):
    statistic: str
    value: Names | None = None
    """The column of `table` to analyse, or several. Without it, each unit's responses are."""
    bin_width: Positive | None = None
    """Seconds. Divides `window` into bins, so that a trial is a curve."""
    group: str | None = None
    """The column whose levels are the samples to compare."""
    levels: Names | None = None
    """The levels of `group` to compare, first minus second. By default the column's, sorted."""
    pair: str | None = None
    """A column, such as a subject's id, that ties a row of one group to one of the other."""
    baseline: Window | str | None = None
    """A second window, or a second column of `table`: the other half of each row's pair."""
    predictors: Names | None = None
    """The columns that the value is correlated with, or regressed on."""
    strata: Names | None = None
    """Columns within whose levels rows are resampled."""
    clusters: Names | None = None
    """Columns that nest the rows, outermost first. `recording` or `unit` pools all the units."""
    quantile: float | None = Field(default=None, gt=0, lt=1)
    """The level, for `quantile` and `quantile_difference`."""
    by: str | None = None
    """A column. Each of its values is analysed apart, and named in the results' `group`."""
    correction: Literal["cluster"] | None = None
    """`cluster` tests runs of neighbouring bins as wholes, which suits an effect that lasts."""
    cluster_alpha: float = Field(default=0.05, gt=0, lt=0.5)
    """A bin joins a cluster if its own p is about this small. Choose it before you look."""

    statistics: ClassVar[tuple[str, ...]]
    notes: ClassVar[frozenset[str]] = GroupedResponseSettings.notes | {"unpaired_dropped"}

    @property
    def is_custom(self) -> bool:
        return ":" in self.statistic

    @property
    def name(self) -> str:
        """What the results call the statistic."""
        return self.statistic.rpartition(":")[2]

    @property
    def in_counts(self) -> bool:
        """Whether spikes are counted, where other statistics take their rate."""
        return self.statistic in ("fano_factor", "fano_factor_difference")

    @property
    def neutral(self) -> float:
        """The statistic's value when there is no effect."""
        return CHANCE if self.statistic == "auroc" else 0.0

    @property
    def estimate_unit(self) -> str | None:
        family = self.statistic.removesuffix("_difference")
        if self.window is None or self.is_custom:
            return None
        if family in ("variance", "flat_rate"):
            return "spikes²/s²"
        if family in ("slope", "regression"):
            return "spikes/s per unit of x"
        return "spikes/s" if family in ("mean", "median", "quantile", "sd") else None

    @property
    def n_bins(self) -> int:
        if self.window is None or self.bin_width is None:
            return 0
        return round((self.window[1] - self.window[0]) / self.bin_width)

    @property
    def durations(self) -> list[float]:
        """The seconds in a bin, or else the window, and in any baseline."""
        if self.window is None:
            return []
        own = (self.window[1] - self.window[0]) / max(self.n_bins, 1)
        other = self.baseline
        return [own, other[1] - other[0]] if isinstance(other, tuple | list) else [own]

    @property
    def unequal_windows(self) -> bool:
        """Whether the baseline's length is other than that of the window, or of its bins."""
        return len(lengths := self.durations) == 2 and abs(lengths[1] / lengths[0] - 1) > 1e-6

    @property
    def pieces(self) -> tuple[int, int] | None:
        """How many equal pieces a bin (or the window) and the baseline are cut into, if at all."""
        return None

    @property
    def spans_units(self) -> bool:
        """Whether all of a recording's units are the columns of one data set."""
        return False

    @property
    def independent_units(self) -> bool:  # type: ignore[override]
        return self.value is None and not self.pools() and not self.spans_units

    def needs(self) -> list[set[str]]:
        if self.value:
            return [{"table"}]
        return super().needs()

    def files(self) -> list[Path]:
        own = [Path(self.statistic.rpartition(":")[0])] if self.is_custom else []
        return [*own, *super().files()]

    def pools(self) -> bool:
        return self.value is None and not {"recording", "unit"}.isdisjoint(self.clusters or ())

    def refuse(self, *keys: str, because: str) -> None:
        for key in keys:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"remove `{key}`: {because}")

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.value:
            keys = ("window", "align", "bin_width", "units", "units_where", "units_from")
            self.refuse(*keys, because="`value` reads from `table`")
        elif self.window is None:
            self.refuse("bin_width", "baseline", because="it needs a `window`")
        if self.baseline and isinstance(self.baseline, str) != bool(self.value):
            raise ValueError("give `baseline` as a column with `value`, or as [start, stop]")
        if self.window and self.bin_width:
            whole = abs(self.n_bins * self.bin_width / (self.window[1] - self.window[0]) - 1) < 1e-6
            if not whole or not 2 <= self.n_bins <= _MOST_BINS:
                raise ValueError(f"`bin_width` must divide `window` into 2 to {_MOST_BINS:,} bins")
        return self

    @model_validator(mode="after")
    def _check_correction(self) -> Self:
        if self.correction is None:
            self.refuse("cluster_alpha", because="it is for `correction: cluster`")
        elif not self.bin_width and len(self.value or ()) < 2:
            raise ValueError("`correction` needs bins: add `bin_width`, or several `value` columns")
        elif self.statistic in ("flat_rate", "hotelling_t2", "r_squared"):
            self.refuse("correction", because=f"{self.statistic} is not tested in clusters")
        return self

    @model_validator(mode="after")
    def _check_null(self) -> Self:
        if self.null_model in ("auto", "shuffle"):
            return self
        if not (self.group or self.predictors):
            self.refuse("null_model", because="it is for a `group` or `predictors`")
        if self.clusters and not self.pools():
            self.refuse("null_model", because="`clusters` are resampled whole")
        if self.pair and self.null_model != "drift":
            raise ValueError("with `pair`, give `null_model` as auto, shuffle or drift")
        if self.labellings_file and len(self.predictors or ()) > 1:
            raise ValueError(
                "a table of labellings stands for one of `predictors`: name the others as "
                "`covariates`, or use `null_model: auto`"
            )
        return self

    @model_validator(mode="after")
    def _check_statistic(self) -> Self:
        name = self.statistic
        if name == "f" and name not in self.statistics:
            raise ValueError(F_HAS_NO_LIMITS)
        if not self.is_custom and name not in self.statistics:
            hint = suggest(name, self.statistics)
            raise ValueError(
                f"there is no statistic '{name}'. {hint} Name yours as file.py:function"
            )
        if name in ("quantile", "quantile_difference") and self.quantile is None:
            raise ValueError(f"{name} needs its level, such as `quantile: 0.9`")
        if name not in ("quantile", "quantile_difference"):
            self.refuse("quantile", because=f"{name} has no level")
        if self.group is None:
            self.refuse("levels", "pair", because="it needs a `group`")
        given = [key for key in ("group", "baseline", "predictors") if getattr(self, key)]
        if len(given) > 1:
            raise ValueError(f"keep one of `{given[0]}` and `{given[1]}`")
        if name == "f":
            if not self.group:
                raise ValueError("f compares groups: add `group`")
            self.refuse("pair", because="for `f`, name that column under `strata`")
        elif name in (*DIFFERENCES, "auroc"):
            if not (self.group or self.baseline):
                raise ValueError(f"{name} compares two samples: add `group` or `baseline`")
            if self.unequal_windows and not name.startswith(("mean", "fano_factor")):
                raise ValueError(
                    f"make `baseline` as long as {'a bin' if self.bin_width else '`window`'}: a "
                    f"rate's {name.removesuffix('_difference')} depends on that length"
                )
        elif name in (*FITS, *ASSOCIATIONS):
            if not self.predictors:
                raise ValueError(f"{name} needs `predictors`, the columns that are x")
        elif name == "hotelling_t2":
            self.refuse("predictors", because="hotelling_t2 compares means")
        elif not self.is_custom:
            because = f"{name} takes one sample. Compare two with a difference, or split with `by`"
            self.refuse(*given, because=because)
        return self
