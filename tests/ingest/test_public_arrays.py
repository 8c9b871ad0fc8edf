"""Public recordings that are kept as MATLAB arrays, against SciPy's plain reading of them."""

import numpy as np
import public_data
from pytest import approx
from scipy.io import loadmat

from spikeboot.analyses.core.settings import ResponseSettings
from spikeboot.analyses.shared.trials import trial_responses


def rates(recording, **settings):
    settings = ResponseSettings(method="any", **settings)
    return trial_responses(recording, recording.unit_ids, settings).values


def test_a_struct_array_of_units(lab, data):
    path = data / "zeta-thalamus/ExampleDataZetaTest.mat"
    clusters = [str(one["IdxClust"]) for one in loadmat(path, simplify_cells=True)["sNeuron"]]
    spikes = {"variable": "sNeuron.SpikeTimes", "labels": {"unit": "sNeuron.IdxClust"}}
    trials = {"variable": "sStim", "columns": {"start": "StimOnTime", "stop": "StimOffTime"}}
    trains = lab.trains({"path": path, **spikes}, trials={"path": path, **trials})
    assert [len(trains[unit]) for unit in clusters] == [9979, 7425]
    assert lab.notes("trials")["read"]["rows"] == 960
    second = lab.trains({"path": path, "variable": "sNeuron(2).SpikeTimes"})
    assert second == {"SpikeTimes": trains[clusters[1]]}


def test_a_struct_of_ticks_and_labels(lab, data):
    source = {"path": data / "stark-ca1/CA1_Data.mat", "variable": "CA1_Data"}
    source |= {"columns": {"unit": "label", "time": "T"}, "time_unit": "samples", "rate": 20000}
    assert len(lab.read(spikes=source).unit_ids) == 6
    notes = lab.notes("spikes")
    assert notes["read"]["spikes"] + sum(notes["dropped"].values()) == 534_302


def test_trains_and_a_field_by_trial(lab, data):
    path = data / "kramer-eden-lfp/spikes-LFP-1.mat"
    by_trial = {"path": path, "axes": ["trial", "time"], "rate": 1000}
    recording = lab.read(
        spikes=by_trial | {"variable": "n"},
        signals=by_trial | {"variable": "y"},
        trials={"every": 2, "count": 100},
    )
    assert rates(recording, window=(0, 1)).sum() == 8876
    assert np.isnan(rates(recording, window=(0, 1.5))).all()
    assert recording.signals.read("y") == approx(loadmat(path)["y"].ravel(), rel=1e-6)


def test_trains_give_the_same_as_spikes_and_as_binned_responses(lab, data):
    sources = public_data.stn(data)["stn"]
    train = loadmat(sources["spikes"]["path"])["train"]
    expected = train[None, :, 1000:1250].sum(axis=2) * 4
    for kind in ("spikes", "responses"):
        recording = lab.read(**{kind: sources["spikes"], "trials": sources["trials"]})
        assert rates(recording, window=(0, 0.25), align="cue").tolist() == expected.tolist()
