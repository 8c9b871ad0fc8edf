"""What a reader must know before quoting a number."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.phrases import counted, listed
from spikeboot.report.wording import NOT_CONVERGED


@dataclass(frozen=True)
class Notice:
    kind: Literal["unconverged", "missing", "flagged", "note", "dropped", "skipped"]
    term: str
    extent: str
    meaning: str
    in_table: bool = False
    """Whether `term` is among the notes of the analysis's table, so that a link can find it."""
    of_recommended: bool = True

    @property
    def is_urgent(self) -> bool:
        """Whether it belongs at the top of the page, as well as in its analysis's section."""
        return self.of_recommended and self.kind != "note"


def analysis_notices(
    data: AnalysisData, glossary: Mapping[str, str], lacking: list[str]
) -> list[Notice]:
    """`lacking` names the recordings that were skipped for want of a source."""
    notices = [*_unconverged(data), *_statuses_and_flags(data, glossary)]
    if lacking:
        meaning = f"{listed(lacking)}: a source that this analysis needs is missing."
        notices.append(Notice("skipped", "skipped", counted(len(lacking), "recording"), meaning))
    return notices


def _unconverged(data: AnalysisData) -> Iterator[Notice]:
    failed = data.convergence[~data.convergence["converged"]]
    if failed.empty:
        return
    rows = data.summary[data.summary["converged"].eq(False)]
    points = int((failed["table"] == "curves").sum())
    extents = [_extent(rows)] * bool(len(rows)) + [counted(points, "curve value")] * bool(points)
    fix = "Raise max_resamples" if data.settings.resamples == "auto" else "Set resamples to auto"
    meaning = f"These values depend on the seed. {fix}, and run again."
    yield Notice("unconverged", NOT_CONVERGED, " and ".join(extents), meaning, bool(len(rows)))


def _statuses_and_flags(data: AnalysisData, glossary: Mapping[str, str]) -> Iterator[Notice]:
    labels = ["recording", "unit", "unit2", "statistic", "recommended", "status", "flags"]
    summary, curves = data.summary[labels], _curve_states(data)

    def kind(column: str, term: str) -> Literal["missing", "flagged", "note"]:
        if column == "status":
            return "missing"
        return "note" if term in data.settings.notes else "flagged"

    for column in ("status", "flags"):
        in_rows, in_curves = (_terms(frame, column) for frame in (summary, curves))
        for term, rows in in_rows.items():
            meaning, matters = glossary.get(term, ""), bool(rows["recommended"].any())
            yield Notice(kind(column, term), term, _extent(rows), meaning, True, matters)
        for term in sorted(in_curves.keys() - in_rows.keys()):
            extent = f"curves: {listed(in_curves[term]['curve'].unique())}"
            yield Notice(kind(column, term), term, extent, glossary.get(term, ""))


def _terms(frame: pd.DataFrame, column: str) -> dict[str, pd.DataFrame]:
    """The rows that have each status, or each flag."""
    codes, cells = pd.factorize(frame[column].astype(str))
    held = [set(cell.split(",")) - {"", "ok"} for cell in cells]
    return {
        term: frame[np.isin(codes, [code for code, own in enumerate(held) if term in own])]
        for term in sorted(set().union(*held))
    }


def _curve_states(data: AnalysisData) -> pd.DataFrame:
    """Read in batches, since the curves may not fit in memory."""
    columns = ["curve", "status", "flags"]
    states: set[tuple[str, ...]] = set()
    with pq.ParquetFile(data.folder / "curves.parquet") as file:
        for group in range(file.num_row_groups):
            distinct = file.read_row_group(group, columns).group_by(columns).aggregate([])
            states.update(tuple(row[name] for name in columns) for row in distinct.to_pylist())
    return pd.DataFrame(sorted(states), columns=columns)


def _extent(rows: pd.DataFrame) -> str:
    """Such as 'latency, duration, for 2 units'."""
    chosen = rows[rows["recommended"]] if rows["recommended"].any() else rows
    owners = chosen.dropna(subset="unit")[["recording", "unit", "unit2"]].drop_duplicates()
    extent = listed(chosen["statistic"].unique())
    if len(owners):
        kind = "pair" if owners["unit2"].notna().all() else "unit"
        extent += f", for {counted(len(owners), kind)}"
    return extent if rows["recommended"].any() else f"{extent} (not recommended)"
