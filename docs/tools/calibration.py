"""Copy the `calibration` target's table and figure into the docs, and summarise the table there."""

import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

DOCS = Path(__file__).resolve().parents[1]
RESULTS = DOCS.parent / "results" / "calibration"
MARK = "<!-- The rest is written by docs/tools/calibration.py. -->\n"
_CASES_NAMED = 3
_MEASURES = {"false_positives": "false positives", "coverage": "coverage", "power": "power"}


def table(heads: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [[cell.replace("|", r"\|") for cell in line] for line in (heads, *rows)]
    lines.insert(1, ["---"] * len(lines[0]))
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def span(rates: pd.Series) -> str:
    ends = dict.fromkeys(f"{100 * rate:.1f}" for rate in (rates.min(), rates.max()))
    return f"{'–'.join(ends)}%" if rates.notna().any() else ""


def named(statistic: str, detail: str) -> str:
    return f"`{statistic}`" + (f" ({detail})" if detail else "")


def by_method(rows: pd.DataFrame) -> Iterator[list[str]]:
    for method, own in rows.groupby("method", sort=False):
        held = own[own["verdict"].isin(["pass", ""])]
        rates = [span(held["rate"][held["measure"] == measure]) for measure in _MEASURES]
        yield [f"`{method}`", str(own["case"].nunique()), *rates]


def misses(rows: pd.DataFrame) -> Iterator[list[str]]:
    keys = ["method", "statistic", "term", "measure"]
    for (method, statistic, term, measure), own in rows.groupby(keys, sort=False):
        cases = own["case"].unique()
        where = "<br>".join(cases) if len(cases) <= _CASES_NAMED else f"{len(cases)} cases"
        rate = f"{_MEASURES[measure]} {span(own['rate'])}"
        yield [f"`{method}`", named(statistic, term), where, rate, span(own["flagged"])]


def worst_of_the_others(rows: pd.DataFrame) -> Iterator[list[str]]:
    rows = rows.assign(miss=rows["rate"].where(rows["measure"] != "coverage", 1 - rows["rate"]))
    for (method, statistic, variant), own in rows.groupby(
        ["method", "statistic", "variant"], sort=False
    ):
        worst = own.loc[own["miss"].idxmax()]
        rate = f"{_MEASURES[worst['measure']]} {100 * worst['rate']:.1f}%"
        yield [f"`{method}`", named(statistic, variant), worst["case"], rate]


def summary(rows: pd.DataFrame) -> Iterator[str]:
    recommended, others = rows[rows["recommended"]], rows[~rows["recommended"]]
    heads = ["method", "row", "case", "measured", "data sets flagged"]
    yield "## Recommended rows\n"
    yield "Ranges are over the rows within the bounds. Power depends on each case's effect.\n"
    yield table(["method", "cases", *_MEASURES.values()], by_method(recommended))
    yield "## Outside the bounds, and flagged\n"
    yield table(heads, misses(recommended[recommended["verdict"] == "flagged"]))
    if len(failed := recommended[recommended["verdict"] == "fail"]):
        yield "## Outside the bounds, and not flagged enough\n"
        yield table(heads, misses(failed))
    yield "## Rows that are not recommended\n"
    yield "These miss the bounds with no flag to say so. Each is shown at its worst.\n"
    unflagged = others[others["verdict"] == "fail"]
    yield table(["method", "row", "case", "measured"], worst_of_the_others(unflagged))


def page() -> str:
    rows = pd.read_csv(DOCS / "calibration.tsv", sep="\t")
    rows = rows.fillna(dict.fromkeys(["verdict", "variant", "term"], ""))
    written = (DOCS / "calibration.md").read_text(encoding="utf-8").partition(MARK)[0]
    return "\n".join([written + MARK, *summary(rows)])


if __name__ == "__main__":
    shutil.copyfile(RESULTS / "calibration.tsv", DOCS / "calibration.tsv")
    shutil.copyfile(RESULTS / "figures" / "calibration.png", DOCS / "calibration.png")
    (DOCS / "calibration.md").write_text(page(), encoding="utf-8")
