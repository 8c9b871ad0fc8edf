"""Spellings of labels, from files and from memory."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spikeboot import InputError, Recording
from spikeboot.analyses.shared import selection
from spikeboot.analyses.shared.selection import factor, numbers, row_groups, selected_rows

SIDES = ["Left", "left ", "left", "RIGHT", "right", "RIGHT"]


def trials_file(values, delimiter=","):
    rows = [("start", "stop", "side"), *((2 * i, 2 * i + 1, v) for i, v in enumerate(values))]
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


@pytest.fixture(params=["file", "memory"])
def trials_with(request, lab):
    if request.param == "file":
        return lambda values: lab.read(trials=trials_file(values)).trials
    return lambda values: Recording.from_data(trials=pd.DataFrame({"side": values})).trials


def groups(trials):
    found = row_groups(trials, np.ones(len(trials), bool), "side", source="trials")
    return {name: np.flatnonzero(rows).tolist() for name, rows in found.items()}


MATCHES = [
    (SIDES, "LEFT", [0, 1, 2]),
    (["1", "0", "1"], "true", [0, 2]),
    (["1.0", "0.0", "1.0"], "No", [1]),
    (["TRUE", "FALSE", "True"], "1", [0, 2]),
    (["yes", "no", "Yes", "maybe"], "true", [0, 2]),
    (["yes", "0", "TRUE", "1"], "yes", [0, 2, 3]),
    (["1.1", "1.10", "1.1"], "1.1", [0, 2]),
    (["1.1", "1.10", "1.1"], "1.10", [1]),
    (["0.50", "0.25"], "0.5", [0]),
    (["45°", "90°", "blank", "45 deg"], "45", [0, 3]),
    (["45", "90"], "45°", [0]),
    (["007", "7"], "7", [1]),
    (["1", "2"], "02", [1]),
]


@pytest.mark.parametrize(("values", "wanted", "rows"), MATCHES)
def test_where(trials_with, values, wanted, rows):
    chosen = selected_rows(trials_with(values), {"side": [wanted]}, source="trials")
    assert np.flatnonzero(chosen).tolist() == rows


@pytest.mark.parametrize(("values", "wanted", "rows"), MATCHES)
def test_keep(lab, values, wanted, rows):
    trials = lab.read(trials={"path": trials_file(values), "keep": {"side": wanted}}).trials
    assert (trials["start"] / 2).tolist() == rows
    assert len(rows) + lab.notes("trials")["dropped"]["rows_not_kept"] == len(values)


def test_keep_looks_at_every_file_before_it_matches(lab):
    lab.write("a1.csv", "unit,time\n1.10,1\n")
    lab.write("a2.csv", "unit,time\n1.1,2\n")
    assert lab.trains({"path": "a*.csv", "keep": {"unit": "1.1"}}) == {"1.1": [2]}


def test_keep_with_decimal_commas(lab):
    source = {"path": trials_file(["0,5", "0,25"], ";"), "keep": {"side": "0.5"}}
    assert lab.read(trials=source).trials["side"].tolist() == [0.5]


def test_groups_go_by_the_commonest_spelling_in_alphabetical_order(trials_with, caplog):
    selection._say_once.cache_clear()
    found = groups(trials_with([*SIDES, "left"]))
    assert list(found.items()) == [("left", [0, 1, 2, 6]), ("RIGHT", [3, 4, 5])]
    assert "'RIGHT' and 'right'" in caplog.text


def test_ingestion_notes_the_spellings_and_stores_them_as_typed(lab):
    assert lab.read(trials=trials_file(SIDES)).trials["side"][0] == "Left"
    assert "'Left' and 'left' are one label" in " ".join(lab.notes("trials")["assumed"])


def test_labels_that_differ_as_typed_stay_apart_and_are_still_numbers(trials_with):
    trials = trials_with(["1.1", "1.10", "1.1", "1.2"])
    assert groups(trials) == {"1.1": [0, 2], "1.10": [1], "1.2": [3]}
    assert numbers(trials, "side", source="trials", key="k").tolist() == [1.1, 1.1, 1.1, 1.2]


def test_levels(trials_with):
    trials = trials_with(SIDES)
    codes, names = factor(trials, "side", source="trials", key="group", levels=["right", "left"])
    assert (codes.tolist(), names) == ([1, 1, 1, 0, 0, 0], ["right", "left"])
    with pytest.raises(InputError, match="'Left' and 'left' are one label"):
        factor(trials, "side", source="trials", key="group", levels=["Left", "left"])


def test_one_of_several_codes_is_not_true(trials_with):
    with pytest.raises(InputError, match="has no 'true'"):
        selected_rows(trials_with(["0", "1", "2"]), {"side": ["true"]}, source="trials")


def test_ids_stay_as_typed(lab):
    assert lab.trains({"path": "unit,time\na,1\nA,2\n", "keep": {"unit": "A"}}) == {"A": [2]}
    units = pd.DataFrame({"unit": ["a", "A"]})
    assert factor(units, "unit", source="units", key="by")[1] == ["A", "a"]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.none() | st.text("aAbB ", min_size=1, max_size=3), min_size=1))
def test_rows_share_a_code_exactly_when_they_differ_in_case_or_space(values):
    codes, _ = factor(pd.DataFrame({"c": values}), "c", source="trials", key="by")
    keys = [value and value.strip().lower() for value in values]
    assert [[a == b for a in codes] for b in codes] == [[a == b for a in keys] for b in keys]


def test_degrees(trials_with):
    trials = trials_with(["45°", "90 deg", "−22.5 °", "180 Degrees", "0"])
    assert numbers(trials, "side", source="trials", key="k").tolist() == [45, 90, -22.5, 180, 0]


def test_degrees_with_a_decimal_comma(lab):
    assert lab.read(trials=trials_file(["22,5°", "45°"], ";")).trials["side"].tolist() == [22.5, 45]


def test_merged_cells_fill_their_range_but_a_title_stays_a_title(lab):
    book = openpyxl.Workbook()
    rows = [["Monkey A"], ["start", "stop", "side", "hand"], [0, 1, "left", "x"], [2, 3, None, "y"]]
    for row in [*rows, [4, 5, "both"], [6, 7], [8, 9, None, "z"]]:
        book.active.append([None, *row])
    for cells in ("B1:E1", "D3:D4", "D5:E6"):
        book.active.merge_cells(cells)
    book.save("t.xlsx")
    trials = lab.read(trials="t.xlsx").trials.fillna("")
    assert trials["side"].tolist() == ["left", "left", "both", "both", ""]
    assert trials["hand"].tolist() == ["x", "y", "both", "both", "z"]
