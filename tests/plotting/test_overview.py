"""The overview of an ingested recording."""

import numpy as np
import pandas as pd
import pytest

from spikeboot.plotting.overview import draw
from spikeboot.recording.model import Emg, Recording

TRIALS = pd.DataFrame({"start": [0.0, 4.0], "stop": [1.0, 5.0]})


class Drawn(list):
    def save(self, figure, name, *, caption):
        figure.draw_without_rendering()
        self.append(figure)


def panels(**data):
    figures = Drawn()
    draw(Recording.from_data(**data), figures)
    return [axes for figure in figures for axes in figure.axes]


def test_sources_share_one_time_axis():
    emg = Emg(10, [(20, 10), (30, 20)], ["FDI"], lambda _: np.zeros(30))
    spikes = {"a": [1, 1.001, 3], "silent": []}
    activity, coverage, rates, intervals = panels(spikes=spikes, trials=TRIALS, emg=emg)
    bars = [
        [tuple(path.get_extents().intervalx) for path in row.get_paths()]
        for row in coverage.collections
    ]
    assert bars == [[(1, 3)], [(0, 1), (4, 5)], [(20, 21), (30, 32)]]
    assert activity.get_xlim() == coverage.get_xlim()
    assert rates.get_title() == "3 spikes from 2 units (1 silent)"
    assert rates.collections[0].get_segments()[0][1, 1] == 1.5
    assert intervals.get_title() == "50.00% under 2 ms"


@pytest.mark.parametrize(
    ("data", "count"),
    [
        ({"spikes": {"a": [2.0]}}, 4),
        ({"spikes": {"a": []}, "trials": TRIALS}, 1),
        ({"position": pd.DataFrame({"time": [0, 1, 2.0], "x": [1, np.nan, 3]})}, 1),
        ({"responses": pd.DataFrame({"trial": [1, 2], "unit": "a", "value": [1, np.nan]})}, 2),
        ({"table": pd.DataFrame({"x": [1]})}, 0),
    ],
)
def test_sparse_recordings(data, count):
    assert len(panels(**data)) == count
