import numpy as np
import pandas as pd
import pytest

from spikeboot import Emg, InputError, Recording


def test_a_unit_that_the_units_table_lacks_is_kept():
    units = pd.DataFrame({"unit": [10, 3], "site": ["a", "b"]})
    recording = Recording.from_data(spikes={2: [0.3, 0.1], 10: []}, units=units)
    assert recording.unit_ids == ["2", "3", "10"]
    assert recording.units["site"].fillna("").tolist() == ["", "b", "a"]
    assert recording.spike_times("2").tolist() == [0.1, 0.3]


@pytest.mark.parametrize(
    ("source", "given", "message"),
    [
        ("trials", {"start": [0, 1]}, "no column 'stop'"),
        ("trials", {"start": [0, 2], "stop": [1, 2]}, "position 1 doesn't stop"),
        ("trials", {"start": [np.nan], "stop": [1]}, "position 0 doesn't stop"),
        ("trials", {"trial": [1, "1"]}, "position 1 repeats a trial"),
        ("units", {"unit": ["a", None]}, "position 1 has no id"),
        ("responses", {"trial": [1, 1], "unit": "a", "value": 2}, "repeats a trial and unit"),
        ("responses", {"trial": [1], "unit": "a", "value": np.inf}, "infinite"),
        ("position", {"time": [0, 2, 1], "x": 0}, "position 2 is out of order"),
        ("trails", {"trial": [1]}, "Did you mean 'trials'"),
    ],
)
def test_a_faulty_frame_is_refused(source, given, message):
    with pytest.raises(InputError, match=message):
        Recording.from_data(**{source: pd.DataFrame(given)})


@pytest.mark.parametrize("spikes", [{"a": [np.nan]}, {"a": [[1, 2]]}, {1: [], "1": []}])
def test_faulty_spikes_are_refused(spikes):
    with pytest.raises(InputError, match="spikes: "):
        Recording.from_data(spikes=spikes)


@pytest.mark.parametrize(
    ("channels", "rate"),
    [
        ({}, 1),
        ({"a": [1], "b": [1, 2]}, 1),
        ({"a": [[1]]}, 1),
        ({"a": [np.nan]}, 1),
        ({"a": [1]}, 0),
    ],
)
def test_faulty_emg_is_refused(channels, rate):
    with pytest.raises(InputError, match="emg: "):
        Emg.from_arrays(channels, rate=rate)
