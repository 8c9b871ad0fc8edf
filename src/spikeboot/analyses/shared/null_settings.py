"""The key `null_model`."""

from pathlib import Path
from typing import Annotated, get_args

from pydantic import AfterValidator

from spikeboot.analyses.core.settings import AnalysisSettings
from spikeboot.errors import suggest
from spikeboot.resampling.nulls.names import NullName

_TABLES = (".csv", ".tsv", ".parquet")


def _name_or_table(value: str) -> str:
    if value not in get_args(NullName) and not value.lower().endswith(_TABLES):
        hint = suggest(value, get_args(NullName))
        raise ValueError(f"{hint} Or name a table of labellings ({', '.join(_TABLES)})")
    return value


class NullModelSettings(AnalysisSettings):
    """For methods that test a label or a covariate of the trials."""

    null_model: Annotated[str, AfterValidator(_name_or_table)] = "auto"
    """`auto`, `shuffle`, `drift`, `shift`, or a table of other labellings. See `nulls.md`."""

    @property
    def labellings_file(self) -> Path | None:
        return None if self.null_model in get_args(NullName) else Path(self.null_model)

    def files(self) -> list[Path]:
        return [*super().files(), *filter(None, [self.labellings_file])]
