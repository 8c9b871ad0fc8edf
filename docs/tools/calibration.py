"""Copy the `calibration` target's table and figure into the docs, and summarise the table there."""

import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

DOCS = Path(__file__).resolve().parents[1]
RESULTS = DOCS.parent / "results" / "calibration"
MARK = "<!-- The rest is written by docs/tools/calibration.py. -->\n"
_CASES_NAMED = 3
_MOST_STRICT_ERROR = 0.01
"""A larger error means that only a few of a case's data sets had enough resamples."""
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


def share(rows: pd.DataFrame, column: str, weights: pd.Series) -> str:
    known = rows[column].notna() & (weights > 0)
    if not known.any():
        return ""
    return f"{100 * (rows[column] * weights)[known].sum() / weights[known].sum():.1f}%"


def by_method(rows: pd.DataFrame) -> Iterator[list[str]]:
    for method, own in rows.groupby("method", sort=False):
        held = own[own["verdict"].isin(["pass", ""])]
        rates = [span(held["rate"][held["measure"] == measure]) for measure in _MEASURES]
        yield [f"`{method}`", str(own["case"].nunique()), *rates]


def quotable(rows: pd.DataFrame) -> Iterator[list[str]]:
    rows = rows.assign(data=rows["data"].str.partition(",")[0])
    for (method, data), own in rows.groupby(["method", "data"], sort=False):
        given = own["data_sets"] - own["withheld"]
        quoted = given * own["quotable"]
        levels = [
            share(own, "rate_quotable", quoted * (own["measure"] == measure))
            for measure in ("false_positives", "coverage")
        ]
        strict = share(own, "strict_rate", quoted * (own["strict_error"] < _MOST_STRICT_ERROR))
        yield [f"`{method}`", data, share(own, "quotable", given), levels[0], strict, levels[1]]


def real_cases(rows: pd.DataFrame) -> Iterator[list[str]]:
    for (method, case, data), own in rows.groupby(["method", "case", "data"], sort=False):
        rates = [span(own["rate_quotable"][own["measure"] == m]) for m in list(_MEASURES)[:2]]
        power = span(own["rate"][own["measure"] == "power"])
        kind = data.removeprefix("real, ")
        yield [
            f"`{method}`",
            case.removesuffix(f" ({kind})"),
            kind,
            *rates,
            power,
            span(own["quotable"]),
        ]


def misses(rows: pd.DataFrame) -> Iterator[list[str]]:
    keys = ["method", "statistic", "term", "measure"]
    for (method, statistic, term, measure), own in rows.groupby(keys, sort=False):
        cases = own["case"].unique()
        where = "<br>".join(cases) if len(cases) <= _CASES_NAMED else f"{len(cases)} cases"
        rate = f"{_MEASURES[measure]} {span(own['rate'])}"
        yield [f"`{method}`", named(statistic, term), where, rate, span(own["quotable"])]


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
    heads = ["method", "row", "case", "measured", "quotable"]
    simulated = recommended["data"] == "simulated"
    yield "## Sound data\n"
    yield (
        "Over the cases whose data meet a method's assumptions: the share of recommended rows that "
        "are quotable, and the error rates among those. Real cases include blocked designs.\n"
    )
    levels = ["false positives at 5%", "at 0.5%", "coverage"]
    sound = recommended[recommended["sound"]]
    yield table(["method", "data", "quotable", *levels], quotable(sound))
    yield "## Real trains with invented designs\n"
    yield "False positives and coverage are among quotable rows. A range is over a case's rows.\n"
    columns = ["method", "case", "recordings", *_MEASURES.values(), "quotable"]
    yield table(columns, real_cases(recommended[~simulated]))
    yield "## Simulations\n"
    yield "Ranges are over the rows within the bounds. Power depends on each case's effect.\n"
    yield table(["method", "cases", *_MEASURES.values()], by_method(recommended[simulated]))
    yield "## Outside the bounds, with a warning\n"
    yield table(heads, misses(recommended[recommended["verdict"] == "flagged"]))
    if len(failed := recommended[recommended["verdict"] == "fail"]):
        yield "## Outside the bounds, though quotable\n"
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
