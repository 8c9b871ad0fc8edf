"""LabChart's text export."""

import numpy as np
import pandas as pd
import pytest

from spikeboot.ingest.readers.tabular import labchart
from spikeboot.ingest.text.decoding import text_blocks


def block(rows, *, second=0, span="10.000 V", form="StartOfBlock", interval="0.001 s"):
    date = f"ExcelDateTime=\t{45000 + second / 86400:.16e}\t15/03/2023 00:00:{second:02}\n"
    return (
        f"Interval=\t{interval}\n{date}TimeFormat=\t{form}\nDateFormat=\t\n"
        f"ChannelTitle=\tFDI\tGrip force\nRange=\t{span}\t10.000 V\nUnitName=\t*\tN\n"
        + "".join(f"{row}\n" for row in rows)
    )


FIRST = ["5\t1\t10", "5.001\t2\t20\t#* stim ", "5.002\t4\t40\t#1 a=b #* stim ", "5.003\tNaN\tNaN"]
SECOND = ["0\t500\t50\t#* rest", "0.001\t600\t60"]
EXPORT = block(FIRST) + block(SECOND, second=20, span="500.0 mV")


def stored(lab, content, **options):
    lab.read(emg={"path": content, **options})
    return lab.notes("emg"), pd.read_parquet("ingested/emg.parquet")


@pytest.mark.parametrize(
    "content",
    [EXPORT, EXPORT.replace(".", ",").replace("\n", "\r\n"), EXPORT.replace("\t", ","), "small"],
    ids=["plain", "decimal commas", "commas", "in small pieces"],
)
def test_blocks_keep_their_places_and_one_unit(lab, content, monkeypatch):
    if content == "small":
        content = EXPORT
        monkeypatch.setattr(labchart, "text_blocks", lambda *given: text_blocks(*given, 7))
    notes, samples = stored(lab, content)
    assert notes["read"]["rate"] == 1000
    assert notes["read"]["channel_units"] == ["V", "N"]
    segments = [(one["start"], one["length"]) for one in notes["read"]["segments"]]
    assert segments == [(5, 3), (20, 2)]
    np.testing.assert_allclose(samples["FDI"], [1, 2, 4, 0.5, 0.6], rtol=1e-6)
    assert samples["Grip force"].tolist() == [10, 20, 40, 50, 60]
    assert len(samples) + sum(notes["dropped"].values()) == len(FIRST + SECOND)


@pytest.mark.parametrize(
    ("content", "start"),
    [
        ("Interval=\t0.001 s\nChannelTitle=\tFDI\nRange=\t10.000 V\n5\t1\n5.001\t2\n", 5),
        (block(["1\t0", "2\t0"]), 0),
        (block(["5000\t1\t0", "5001\t2\t0"], interval="1 ms"), 5),
        (block(["5\t1\t0", "5.001\t2\t0"], interval="1 ms"), 5),
        (block(["5\t15/03/2023\t1\t0", "5.001\t15/03/2023\t2\t0"]), 5),
        (block(["1:00:00.000\t1\t0", "1:00:00.001\t2\t0"], form="TimeOfDay"), 3600),
        (
            block(["5\t1\t0"], form="StartOfFile")
            + block(["5.001\t2\t0"], form="StartOfFile", second=9),
            5,
        ),
    ],
    ids=["short header", "no times", "ms", "s", "dates", "time of day", "start of file"],
)
def test_the_options_of_the_export(lab, content, start):
    notes, samples = stored(lab, content, rate=1000)
    assert notes["read"]["segments"] == [{"start": start, "length": 2}]
    assert samples["FDI"].tolist() == [1, 2]


def test_comments_are_trials_or_triggers(lab):
    trials = lab.read(
        trials={"path": EXPORT, "duration": 0.001, "keep": {"comment": "Stim"}}
    ).trials
    assert trials["start"].tolist() == [5.001, 5.002]
    assert len(trials) + lab.notes("trials")["dropped"]["rows_not_kept"] == EXPORT.count("#")
    assert lab.trains(EXPORT) == {"a=b": [5.002], "rest": [20], "stim": [5.001, 5.002]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (block(FIRST) + block(SECOND), "line 12: the times start again in block 2"),
        (block(FIRST) + block(SECOND, second=9, interval="0.002 s"), "block 2.*500 Hz"),
        (block([*FIRST, "5.004\t1"]), "line 12: not a time and a value for each of the 2"),
        (block([*FIRST, "5.004\t1\t2\t3"]), "line 12: not a time and a value"),
        (block([*FIRST, "5.004\tx\t1"]), "line 12, column 'FDI': 'x' is not a number"),
        (block([]), "no rows of data"),
    ],
    ids=range(6),
)
def test_faults(lab, content, message):
    lab.refuses(message, emg=content)
