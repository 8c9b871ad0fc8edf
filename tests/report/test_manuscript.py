"""The report's sentences say only what bears on the data at hand."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from spikeboot import Recording, analyse
from spikeboot.analyses.registry import parse_settings
from spikeboot.analyses.shared.response_text import count_significant
from spikeboot.phrases import counted, listed
from spikeboot.report.manuscript import shared_methods


@pytest.mark.parametrize("timed", [True, False])
def test_an_unknown_order_is_mentioned_only_for_trials_without_times(timed):
    trials = pd.DataFrame({"trial": range(8), "side": list("abababab")})
    responses = trials[["trial"]].assign(unit="1", value=np.arange(8.0) % 3)
    if timed:
        trials = trials.assign(start=np.arange(8.0) ** 2, stop=np.arange(8.0) ** 2 + 1)
    recording = Recording.from_data(responses=responses, trials=trials)
    keys = {"method": "permutation", "group": "side"}
    data = SimpleNamespace(
        **{name: getattr(analyse(recording, **keys), name) for name in ("summary", "convergence")},
        settings=parse_settings(keys),
        metadata={"recordings": [recording.name], "package_version": "1", "seed": 1},
        recording=lambda _: recording,
    )
    paragraph, _ = shared_methods(data)
    assert "treated as exchangeable" in paragraph
    assert ("could not be checked" in paragraph) != timed


def test_a_count_says_when_a_unit_is_in_it_twice():
    rows = pd.DataFrame({"statistic": "f", "group": ["a", "b"], "q": [0.01, 0.5], "quotable": True})
    assert count_significant(rows, "f", 0.05, "are tuned") == (
        "1 of 2 units (counted once in each group) are tuned (q < 0.05)."
    )


def test_counts_and_lists():
    assert [counted(n, "unit") for n in (0, 1, 1200)] == ["0 units", "1 unit", "1,200 units"]
    assert [listed(range(n), 2) for n in (0, 2, 5)] == ["", "0, 1", "0, 1 and 3 more"]
