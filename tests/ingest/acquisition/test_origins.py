"""A sorter's output, or exported spikes, beside the file that they came from."""

import re

import numpy as np
import pytest
from acquisition_files import intan, kilosort, nsx, open_ephys, pulsed, smr, spikeglx, wave

SIZE = 128 * 200
SPIKES = np.arange(10, SIZE, 100)
FOLDER = "oe/Record Node 101/experiment1/recording1"


def from_open_ephys(first, numbers=None):
    numbers = first + np.arange(SIZE) if numbers is None else numbers
    stream = {"name": "Board-100.Data", "rate": 1000, "numbers": numbers, "samples": pulsed(SIZE)}
    open_ephys(FOLDER, stream | {"edges": [(first + 1000, 1), (first + 20_000, 1)]})
    return {"path": "oe"}


def from_intan(first):
    path = intan("a.rhd", first + np.arange(SIZE), pulsed(SIZE), np.zeros(SIZE))
    return {"path": path, "channels": ["A-000"]}


def from_blackrock(first):
    return {"path": nsx("a.ns2", [(30 * first, pulsed(SIZE))])}


def from_spike2(first):
    return {"path": smr("a.smr", wave("EMG", (10 * first, pulsed(SIZE))))}


@pytest.mark.parametrize("written", [from_open_ephys, from_intan, from_blackrock, from_spike2])
def test_the_caution_gives_the_shift_that_ends_it(lab, written):
    spikes = {"path": kilosort("ks", SPIKES)}
    for first, shift in [(5000, "5"), (3, "0.003")]:
        lab.read(spikes=spikes, emg=written(first))
        assert re.search(r"`shift: (\S+)`", lab.cautions("spikes"))[1] == shift
        lab.read(spikes=spikes | {"shift": float(shift)}, emg=written(first))
        assert not lab.cautions("spikes")
    lab.read(spikes=spikes, emg=written(0))
    assert not lab.cautions("spikes")
    lab.refuses("barely meet.*`shift: 900`", spikes=spikes, emg=written(900_000))


def test_trials_alone_show_the_origin(lab):
    trials = from_open_ephys(5000) | {"duration": 1}
    lab.read(spikes=kilosort("ks", SPIKES), trials=trials)
    assert "`shift: 5`" in lab.cautions("spikes")


@pytest.mark.parametrize(
    ("samples", "of_spikes", "of_emg"),
    [
        (SPIKES + 5000, {}, {}),
        (SPIKES, {}, {"shift": -5}),
        (SPIKES, {"shift": 5.002}, {}),
        (np.arange(10, 3 * SIZE, 100), {"shift": -20.6}, {}),
    ],
)
def test_other_ways_to_one_clock_raise_no_caution(lab, samples, of_spikes, of_emg):
    lab.read(
        spikes={"path": kilosort("ks", samples)} | of_spikes, emg=from_open_ephys(5000) | of_emg
    )
    assert "shift" not in lab.cautions("spikes")


def test_a_table_of_spikes_is_judged_by_where_they_lie(lab):
    for samples, cautioned in [(SPIKES, True), (SPIKES + 5000, False), (SPIKES[50:], False)]:
        np.savetxt("spikes.txt", samples / 1000)
        lab.read(spikes="spikes.txt", emg=from_open_ephys(5000))
        assert ("`shift: 5`" in lab.cautions("spikes")) == cautioned


def test_no_shift_mends_a_sorting_across_a_gap(lab):
    emg = from_open_ephys(0, np.arange(SIZE) + 4000 * (np.arange(SIZE) > 9000))
    lab.read(spikes=kilosort("ks", SPIKES), emg=emg)
    assert "lacks 4 s" in lab.cautions("spikes")


def test_spikeglx_starts_where_a_sorter_does_but_has_a_calibrated_rate(lab):
    probe = {"typeThis": "imec", "imSampRate": 1000.1, "imAiRangeMax": 0.5, "imDatPrb_type": 21}
    path = spikeglx("a.ap.bin", np.ones((SIZE, 2)), snsApLfSy="1,0,1", firstSample=5000, **probe)
    spikes = {"path": kilosort("ks", SPIKES)}
    lab.read(spikes=spikes, signals=path)
    assert re.findall("`(.*?: .*?)`", lab.cautions("spikes")) == ["rate: 1000.1"]
    lab.read(spikes=spikes | {"rate": 1000.1}, signals=path)
    assert not lab.cautions("spikes")
    card = {"typeThis": "nidq", "niSampRate": 1000.1, "niAiRangeMax": 5, "snsMnMaXaDw": "0,0,1,1"}
    lab.read(spikes=spikes, emg=spikeglx("a.nidq.bin", np.ones((SIZE, 2)), **card))
    assert not lab.cautions("spikes")
    assert any("keeps time with the card" in note for note in lab.notes("spikes")["assumed"])


@pytest.mark.parametrize(("inside", "paused"), [([], True), ([15.0], False)])
def test_exported_spikes_pause_with_the_signal_unless_they_go_on(lab, inside, paused):
    path = smr("a.smr", wave("EMG", (0, pulsed(10_000)), (300_000, pulsed(10_000))))
    np.savetxt("mu.txt", np.r_[np.arange(0.05, 10, 0.1), inside, np.arange(30.05, 40, 0.1)])
    recording = lab.read(spikes="mu.txt", emg=path)
    (unit,) = recording.unit_ids
    assert recording.observed(unit).holds([5, 20, 35]).tolist() == [True, not paused, True]
