"""Tables as the text of their cells, which the page sorts and filters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from spikeboot.analyses.core.schema import LABELS
from spikeboot.report.glossary import COLUMNS
from spikeboot.report.wording import NOT_CONVERGED, display_unit, number, probability

MOST_ROWS = 50_000
_MOST_PLAIN_ROWS = 2000
_MEASURED = ("estimate", "ci_low", "ci_high", "se")
_NUMBERS = ("x", *_MEASURED, "p", "q", "n", "n_resamples")
_ROLES = {
    "answer": "Whether this analysis found an effect in the unit. The answers are explained below.",
    "pairs": "How many of the pairs that the unit belongs to have an effect.",
}


@dataclass(frozen=True)
class Table:
    columns: list[dict[str, Any]]
    """Each has `name`, `numeric` and `meaning`, and its heading: `title`, with `above` over it."""
    rows: list[list[str]]
    """A row's cells, and last its tags, which filters and styles go by."""
    total: int
    views: dict[str, str] = field(default_factory=dict)
    """The tags that a reader can choose rows by, and what each is called."""
    first_view: str = ""
    ticks: dict[str, str] = field(default_factory=dict)
    """More tags, of which a reader can ask for several at once."""

    @property
    def first_rows(self) -> list[list[str]]:
        return [
            row for row in self.rows if not self.first_view or self.first_view in row[-1].split()
        ]


def summary_table(summary: pd.DataFrame, alpha: float) -> Table:
    """Recommended rows first, without the columns that are empty throughout."""
    kept = summary.sort_values(["recommended", "p"], ascending=[False, True]).head(MOST_ROWS)
    rows = kept.sort_index().sort_values("recommended", ascending=False, kind="stable")
    unconverged = rows["converged"].eq(False).to_numpy()
    states = zip(unconverged.tolist(), rows["status"].tolist(), rows["flags"].tolist(), strict=True)
    notes = [_notes(*state) for state in states]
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
    cells = _cells(shown.drop(columns=list(_MEASURED), errors="ignore"), alpha)
    cells |= _measured_cells(rows)
    if "p" in cells:
        floors = rows["p_at_floor"].eq(True)
        cells["p"] = ["< " * floor + p for floor, p in zip(floors, cells["p"], strict=True)]
    cells = {name: cells[name] for name in shown} | ({"notes": notes} if any(notes) else {})
    # Last, so that it is the counts and not the cautions that a narrow window hides.
    cells |= {name: cells.pop(name) for name in ("null_model", "n", "n_resamples") if name in cells}
    applying = zip(*(applies.tolist() for _, applies in marks.values()), strict=True)
    tags = [" ".join(compress(marks, row)) for row in applying]
    views = {tag: name for tag, (name, applies) in marks.items() if applies.any()}
    first = "recommended" if {"recommended", "other"} <= views.keys() else ""
    return Table(_columns(list(cells), shown), _rows(cells, tags), len(summary), views, first)


@cache
def _notes(unconverged: bool, status: str, flags: str) -> str:
    notes = [NOT_CONVERGED * unconverged, status * (status != "ok"), *flags.split(",")]
    return ", ".join(filter(None, notes))


def _measured_cells(rows: pd.DataFrame) -> dict[str, list[str]]:
    """The estimate, with its unit, and its limits and error in that unit."""
    units = rows["estimate_unit"].fillna("")
    sizes = rows["estimate"].abs().groupby([rows["statistic"], units]).transform("max")
    # NaN equals nothing, so would never be found in the cache.
    shown = list(map(cache(display_unit), units.tolist(), sizes.fillna(np.inf).tolist()))
    factors = np.array([factor for factor, _ in shown])
    cells = {name: _worded(rows[name] * factors, number) for name in _MEASURED}
    estimates = zip(cells["estimate"], shown, strict=True)
    return cells | {"estimate": [text and text + suffix for text, (_, suffix) in estimates]}


def units_table(
    frame: pd.DataFrame,
    columns: Sequence[Mapping[str, Any]],
    glossaries: Mapping[str, Mapping[str, str]],
) -> Table:
    """`columns` say what the frame's are. `glossaries` explain each analysis's statistics."""
    rows, shown = frame.head(MOST_ROWS), _shown_columns(columns)
    cells = _cells(rows[[column["name"] for column in shown]], None)
    for column in shown:
        if column["role"] == "estimate":
            cells[column["name"]] = _with_limits(rows, column["name"], column["unit"] or "")
    answers = [column["name"] for column in shown if column["role"] == "answer"]
    ticks = {f"found-{place}": name for place, name in enumerate(answers)}
    tags = [
        " ".join(tag for tag, name in ticks.items() if cells[name][row] == "yes")
        for row in range(len(rows))
    ]
    headings = [
        plain
        | {"above": own["analysis"] or "", "title": own["title"] or _heading(own)}
        | {"meaning": _meaning(own, glossaries) or plain["meaning"]}
        for plain, own in zip(_columns(list(cells), rows), shown, strict=True)
    ]
    return Table(headings, _rows(cells, tags), len(frame), ticks=ticks)


def _shown_columns(columns: Sequence[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """The units' own, then each analysis's answer and first two estimates."""
    shown: list[Mapping[str, Any]] = []
    for column in columns:
        alike = sum(c["role"] == "estimate" and c["analysis"] == column["analysis"] for c in shown)
        if column["role"] in ("own", "answer", "pairs") or (
            column["role"] == "estimate" and alike < 2
        ):
            shown.append(column)
    return shown


def _heading(column: Mapping[str, Any]) -> str:
    return "found" if column["role"] == "answer" else column["name"]


def _meaning(column: Mapping[str, Any], glossaries: Mapping[str, Mapping[str, str]]) -> str:
    if column["role"] == "estimate":
        return glossaries.get(column["analysis"], {}).get(column["title"].partition(" ")[0], "")
    return _ROLES.get(column["role"], "")


def _with_limits(rows: pd.DataFrame, name: str, unit: str) -> list[str]:
    factor, suffix = display_unit(unit, rows[name].abs().max())
    parts = rows.reindex(columns=[name, f"{name}_ci_low", f"{name}_ci_high"]) * factor
    texts = ([number(value, 3) for value in row] for row in parts.to_numpy(float).tolist())
    return [
        value and value + suffix + (low and f" ({low} to {high})") for value, low, high in texts
    ]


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
            cells[name] = list(map(str, column.astype(object).fillna("").tolist()))
        elif alpha is not None and name in ("p", "q"):
            cells[name] = _worded(column, partial(probability, alpha=alpha))
        else:
            # A time late in a long recording needs more digits than an estimate.
            digits = 7 if name == "x" else 4
            cells[name] = _worded(column, partial(number, digits=digits))
    return cells


def _worded(numbers: pd.Series, word: Callable[[float], str]) -> list[str]:
    """Each value is worded once, since most columns repeat a few. Adding 0 makes -0 into 0."""
    places, distinct = pd.factorize(numbers.astype(float).to_numpy() + 0.0, use_na_sentinel=False)
    return np.array([*map(word, distinct.tolist())], object)[places].tolist()


def _columns(names: list[str], frame: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "title": name,
            "above": "",
            "numeric": name in frame and _is_numeric(frame[name]),
            "meaning": COLUMNS.get(name, ""),
        }
        for name in names
    ]


def _rows(cells: dict[str, list[str]], tags: list[str]) -> list[list[str]]:
    return [list(row) for row in zip(*cells.values(), tags, strict=True)]
