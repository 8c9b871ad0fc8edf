"""A signal's clock, gaps and orientation."""

import errno

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from spikeboot import InputError


def stamped(lab, times, digits="%.9f", **options):
    """The time that each sample ends up with, and the signal."""
    np.savetxt("e.csv", np.c_[times, np.arange(len(times))], digits, ",", header="time,FDI")
    emg = lab.read(emg={"path": "e.csv"} | options).emg
    return np.concatenate([start + np.arange(n) / emg.rate for start, n in emg.segments]), emg


@pytest.mark.parametrize(
    ("rate", "digits"),
    [
        (2048, "%.4f"),
        (2048, "%.6f"),
        (1259.259, "%.4f"),
        (3000, "%.6g"),
        (2000, "%.3f"),
        (30000, "%.4f"),
        (1925.926, "%.3f"),
        (800, "%.3f"),
        (600, "%.3f"),
    ],
)
def test_rounded_times_give_one_even_segment(lab, rate, digits):
    true = 7 + np.arange(20_000) / rate
    times, emg = stamped(lab, true, digits)
    assert len(emg.segments) == 1
    assert emg.rate == approx(rate, rel=2e-4)
    assert np.abs(times - true).max() <= (1e-3 if digits == "%.3f" else 2e-4)


def test_float32_times_of_a_long_recording(lab):
    true = 3000 + np.arange(200_000) / 5000
    pd.DataFrame({"time": true.astype(np.float32), "FDI": 1.0}).to_parquet("e.parquet")
    emg = lab.read(emg="e.parquet").emg
    assert (emg.rate, emg.segments) == (5000, [(3000, 200_000)])


@pytest.mark.parametrize("jitter", [0.05, 0.2, 0.45])
@pytest.mark.parametrize("options", [{}, {"rate": 1000}], ids=str)
def test_jittered_times_give_one_even_segment(lab, jitter, options):
    true = np.arange(20_000) / 1000
    noise = np.random.default_rng(0).uniform(-jitter, jitter, len(true)) / 1000
    times, emg = stamped(lab, true + noise, **options)
    assert (emg.rate, len(emg.segments)) == (1000, 1)
    assert np.abs(times - true).max() < 0.5e-3


@pytest.mark.parametrize("deviation", [0.03, 0.1, 0.15])
def test_the_tails_of_gaussian_jitter_are_not_gaps(lab, deviation):
    noise = np.random.default_rng(0).normal(0, deviation, 50_000)
    _, emg = stamped(lab, (np.arange(50_000) + noise) / 1000)
    assert (emg.rate, len(emg.segments)) == (1000, 1)


@pytest.mark.parametrize("step", [0.5, 1.2, 2])
def test_a_rate_that_changes_is_refused(lab, step):
    with pytest.raises(InputError, match="rate isn't steady"):
        stamped(lab, np.cumsum(np.repeat([1, step], 2000)) / 1000)


def test_a_clock_that_runs_fast_keeps_its_own_rate(lab):
    true = np.arange(50_000) / 1000.2
    times, emg = stamped(lab, true, rate=1000)
    assert np.abs(times - true).max() < 1e-6
    assert emg.rate == approx(1000.2)
    assert "not quite `rate`" in " ".join(lab.notes("emg")["assumed"])


@pytest.mark.parametrize("digits", ["%.9f", "%.4f"])
def test_a_wandering_clock_is_followed_to_half_a_sample(lab, digits):
    even = np.arange(50_000) / 1000
    true = even + 0.004 * np.sin(even / 8)
    times, _ = stamped(lab, true, digits)
    assert np.abs(times - true).max() <= 0.55e-3
    assert "drifts" in lab.cautions("emg")


@pytest.mark.parametrize("lost", [[500], [500, 501, 900], range(50, 5000, 50)], ids=len)
def test_lost_samples_are_gaps(lab, lost):
    true = np.delete(np.arange(5000), lost) / 2000
    times, emg = stamped(lab, true, rate=2000)
    assert emg.rate == 2000
    np.testing.assert_allclose(times, true, atol=1e-9)


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (
            [0, 0.001, 0.002, 0.003],
            {"rate": 2000},
            "give 1000 samples a second, but `rate` is 2000",
        ),
        ([0, 1, 2, 3], {"rate": 1000}, "time_unit"),
        ([0, 0.001, 0.002], {"start": 5}, "remove `start`.*`shift`"),
        ([0, 0.002, 0.001, 0.003], {}, "line 4, column 'time': the time goes back"),
        ([0, 0.001, 0.001, 0.002, 0.003], {}, "two samples have the time 0.001"),
        ([0.5], {}, "two or more times"),
    ],
)
def test_times_that_cannot_be_right(lab, times, options, message):
    text = "time,FDI\n" + "".join(f"{time},1\n" for time in times)
    lab.refuses(message, emg={"path": text} | options)


def test_time_units_and_shift(lab):
    assert lab.read(emg="Time (ms),FDI\n10,1\n11,2\n12,3\n").emg.segments == [(0.01, 3)]
    source = {"path": "time,FDI\n20,1\n21,2\n22,3\n", "time_unit": "samples", "rate": 2000}
    emg = lab.read(emg=source | {"shift": 1}).emg
    assert (emg.rate, emg.segments) == (2000, [(1.01, 3)])


@pytest.mark.parametrize("timed", [True, False])
def test_rows_without_values_are_gaps(lab, timed):
    rows = ["NaN,NaN", "1,2", "3,NaN", "NaN,NaN", "nan,NA", "5,6", "7,8", "9,9", "NaN,NaN"]
    lines = [f"{i / 10}," * timed + row for i, row in enumerate(rows)]
    text = "\n".join(["time," * timed + "a,b", *lines])
    emg = lab.read(emg={"path": text, "rate": 10}).emg
    assert emg.segments == [(0.1, 2), (0.5, 3)]
    np.testing.assert_array_equal(emg.read("b"), [2, np.nan, 6, 8, 9])
    assert lab.notes("emg")["dropped"] == {"rows_without_values": 4}


def test_a_signal_or_channel_without_values(lab):
    lab.refuses("no samples", emg={"path": "a,b\nNaN,NaN\nNaN,NaN\n", "rate": 10})
    lab.read(emg={"path": "a,b\n1,NaN\n2,NaN\n", "rate": 10})
    assert "'b' has no values" in lab.cautions("emg")


@pytest.mark.parametrize("text", ["a,b\n1,2\n,\n3,4\n", "a\n1\n\n3\n"])
def test_an_empty_row_among_untimed_samples_is_ambiguous(lab, text):
    lab.refuses("line 3: an empty row", emg={"path": text, "rate": 10})


@pytest.mark.parametrize("order", "CF")
def test_a_transposed_array(lab, order):
    samples = np.arange(200.0).reshape(2, 100)
    np.save("e.npy", np.asarray(samples, order=order))
    source = {"path": "e.npy", "rate": 10, "channels": ["FDI", "APB"]}
    lab.refuses(r"2 x 100.*axes: \[channel, time\]", emg=source)
    emg = lab.read(emg=source | {"axes": ["channel", "time"]}).emg
    np.testing.assert_array_equal([emg.read("FDI"), emg.read("APB")], samples)


def test_a_transposed_text_file_is_refused(lab):
    np.savetxt("e.txt", np.random.default_rng(0).normal(size=(2, 300)))
    lab.refuses("more channels than samples", emg={"path": "e.txt", "rate": 10})


def test_sweeps_are_placed_at_their_trials(lab):
    text = "trial,time,FDI\n" + "".join(f"{k},{t / 10},{k}\n" for k in (1, 2) for t in range(5))
    emg = lab.read(emg=text, trials="start,stop\n10,11\n20,21\n").emg
    assert (emg.rate, emg.segments) == (10, [(10, 5), (20, 5)])


def test_a_column_of_remarks_is_counted(lab):
    text = "FDI,Remarks\n1,\n2,checked\n"
    assert lab.read(emg={"path": text, "rate": 10}).emg.channels == ["FDI"]
    assert lab.notes("emg")["dropped"] == {"text_columns": 1}
    assert lab.read(emg={"path": text, "rate": 10, "channels": ["fdi"]}).emg.channels == ["fdi"]


@pytest.mark.parametrize("blank_rows", [0, 300])
def test_a_column_of_text_beside_the_signal_is_left_out_with_a_note(lab, blank_rows):
    words = [""] * blank_rows + ["rest", "grip"]
    rows = "".join(f"{i / 100},{i},{word}\n" for i, word in enumerate(words))
    emg = lab.read(emg=f"time,FDI,phase\n{rows}").emg
    assert (emg.channels, emg.read("FDI").tolist()) == (["FDI"], [*range(len(words))])
    assert any("left out: phase" in note for note in lab.notes("emg")["assumed"])


def test_a_channel_with_a_stray_word_is_refused_and_not_left_out(lab):
    lab.refuses("APB", emg="time,FDI,APB\n0,1,2\n0.1,1,oops\n0.2,1,3\n")


@pytest.mark.parametrize(
    "failure", [OSError(errno.ENOSPC, "No space"), OSError(errno.EDQUOT, "Quota"), MemoryError()]
)
def test_a_failed_write_is_not_blamed_on_the_raw_file(lab, monkeypatch, failure):
    def fail(*args, **options):
        raise failure

    monkeypatch.setattr("pyarrow.parquet.ParquetWriter.write_table", fail)
    with pytest.raises(type(failure)):
        lab.read(emg="time,FDI\n0,1\n0.1,2\n")
