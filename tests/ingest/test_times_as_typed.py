"""Times of day, dates, units in headers, and compressed text."""

import datetime as dt
import gzip

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spikeboot import Recording
from spikeboot.analyses.shared.selection import event_column
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.text.spelling import to_arrow
from spikeboot.ingest.text.wall_clock import WallClock, read_stamps


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        (["00:00:01.250", "1:02:03"], [1.25, 3723]),
        (["00:01.5", "2:03.25"], [1.5, 123.25]),
        (["23:00:00", "25:00:00"], [82800, 90000]),
        (["12:00:01 AM", "1:00:00 pm"], [1, 46800]),
        (["23:59:59.5", "00:00:01"], [86399.5, 86401]),
        (["07:00:00", "20:00:00"], [25200, 72000]),
        (["2024-03-10T10:00:00.000001", "2024-03-11 10:00:00"], [36000.000001, 122400]),
        (["2024-03-31T01:59:59+01:00", "2024-03-31T03:00:00+02:00"], [7199, 7200]),
        (["31/01/2024 23:00:00", "01/02/2024 01:00:00"], [82800, 90000]),
        (["1/31/2024 11:00:00 PM", "2/1/2024 1:00:00 AM"], [82800, 90000]),
        (["01.02.2024 23:00:00", "02-Feb-2024 01:00:00"], [82800, 90000]),
        (["2024-02-28 23:59:59Z", "2024-02-29"], [86399, 86400]),
    ],
)
@pytest.mark.parametrize("layout", ["unit,time\n7,{}\n7,{}\n", "{}\n{}\n", "time\n{}\n{}\n"])
def test_times(lab, cells, seconds, layout):
    (times,) = lab.trains(layout.format(*cells)).values()
    assert times == pytest.approx(seconds, abs=1e-9, rel=0)


@pytest.mark.parametrize(
    "cells", [["10:30", "10:31"], ["01/02/2024 10:00:00"] * 2, ["10:00:00", "10:61:00"]]
)
def test_a_time_that_is_unclear_is_refused(lab, cells):
    spikes = "unit,time\n1,{}\n1,{}\n".format(*cells)
    lab.refuses(r"line \d, column 'time'.*14:05:09", spikes=spikes)


@pytest.mark.parametrize("dates", [("", ""), ("2024-03-10 ", "2024-03-11 ")])
@pytest.mark.parametrize("trials_date", ["", "2024-03-11T"])
def test_sources_that_begin_on_either_side_of_midnight_share_a_clock(lab, dates, trials_date):
    recording = lab.read(
        trials=f"start,stop\n{trials_date}00:00:01,{trials_date}00:00:03\n",
        spikes="unit,time\n1,{0}23:59:59\n1,{1}00:00:02\n2,{0}23:59:58\n2,{1}00:00:02\n".format(
            *dates
        ),
    )
    assert recording.trials["start"].tolist() == [1]
    assert [recording.spike_times(unit).tolist() for unit in "12"] == [[-1, 2], [-2, 2]]


def test_events_follow_their_trials_past_midnight_and_lengths_do_not(lab):
    trials = lab.read(
        trials="start;duration;go;rt;born\n"
        "23:59:58,5;00:00:03;00:00:00,5;00:00:00,25;2020-01-01 10:00:00\n"
        "00:00:05,0;00:00:03;;00:00:00,50;2020-01-01 10:00:00\n"
    ).trials
    assert trials["stop"].tolist() == [86401.5, 86408]
    np.testing.assert_array_equal(trials["go"], [86400.5, np.nan])
    assert trials["rt"].tolist() == [0.25, 0.5]
    assert trials["born"][0] == "2020-01-01 10:00:00"


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 86_399), st.integers(1, 18), st.randoms(use_true_random=False))
def test_any_recording_of_up_to_18_hours_keeps_its_intervals(first, hours, random):
    true = list(range(first, first + hours * 3600, 600))
    random.shuffle(true)
    cells = np.array([f"{t // 3600 % 24}:{t // 60 % 60:02}:{t % 60:02}" for t in true])
    placed = WallClock().place(read_stamps(to_arrow(cells)), Notes())
    assert np.ptp(placed - true) == 0


@pytest.mark.parametrize(
    ("origin", "first"),
    [(dt.datetime(2024, 3, 10, 23, 59, 58), 86398), (dt.timedelta(hours=30), 108000), (None, 60)],
)
def test_excel_and_parquet_time_cells(lab, origin, first):
    def at(seconds):
        step = dt.timedelta(seconds=seconds)
        return origin + step if origin else (dt.datetime(2000, 1, 1, 0, 1) + step).time()

    rows = [[at(0.25), at(2), at(1)], [at(3), at(5), at(4.125)]]
    book = openpyxl.Workbook()
    for row in [["start", "stop", "go"], *rows]:
        book.active.append(row)
    book.save("t.xlsx")
    pd.DataFrame(rows, columns=["start", "stop", "go"]).to_parquet("t.parquet")
    for path in ("t.xlsx", "t.parquet"):
        times = lab.read(trials=path).trials[["start", "stop", "go"]].to_numpy()
        assert (times - first).tolist() == [[0.25, 2, 1], [3, 5, 4.125]]


def test_a_signal_stamped_through_midnight(lab):
    stamps = pd.date_range("2024-03-10 23:59:59.9", periods=200, freq="ms").strftime("%T.%f")
    lab.read(emg="time,FDI\n" + "".join(f"{stamp},1\n" for stamp in stamps))
    read = lab.notes("emg")["read"]
    assert (read["rate"], read["segments"]) == (1000, [{"start": 86399.9, "length": 200}])


@pytest.mark.parametrize(("header", "scale"), [("Go (s)", 1), ("Go (ms)", 1000), ("go_ms", 1000)])
@pytest.mark.parametrize("count", [2, 5])
def test_an_event_is_found_without_its_unit_and_is_in_seconds(lab, header, scale, count):
    start = 3.0 * np.arange(count)
    frame = pd.DataFrame({"start": start, "stop": start + 2, header: (start + 1) * scale})
    for recording in (
        lab.read(trials=frame.to_csv(index=False)),
        Recording.from_data(trials=frame),
    ):
        assert event_column(recording.trials, "go").tolist() == (start + 1).tolist()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_gzip(lab, encoding):
    packed = gzip.compress("unit;time\né;0,5\né;1,5".encode(encoding))
    assert lab.trains(lab.write("s.csv.gz", packed)) == {"é": [0.5, 1.5]}
    lab.refuses("cut.csv.gz.*complete", spikes=lab.write("cut.csv.gz", packed[:-9]))


def test_a_table_of_times_to_exclude_may_have_no_rows(lab):
    assert lab.trains("unit,time\n1,2\n", exclude="start,stop\n") == {"1": [2]}
