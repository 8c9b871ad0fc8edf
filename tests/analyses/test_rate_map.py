import numpy as np
import pandas as pd
import public_data
import pytest
from support import ingested

from spikeboot import Emg, InputError, Recording, analyse
from spikeboot.simulate.foraging import forage, place_rates, wander
from spikeboot.simulate.spikes import poisson_spikes

PATH = forage(np.random.default_rng(1), 300)
POSITION = PATH.table()
STEADY = np.arange(0.05, 300, 0.1)
PLACE = poisson_spikes(np.random.default_rng(2), place_rates(PATH.points, (40, 50), 12, 15), 0.04)


def mapped(spikes=STEADY, sources=None, **keys):
    recording = Recording.from_data(
        spikes={"a": spikes}, **{"position": POSITION} | (sources or {})
    )
    tables = analyse(recording, **{"method": "rate_map", "resamples": 199, "bins": 12} | keys)
    return tables.summary.set_index("statistic"), dict(list(tables.curves.groupby("curve")))


def test_the_linear_tracks_information_is_pynapples(data, tmp_path):
    recording = ingested(tmp_path, **public_data.nelpy(data)["track"])
    keys = {"variable": "x", "bins": 40, "smoothing": 0, "statistics": []}
    summary = analyse(recording, method="rate_map", **keys).summary
    rows = summary.query("statistic == 'spatial_information'").iloc[[0, 20, 27]]
    # The camera once stalled and then sent five frames at once, which pynapple counts as they came.
    np.testing.assert_allclose(rows["estimate"], [1.2469, 3.0047, 1.4212], atol=2e-4)
    assert (rows["q"] < 0.05).all()
    assert rows["quotable"].all()
    assert set(rows["null_model"]) == {"shift"}
    as_a_plane = analyse(recording, method="rate_map", units=rows["unit"].iloc[0], resamples=9)
    assert "grid_score" not in set(as_a_plane.summary["statistic"])


def test_a_map_has_x_and_y_the_right_way_round():
    rows, curves = mapped(PLACE, bins=20)
    peak = curves["rate_map"].loc[curves["rate_map"]["estimate"].idxmax()]
    assert [peak["x"], peak["y"]] == pytest.approx([40, 50], abs=5)
    assert rows.loc["field_centre", "term"].tolist() == ["x", "y"]
    assert rows.loc["field_centre", "estimate"].tolist() == pytest.approx([40, 50], abs=3)
    assert rows.loc["peak_rate", "estimate"] == peak["estimate"]


def test_time_in_which_a_unit_was_not_observed_is_neither_silence_nor_occupancy():
    early = STEADY[STEADY < 100]
    excluded = pd.DataFrame({"start": [100], "stop": [300], "unit": ["a"]})
    rows, curves = mapped(early, {"exclude": excluded}, variable="x")
    assert curves["occupancy"]["estimate"].sum() == pytest.approx(100)
    assert rows.loc["mean_rate", ["estimate", "flags"]].tolist() == [pytest.approx(10), ""]
    rows, _ = mapped(early, variable="x")
    assert rows.loc["mean_rate", "flags"] == "long_silence"
    assert rows.loc["stability", "status"] == "silent_half"
    rows, _ = mapped(early, {"exclude": excluded.assign(start=0)})
    assert set(rows["status"]) == {"not_observed"}


def test_spikes_that_were_kept_only_in_trials_are_mapped_only_there():
    trials = pd.DataFrame({"start": np.arange(0, 300, 10.0), "stop": np.arange(4, 300, 10.0)})
    rows, _ = mapped(STEADY[STEADY % 10 < 4], {"trials": trials}, variable="x")
    assert rows.loc["mean_rate", "estimate"] == pytest.approx(10)


def test_a_trackers_code_for_a_lost_animal_is_no_place():
    coded = POSITION.copy()
    coded.loc[1000:1499, ["x", "y"]] = 1023
    rows, curves = mapped(sources={"position": coded})
    assert curves["rate_map"]["x"].max() < 100
    assert curves["occupancy"]["estimate"].sum() == pytest.approx(280)
    assert rows.loc["spatial_information", "flags"] == "stray_samples"


def test_min_speed_leaves_out_the_spikes_and_the_time_of_rest():
    resting = POSITION.copy()
    resting.loc[5000:, ["x", "y"]] = PATH.points[5000]
    rows, curves = mapped(STEADY[STEADY < 200], {"position": resting}, min_speed=1)
    assert curves["occupancy"]["estimate"].sum() == pytest.approx(200, abs=2)
    assert rows.loc["mean_rate", "estimate"] == pytest.approx(10, rel=0.01)


def test_a_channel_is_mapped_without_a_position_and_without_its_gaps():
    rng = np.random.default_rng(3)
    force = wander(rng, 200_000, 1000)
    recording = Recording.from_data(
        spikes={"a": 50 + poisson_spikes(rng, 20 * (force > 0), 1 / 2000)},
        signals=Emg.from_arrays({"force": force}, rate=2000, start=50),
        exclude=pd.DataFrame({"start": [60], "stop": [60.2], "channel": ["force"]}),
    )
    keys = {"variable": "force", "extent": [-9, 9], "bins": 2, "smoothing": 0, "resamples": 199}
    tables = analyse(recording, method="rate_map", **keys)
    values = tables.curves.groupby("curve")["estimate"].agg(list)
    assert values["rate_map"] == pytest.approx([0, 20], abs=1.5)
    assert sum(values["occupancy"]) == pytest.approx(99.8, abs=0.003)
    assert tables.summary["p"].iloc[0] < 0.02


@pytest.mark.parametrize(
    ("position", "keys", "message"),
    [
        (POSITION, {"variable": "sped"}, "no column or channel 'sped'.*speed"),
        (POSITION[["time", "x", "y"]], {"variable": "heading"}, "second marker"),
        (POSITION.assign(heading=np.radians(PATH.heading)), {"variable": "heading"}, "radians"),
        (POSITION, {"min_speed": 500}, "never as fast as 500"),
        (POSITION, {"variable": "x", "statistics": "grid_score"}, "needs an open field"),
    ],
)
def test_a_mistake_is_explained(position, keys, message):
    with pytest.raises(InputError, match=message):
        mapped(sources={"position": position}, **keys)
