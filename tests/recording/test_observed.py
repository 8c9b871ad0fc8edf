import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ingested

from spikeboot import Emg, InputError, Recording, analyse
from spikeboot.files import read_json
from spikeboot.ingest.settings import RecordingSources
from spikeboot.recording.observed import Intervals

PAIRS = st.lists(st.tuples(st.integers(0, 20), st.integers(0, 20)), max_size=6)
CELLS = np.arange(-2, 23) + 0.5
STARTS = 2.0 + 2 * np.arange(20)
TRIALS = pd.DataFrame({"start": STARTS, "stop": STARTS + 1})
REGULAR = np.arange(0.05, 44, 0.1)


def naive(pairs):
    return np.array([any(a <= cell < b for a, b in pairs) for cell in CELLS])


@given(PAIRS, PAIRS)
def test_intervals_are_sets_of_times(some, others):
    a, b = Intervals.of(some), Intervals.of(others)
    for ours, expected in (
        (a, naive(some)),
        (~a, ~naive(some)),
        (a | b, naive(some) | naive(others)),
        (a & b, naive(some) & naive(others)),
    ):
        np.testing.assert_array_equal(ours.holds(CELLS), expected)
        assert np.all(np.diff(ours.pairs.ravel()) > 0)
    assert a.duration == naive(some).sum()


@given(PAIRS, st.integers(0, 19), st.integers(1, 3))
def test_a_window_is_covered_when_all_of_it_is_held(pairs, start, length):
    inside = (start < CELLS) & (start + length > CELLS)
    assert Intervals.of(pairs).covers(start, start + length) == naive(pairs)[inside].all()


def test_a_missing_window_is_not_covered():
    assert Intervals.always().covers([np.nan, 0], [np.nan, 1]).tolist() == [False, True]


def mean_rates(recording, **settings):
    keys = {"method": "bootstrap", "window": [0, 1], "resamples": 99} | settings
    return analyse(recording, **keys).summary.set_index("unit")


@pytest.fixture
def files(tmp_path):
    """Unit b is lost at 21.5 s."""
    spikes = {"a": REGULAR, "b": REGULAR[REGULAR < 21.5]}
    rows = pd.concat(pd.DataFrame({"unit": unit, "time": t}) for unit, t in spikes.items())
    rows.to_csv(tmp_path / "spikes.csv", index=False)
    TRIALS.to_csv(tmp_path / "trials.csv", index=False)
    return {source: str(tmp_path / f"{source}.csv") for source in ("spikes", "trials")}


def test_excluded_time_is_missing_trials_however_it_is_given(tmp_path, files):
    (tmp_path / "bad.csv").write_text("start,stop,unit\n21500,99000,b\n2500,2600,\n")
    table = {"path": str(tmp_path / "bad.csv"), "time_unit": "ms"}
    recordings = [
        lambda: ingested(tmp_path, **files, exclude=[{"unit": "b", "start": 21.5}, [2.5, 2.6]]),
        lambda: ingested(tmp_path, **files, exclude=table),
        lambda: Recording.from_data(
            spikes={"a": REGULAR, "b": REGULAR[REGULAR < 21.5]},
            trials=TRIALS,
            exclude=pd.DataFrame({"start": [21.5, 2.5], "stop": [99, 2.6], "unit": ["b", None]}),
        ),
    ]
    for make in recordings:
        rows = mean_rates(make())
        assert rows["estimate"].tolist() == pytest.approx([10, 10])
        assert rows["n"].tolist() == [19, 9]
    report = read_json(tmp_path / "ingested/ingest.json")["tables"]
    assert report["spikes"]["read"]["in_unobserved_time"] == 2


@pytest.mark.parametrize(
    ("exclude", "message"),
    [
        ([[30, 10]], "start before stop"),
        ([[1, 2, 3]], r"as \[start, stop\]"),
        ([{}], "give `start`"),
    ],
)
def test_a_faulty_exclude_is_explained(exclude, message):
    with pytest.raises(ValueError, match=message):
        RecordingSources.model_validate({"spikes": "s.csv", "exclude": exclude})


def test_excluding_an_unknown_unit_is_an_error(tmp_path, files):
    with pytest.raises(InputError, match="exclude: there is no unit 'c'"):
        ingested(tmp_path, **files, exclude={"unit": "c", "start": 3})


def test_unobserved_samples_are_missing_in_signals_and_position():
    ones = {"rate": 10, "start": 1}
    recording = Recording.from_data(
        emg=Emg.from_arrays({"FDI": np.ones(30)}, **ones),
        signals=Emg.from_arrays({"force": np.ones(30)}, **ones),
        position=pd.DataFrame({"time": np.arange(5.0), "x": 1.0}),
        exclude=pd.DataFrame({"start": [2, 3], "stop": [2.2, 3.1], "channel": [None, "force"]}),
    )
    missing = {c: np.isnan(recording.signal_with(c).read(c)) for c in recording.channels}
    assert np.flatnonzero(missing["FDI"]).tolist() == [10, 11]
    assert np.flatnonzero(missing["force"]).tolist() == [10, 11, 20]
    assert recording.position["x"].isna().tolist() == [False, False, True, False, False]


def test_a_baseline_in_a_continuous_recording_needs_no_flag_and_stops_at_its_start():
    recording = Recording.from_data(spikes={"a": REGULAR}, trials=TRIALS)
    row = mean_rates(recording, window=[-4, 0]).loc["a"]
    assert "window_leaves_trial" not in row["flags"]
    assert (row["estimate"], row["n"]) == (pytest.approx(10), 19)


def test_a_file_of_the_trials_alone_has_no_silence_between_them(tmp_path, files):
    times = REGULAR[Intervals.of(TRIALS).holds(REGULAR)]
    pd.DataFrame({"unit": "a", "time": times}).to_csv(files["spikes"], index=False)
    recording = ingested(tmp_path, **files)
    assert mean_rates(recording, window=[-0.5, 0.5]).loc["a", "status"] == "no_trials"
    assert mean_rates(recording).loc["a", "n"] == 20


def test_a_window_beyond_padded_trials_is_not_quotable():
    times = REGULAR[Intervals.of(TRIALS + np.array([-0.2, 0.2])).holds(REGULAR)]
    row = mean_rates(Recording.from_data(spikes={"a": times}, trials=TRIALS), window=[-0.5, 0])
    assert "window_leaves_trial" in row.loc["a", "flags"]
    assert not row.loc["a", "quotable"]
