"""Tables as the text of their cells, which the page sorts and filters."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from spikeboot.analyses.core.schema import LABELS
from spikeboot.report.glossary import COLUMNS
from spikeboot.report.wording import NOT_CONVERGED, number, probability

MOST_ROWS = 50_000
_MOST_PLAIN_ROWS = 2000
_NUMBERS = ("x", "estimate", "se", "ci_low", "ci_high", "p", "q", "n", "n_resamples")


@dataclass(frozen=True)
class Table:
    columns: list[dict[str, Any]]
    """Each has `name`, `numeric` and `meaning`."""
    rows: list[list[str]]
    """A row's cells, and last its tags, which filters and styles go by."""
    total: int
    views: dict[str, str] = field(default_factory=dict)
    """The tags that a reader can choose rows by, and what each is called."""


def summary_table(summary: pd.DataFrame, alpha: float) -> Table:
    """Recommended rows first, without the columns that are empty throughout."""
    rows = summary.sort_values("recommended", ascending=False, kind="stable").head(MOST_ROWS)
    unconverged = rows["converged"].eq(False).to_numpy()
    notes = [
        ", ".join(filter(None, [NOT_CONVERGED * int(failed), status * (status != "ok"), *flags]))
        for failed, status, flags in zip(
            unconverged, rows["status"], rows["flags"].str.split(","), strict=True
        )
    ]
    quotable = (rows["recommended"] & rows["quotable"]).to_numpy(bool)
    marks = {
        "recommended": ("recommended rows", rows["recommended"].to_numpy()),
        "quotable": ("recommended rows that are quotable", quotable),
        "significant": (f"those with q < {alpha:g}", quotable & (rows["q"] < alpha).to_numpy()),
        "caution": ("rows that are not quotable", ~rows["quotable"].to_numpy(bool)),
        "unconverged": (f"rows that have {NOT_CONVERGED}", unconverged),
        "other": ("other rows", ~rows["recommended"].to_numpy()),
    }
    columns = [*LABELS[:-2], "statistic", *LABELS[-2:], *_NUMBERS, "null_model"]
    shown = rows[columns].dropna(axis=1, how="all")
    cells = _cells(shown, alpha) | ({"notes": notes} if any(notes) else {})
    # Last, so that it is the counts and not the cautions that a narrow window hides.
    cells |= {name: cells.pop(name) for name in ("null_model", "n", "n_resamples") if name in cells}
    tags = [
        " ".join(tag for tag, (_, applies) in marks.items() if applies[row])
        for row in range(len(rows))
    ]
    views = {tag: name for tag, (name, applies) in marks.items() if applies.any()}
    return Table(_columns(list(cells), shown), _rows(cells, tags), len(summary), views)


def plain_table(frame: pd.DataFrame) -> Table:
    shown = frame.head(_MOST_PLAIN_ROWS).dropna(axis=1, how="all")
    cells = _cells(shown, None)
    return Table(_columns(list(cells), shown), _rows(cells, [""] * len(shown)), len(frame))


def _is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def _cells(frame: pd.DataFrame, alpha: float | None) -> dict[str, list[str]]:
    cells = {}
    for name, column in frame.items():
        if not _is_numeric(column):
            cells[name] = column.astype(object).fillna("").map(str).tolist()
        elif alpha is not None and name in ("p", "q"):
            cells[name] = [probability(value, alpha) for value in column.tolist()]
        else:
            # A time late in a long recording needs more digits than an estimate.
            cells[name] = [number(value, 7 if name == "x" else 4) for value in column.tolist()]
    return cells


def _columns(names: list[str], frame: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "numeric": name in frame and _is_numeric(frame[name]),
            "meaning": COLUMNS.get(name, ""),
        }
        for name in names
    ]


def _rows(cells: dict[str, list[str]], tags: list[str]) -> list[list[str]]:
    return [list(row) for row in zip(*cells.values(), tags, strict=True)]
