"""The table of a row a unit, from summaries written by hand."""

from types import SimpleNamespace

import pandas as pd
import pytest

from spikeboot import Recording
from spikeboot.analyses.core.results import Results
from spikeboot.analyses.registry import method_module, parse_settings
from spikeboot.analyses.unit_table import ONLY_IF_FOUND, unit_table
from spikeboot.report.table import units_table


def recording(name, units, /, **columns):
    listed = pd.DataFrame({"unit": list(units), **columns})
    return Recording.from_data(name, spikes={unit: [1.0] for unit in units}, units=listed)


def analysis(name, method, *rows):
    """A row is (statistic, q, quotable, the rest)."""
    results = Results("a", print, print)
    for statistic, _, _, rest in rows:
        results.add_row(statistic, **rest)
    marks = {"q": [row[1] for row in rows], "quotable": [row[2] for row in rows]}
    summary = results.finish().to_pandas().assign(**marks).astype({"q": float, "quotable": bool})
    keys = {"window": [0, 1]} if method == "response" else {}
    settings = parse_settings({"method": method, **keys})
    return SimpleNamespace(name=name, summary=summary, settings=settings)


def angle(unit, quotable):
    limits = {"estimate": 90, "ci_low": 80, "ci_high": 101.23, "estimate_unit": "degrees"}
    return "preferred_direction", None, quotable, {"unit": unit, **limits}


TUNED = analysis(
    "tuned",
    "tuning",
    ("concentration", 0.01, True, {"unit": "1"}),
    ("concentration", 0.01, False, {"unit": "2"}),
    ("concentration", 0.05, True, {"unit": "3"}),
    ("concentration", None, False, {"unit": "4", "status": "no_spikes"}),
    angle("1", True),
    angle("2", False),
)


def test_a_unit_has_its_own_columns_and_only_answers_that_can_be_quoted():
    recordings = [recording("a", "12345", depth=range(5)), recording("b", "1", depth=["deep"])]
    table, columns = unit_table(recordings, [TUNED])
    assert table.to_pydict() == {
        "recording": [*"aaaaab"],
        "unit": [*"123451"],
        "depth": [*"01234", "deep"],
        "tuned": ["yes", "unsure", "no", "untested", None, None],
        "tuned_q": [0.01, None, 0.05, None, None, None],
        "tuned_preferred_direction": [90, *[None] * 5],
        "tuned_preferred_direction_ci_low": [80, *[None] * 5],
        "tuned_preferred_direction_ci_high": [101.23, *[None] * 5],
    }
    first = units_table(table.to_pandas(), columns, {}).rows[0]
    assert first == ["a", "1", "0", "yes", "90° (80 to 101)", "found-0"]


def row(statistic, q, unit, **rest):
    return statistic, q, True, {"unit": unit, "estimate": 5, "p": q, **rest}


@pytest.mark.parametrize(
    ("method", "test", "measure"),
    [
        ("response", "response", "response"),
        ("response", "response", "latency"),
        ("tuning", "concentration", "preferred_direction"),
        ("rate_map", "spatial_information", "field_centre"),
        ("coherence", "ppc", "preferred_phase"),
        ("coherence", "coherence", "coherence"),
        ("postspike", "ssa_overlap", "onset"),
    ],
)
def test_an_effect_is_described_only_in_the_unit_and_group_where_it_was_found(
    method, test, measure
):
    qs = {("1", "l"): 0.01, ("1", "r"): 0.2, ("2", "l"): 0.2, ("2", "r"): 0.2}
    rows = [row(test, q, unit, group=group) for (unit, group), q in qs.items()]
    rows += [row(measure, None, unit, group=group) for unit, group in qs if measure != test]
    table, _ = unit_table([recording("a", "12")], [analysis("it", method, *rows)])
    assert table[f"it_{measure}_l"].to_pylist() == [5, None]
    assert table[f"it_{measure}_r"].to_pylist() == [None, None]


def test_every_statistic_that_needs_an_effect_exists():
    for method, needs in ONLY_IF_FOUND.items():
        names = {*needs, *(test for tests in needs.values() for test in tests)}
        assert names <= method_module(method, "text").GLOSSARY.keys()


def test_the_best_of_many_bins_is_shown_only_if_found_and_a_plain_mean_always():
    analyses = [
        analysis(
            name, "bootstrap", *(row("mean", q, u, x=x) for u, q in zip("12", qs, strict=True))
        )
        for name, x, qs in (
            ("bins", 0.1, (0.01, 0.2)),
            ("untested", 0.1, (None, None)),
            ("whole", None, (0.01, 0.2)),
        )
    ]
    table = unit_table([recording("a", "12")], analyses)[0].to_pydict()
    assert (table["bins_mean"], table["whole_mean"]) == ([5, None], [5, 5])
    assert "untested_mean" not in table


def test_a_column_names_its_channel_though_no_other_has_an_estimate():
    rows = [row("scan", 0.01, "1", channel="FDI"), row("onset", None, "1", channel="FDI")]
    rows.append(row("onset", None, "1", channel="APB", estimate=None, status="no_effect"))
    table, _ = unit_table([recording("a", "1")], [analysis("it", "postspike", *rows)])
    assert table["it_onset_FDI"].to_pylist() == [5]


def test_a_pairs_test_counts_for_both_its_units():
    pairs = [("1", "2", 0.001), ("3", "1", 0.001), ("3", "4", 0.9)]
    rows = (("connection", q, True, {"unit": a, "unit2": b}) for a, b, q in pairs)
    table, _ = unit_table([recording("a", "1234")], [analysis("linked", "correlogram", *rows)])
    assert table["linked"].to_pylist() == ["yes", "yes", "yes", "no"]
    assert table["linked_pairs"].to_pylist() == [2, 1, 1, 0]


def test_a_column_of_the_units_and_an_analysis_may_share_a_name():
    own = recording("a", "1", tuned=["by eye"], recording=["Monday"])
    row = unit_table([own], [TUNED])[0].to_pylist()[0]
    assert {"a", "Monday", "by eye", "yes"} <= set(row.values())


def test_no_units_and_no_rows_give_an_empty_table():
    table, columns = unit_table(
        [Recording.from_data(table=pd.DataFrame({"x": [1]}))], [analysis("none", "tuning")]
    )
    assert table.column_names == ["recording", "unit"]
    assert units_table(table.to_pandas(), columns, {}).rows == []
