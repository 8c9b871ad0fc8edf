"""One finished analysis, as figures and the report read it."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from spikeboot.analyses.core.finishing import mark_quotable
from spikeboot.analyses.core.schema import CURVES, SUMMARY
from spikeboot.analyses.core.settings import AnalysisSettings
from spikeboot.analyses.registry import parse_settings
from spikeboot.names import stored_folder
from spikeboot.recording.model import Recording
from spikeboot.recording.parquet import read_metadata, read_table


class AnalysisData:
    _last_unit: tuple[str, ds.Dataset] | None = None

    def __init__(self, folder: Path) -> None:
        """`folder` is `<results>/analyses/<analysis>`."""
        self.folder = folder
        self.name = folder.name
        self.metadata = read_metadata(folder / "summary.parquet")
        self.settings: Any = parse_settings(self.metadata["settings"])
        self._recordings: dict[str, Recording] = {}

    @cached_property
    def summary(self) -> pd.DataFrame:
        table = read_table(self.folder / "summary.parquet")
        if missing := [field for field in SUMMARY if field.name not in table.column_names]:
            # It was stored before these columns were added.
            for field in missing:
                table = table.append_column(field, pa.nulls(len(table), field.type))
            table = mark_quotable(table, self.settings.notes)
        return table.to_pandas()

    @cached_property
    def convergence(self) -> pd.DataFrame:
        return read_table(self.folder / "convergence.parquet").to_pandas()

    @cached_property
    def curves(self) -> ds.Dataset:
        return ds.dataset(self.folder / "curves.parquet")

    def rows(self, statistic: str, **labels: Any) -> pd.DataFrame:
        """Summary rows. A label of None selects the rows where it is null."""
        kept = np.ones(len(self.summary), dtype=bool)
        for name, value in ({"statistic": statistic} | labels).items():
            column = self.summary[name].array
            kept &= column.isna() if pd.isna(value) else column == value
        return self.summary[kept]

    def curve(self, curve: str, **labels: Any) -> pd.DataFrame:
        """Curve points, filtered while they are read, since the table may not fit in memory.

        A label may be a list, of which any will do.
        """
        wanted = pc.field("curve") == curve
        for name, value in labels.items():
            if isinstance(value, list):
                wanted &= pc.field(name).isin(value)
            else:
                wanted &= pc.field(name).is_null() if pd.isna(value) else pc.field(name) == value
        unit = labels.get("unit")
        source = self._curves_of(unit) if isinstance(unit, str) else self.curves
        return source.to_table(filter=wanted, use_threads=False).to_pandas()

    def _curves_of(self, unit: str) -> ds.Dataset:
        """A figure asks for many curves of one unit, and each search reads the whole table."""
        if self._last_unit is None or self._last_unit[0] != unit:
            self._last_unit = (
                unit,
                ds.dataset(self.curves.to_table(filter=pc.field("unit") == unit)),
            )
        return self._last_unit[1]

    def recording(self, name: str) -> Recording:
        if name not in self._recordings:
            folder = stored_folder(self.folder.parents[1] / "recordings", name)
            self._recordings[name] = Recording.open(folder)
        return self._recordings[name]

    @property
    def simulated(self) -> bool:
        return any(self.recording(name).simulated for name in self.metadata["recordings"])


class HeldData(AnalysisData):
    """The same, of tables that were never stored."""

    def __init__(
        self,
        settings: AnalysisSettings,
        recordings: Sequence[Recording],
        summary: pd.DataFrame,
        curves: pd.DataFrame,
    ) -> None:
        self.name, self.settings, self.summary = settings.method, settings, summary
        self.curves = ds.dataset(pa.Table.from_pandas(curves, CURVES, preserve_index=False))
        self._recordings = {recording.name: recording for recording in recordings}
        self.metadata = {"recordings": list(self._recordings)}


def strongest(rows: pd.DataFrame, keys: Sequence[str], count: int) -> list[dict[str, Any]]:
    """The labels of the `count` units or pairs with the smallest p, for figures of their own."""
    ranked = rows[rows["status"] == "ok"].sort_values("p", kind="stable")
    return ranked[list(keys)].drop_duplicates().head(count).to_dict("records")
