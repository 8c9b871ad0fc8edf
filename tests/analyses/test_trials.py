import numpy as np
import pandas as pd
import pytest

from spikeboot import InputError
from spikeboot.analyses.core.settings import ResponseSettings
from spikeboot.analyses.shared.selection import factor
from spikeboot.analyses.shared.trials import trial_responses
from spikeboot.recording.model import Recording

TRIALS = pd.DataFrame({"start": [0.0, 2, 4], "stop": [2.0, 4, 6], "go": [1, 3, np.nan]})


def test_responses_are_rates_in_half_open_windows():
    recording = Recording.from_data(spikes={"a": [1.0, 1.2, 1.5, 5.1]}, trials=TRIALS)
    settings = ResponseSettings(method="any", window=(0, 0.5), align="go")
    np.testing.assert_array_equal(
        trial_responses(recording, ["a"], settings).values, [[4, 0, np.nan]]
    )


def test_an_event_on_another_clock_is_refused():
    recording = Recording.from_data(spikes={"a": [1.0]}, trials=TRIALS.assign(go=1000))
    with pytest.raises(InputError, match="events"):
        trial_responses(recording, ["a"], ResponseSettings(method="any", window=(0, 1), align="go"))


def test_levels_are_sorted_as_numbers_unless_given():
    frame = pd.DataFrame({"c": [10.0, 0.5, 2.0, np.nan]})
    codes, levels = factor(frame, "c", source="trials", key="condition")
    assert (codes.tolist(), levels) == ([2, 0, 1, -1], ["0.5", "2", "10"])
    codes, _ = factor(frame, "c", source="trials", key="condition", levels=["10", "0.50"])
    assert codes.tolist() == [0, 1, -1, -1]


def test_where_leaves_out_the_other_trials():
    trials = TRIALS.assign(size=[1.0, 2.0, 2.0], side=["l", "l", "r"])
    recording = Recording.from_data(spikes={"a": [0.5, 2.5, 4.5]}, trials=trials)

    def responses(**where):
        settings = ResponseSettings(method="any", window=(0, 1), where=where)
        return trial_responses(recording, ["a"], settings).values[0]

    np.testing.assert_array_equal(responses(size=2), [np.nan, 1, 1])
    np.testing.assert_array_equal(responses(size=[1, 2], side="l"), [1, 1, np.nan])
    with pytest.raises(InputError, match="where: column 'side' of trials has no 'x'"):
        responses(side="x")
    with pytest.raises(InputError, match="no row of trials"):
        responses(size=1, side="r")
