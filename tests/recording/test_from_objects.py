"""Other libraries' objects, made with those libraries."""

import subprocess
import sys

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from pytest import approx

from spikeboot import InputError, Recording, analyse


@pytest.fixture(scope="module")
def nap():
    return pytest.importorskip("pynapple")


@pytest.fixture(scope="module")
def si():
    return pytest.importorskip("spikeinterface.core")


def observed(recording, unit):
    return recording.observed(unit, guess_ends=False).pairs.ravel().tolist()


def test_none_of_the_libraries_is_imported():
    code = (
        "import sys, spikeboot; spikeboot.Recording.from_data(spikes={1: [1.0]});"
        "assert not {'pynapple', 'spikeinterface', 'neo'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_pynapple_time_outside_the_support_is_not_silence(nap):
    support = nap.IntervalSet([0, 30], [10, 40])
    train = nap.Ts(np.arange(0.05, 40, 0.1))
    group = nap.TsGroup({7: train, 9: train}, time_support=support, metadata={"site": ["M1", "S1"]})
    starts = np.arange(0.0, 40, 2)
    trials = nap.IntervalSet(starts, starts + 1, metadata={"side": ["L", "R"] * 10})
    recording = Recording.from_data(spikes=group, trials=trials, exclude=nap.IntervalSet(38, 50))
    assert recording.units.values.tolist() == [["7", "M1"], ["9", "S1"]]
    assert recording.trials.loc[1, ["start", "stop", "side"]].tolist() == [2, 3, "R"]
    assert observed(recording, "7") == [0, 10, 30, 38]
    summary = analyse(recording, method="bootstrap", window=[0, 1], resamples=99).summary
    assert summary["estimate"].dropna().iloc[0] == approx(10)


def test_a_spike_on_the_end_of_its_support_is_kept(nap):
    own = nap.Ts(np.array([1.0, 2.0]), time_support=nap.IntervalSet(0, 2))
    recording = Recording.from_data(spikes={"a": own, "b": nap.Ts(np.array([1.0, 5.0])), "c": [3]})
    assert recording.observed_spikes("a").tolist() == [1, 2]
    assert observed(recording, "a") == approx([0, 2])
    assert observed(recording, "b") == observed(recording, "c") == [-np.inf, np.inf]


def test_pynapple_signals_and_position(nap):
    times = np.r_[np.arange(3000), np.arange(6000, 9000)] / 30000 + 5
    values = np.column_stack([np.arange(6000), np.zeros(6000)])
    frame = nap.TsdFrame(times, values, columns=["FDI", "APB"])
    support = nap.IntervalSet([0, 3], [1.5, 4])
    path = nap.TsdFrame(np.arange(5.0), np.eye(5)[:, :2], columns=["Y", "X"], time_support=support)
    recording = Recording.from_data(emg=frame, signals=frame["APB"], position=path)
    emg = recording.emg
    assert (emg.rate, emg.channels) == (30000, ["FDI", "APB"])
    assert emg.segments == [(5, 3000), (approx(5.2), 3000)]
    assert emg.read("FDI").tolist() == list(range(6000))
    assert recording.signals.channels == ["signals"]
    expected = [[0, 0, 1], [1, 1, 0], [3, 0, 0], [4, 0, 0]]
    assert recording.position[["time", "x", "y"]].values.tolist() == expected
    uneven = nap.Tsd(np.cumsum(np.random.default_rng(0).exponential(size=200)), np.zeros(200))
    with pytest.raises(InputError, match="aren't evenly spaced"):
        Recording.from_data(emg=uneven)


def segment(start):
    """A spike, and a pulse, 250 ms after its start."""
    one = neo.Segment()
    span = {"t_start": start * pq.ms, "t_stop": (start + 1000) * pq.ms}
    one.spiketrains.append(neo.SpikeTrain([start + 250] * pq.ms, name="u1", site="M1", **span))
    pulse = np.eye(2000)[500]
    options = {"units": "mV", "sampling_rate": 2 * pq.kHz, "t_start": start * pq.ms}
    one.analogsignals.append(neo.AnalogSignal(pulse, name="FDI", **options))
    one.analogsignals.append(neo.AnalogSignal(-pulse, name="APB", **options))
    return one


def block(*starts):
    whole = neo.Block()
    whole.segments.extend([segment(start) for start in starts])
    return whole


def test_neo_times_are_converted_from_their_own_units():
    one = segment(3000)
    go = {"go": [3.1] * pq.s, "reward": [2]}
    epoch = neo.Epoch([3000] * pq.ms, [500] * pq.ms, ["left"], array_annotations=go)
    for spikes in (one, one.spiketrains, list(one.spiketrains), {"u1": one.spiketrains[0]}):
        recording = Recording.from_data(spikes=spikes, emg=one, trials=epoch)
        assert recording.spike_times("u1").tolist() == [3.25]
        assert recording.units.values.tolist() == [["u1", "M1"]]
        assert observed(recording, "u1") == [3, 4]
    columns = ["start", "stop", "label", "go", "reward"]
    assert recording.trials.loc[0, columns].tolist() == [3, 3.5, "left", 3.1, 2]
    emg = recording.emg
    assert (emg.rate, emg.segments, emg.unit) == (2000, [(3, 2000)], "mV")
    assert 3 + emg.read("APB").argmin() / emg.rate == 3.25
    bare = Recording.from_data(spikes={"a": [1500] * pq.ms}, exclude=[[1000, 2000]] * pq.ms)
    assert (bare.spike_times("a").tolist(), len(bare.observed_spikes("a"))) == ([1.5], 0)


def test_a_neo_block_is_observed_in_its_segments():
    whole = block(0, 5000)
    recording = Recording.from_data(spikes=whole, signals=whole)
    assert recording.spike_times("u1").tolist() == [0.25, 5.25]
    assert observed(recording, "u1") == [0, 1, 5, 6]
    assert recording.signals.segments == [(0, 2000), (5, 2000)]
    assert np.flatnonzero(recording.signals.read("FDI")).tolist() == [500, 2500]


@pytest.mark.parametrize(
    ("source", "given", "message"),
    [
        ("spikes", lambda: block(0, 0), "a clock of its own"),
        ("emg", lambda: block(0, 0), "overlap in time"),
        ("emg", lambda: [segment(0).analogsignals[0], segment(5).analogsignals[1]], "together"),
        ("emg", lambda: segment(0).spiketrains[0], "no continuous signal"),
        ("spikes", lambda: segment(0).analogsignals[0], "holds no spike times"),
        ("trials", lambda: neo.Event([1] * pq.s), "no starts and stops"),
    ],
)
def test_objects_that_do_not_fit_are_refused(source, given, message):
    with pytest.raises(InputError, match=message):
        Recording.from_data(**{source: given()})


def test_spikeinterface_sorting_and_recording_share_a_clock(si):
    traces = np.zeros((2000, 2), np.int16)
    traces[500, 1] = 10
    signal = si.NumpyRecording([traces], 1000.0, t_starts=[5.0], channel_ids=["FDI", "APB"])
    signal.set_channel_gains([1, 0.5])
    signal.set_channel_offsets([0, 1])
    sorting = si.NumpySorting.from_unit_dict({3: np.array([500]), 8: np.array([900])}, 1000.0)
    sorting.set_property("quality", ["good", "mua"])
    assert Recording.from_data(spikes=sorting).spike_times("3").tolist() == [0.5]
    sorting.register_recording(signal)
    recording = Recording.from_data(spikes=sorting, emg=signal)
    assert recording.units.values.tolist() == [["3", "good"], ["8", "mua"]]
    assert (recording.spike_times("3").tolist(), observed(recording, "3")) == (
        [5.5],
        approx([5, 7]),
    )
    emg = recording.emg
    assert (emg.segments, emg.unit, emg.read("APB")[499:501].tolist()) == (
        [(5, 2000)],
        "uV",
        [1, 6],
    )
    own = pd.DataFrame({"unit": [3], "depth": [1]})
    assert list(Recording.from_data(spikes=sorting, units=own).units) == ["unit", "depth"]


def test_spikeinterface_segments_without_times_are_refused(si):
    sorting = si.NumpySorting.from_unit_dict([{1: np.array([5])}, {1: np.array([7])}], 1000.0)
    with pytest.raises(InputError, match="several segments"):
        Recording.from_data(spikes=sorting)
