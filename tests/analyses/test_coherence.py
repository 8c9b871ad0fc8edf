import numpy as np
import pandas as pd
import public_data
import pytest
from support import ingested

from spikeboot import Emg, InputError, Recording, analyse
from spikeboot.analyses.coherence.text import describe, findings
from spikeboot.analyses.registry import parse_settings
from spikeboot.recording.observed import Intervals
from spikeboot.simulate.rhythms import locked_gain, oscillation

RATE, SECONDS = 500, 40
CLOCK = np.arange(RATE * SECONDS) / RATE
TRIALS = pd.DataFrame(
    {"start": np.arange(40.0), "stop": np.arange(40.0) + 1, "side": 20 * ["l", "r"]}
)


def run(recording, **keys):
    return analyse(recording, **{"method": "coherence", "max_resamples": 2000} | keys)


def rows(recording, statistic, **keys):
    summary = run(recording, **keys).summary
    return summary[summary["statistic"] == statistic].set_index("unit")


@pytest.fixture(scope="module")
def sources():
    """Units a and b are locked to a field and to the envelope of an EMG; c is not."""
    rng = np.random.default_rng(0)
    wave = oscillation(rng, len(CLOCK), RATE, 22, 2)
    gains = {"a": locked_gain(wave, 0.5, 90), "b": locked_gain(wave, 0.5, 90), "c": 1}
    emg = np.fmax(1 + 0.5 * wave.real, 0) * rng.standard_normal(len(CLOCK))
    return {
        "spikes": {unit: CLOCK[rng.random(len(CLOCK)) < 0.08 * g] for unit, g in gains.items()},
        "emg": Emg.from_arrays({"FDI": emg}, rate=RATE),
        "signals": Emg.from_arrays({"LFP": wave.real}, rate=RATE),
    }


def test_emg_is_rectified_and_a_field_is_not(sources):
    recording = Recording.from_data(**sources)
    summary = run(recording).summary
    phases = summary.query("statistic == 'preferred_phase' and status == 'ok'")
    assert sorted(phases["unit"] + phases["channel"]) == ["aFDI", "aLFP", "bFDI", "bLFP"]
    np.testing.assert_allclose(phases["estimate"], 90, atol=8)
    assert set(phases["estimate_unit"]) == {"degrees"}
    locked, coherent = findings(summary, parse_settings({"method": "coherence"}))
    assert locked.startswith("4 of 6 unit-channel pairs were locked to the phase at 15–30 Hz")
    assert coherent.startswith("4 of 6 unit-channel pairs were coherent")
    assert rows(recording, "ppc", channels="FDI", rectify=False)["estimate"].max() < 0.01


def test_time_when_a_unit_or_the_channel_was_not_observed_is_left_out(sources):
    gaps = pd.DataFrame({"start": [0, 30.5], "stop": [10, 50], "unit": ["a", None]})
    recording = Recording.from_data(**sources, exclude=gaps.assign(channel=[None, "LFP"]))
    a, b, _ = sources["spikes"].values()
    counts = rows(recording, "ppc", channels="LFP")["n"]
    assert (counts["a"], counts["b"]) == (np.sum((a >= 10) & (a < 30.5)), np.sum(b < 30.5))
    whole = Recording.from_data(**sources)
    expected = rows(whole, "coherence", pairs=[["a", "b"]], epochs=[[10, 39]])["estimate"]
    found = rows(recording, "coherence", pairs=[["a", "b"]], epochs=[[5, 39]])["estimate"]
    assert found.tolist() == expected.tolist()
    in_trials = Recording.from_data(
        **sources, trials=TRIALS, exclude=gaps.assign(channel=[None, "LFP"])
    )
    row = rows(in_trials, "ppc", channels="LFP").loc["b"]
    assert (row["n"], row["flags"], row["quotable"]) == (np.sum(b < 30), "trials_dropped", True)


@pytest.mark.parametrize("kept", [[[10, 25]], [[0, 10], [25, 40]]])
@pytest.mark.parametrize("trials", [{}, {"trials": TRIALS}])
def test_a_channel_is_used_only_where_its_spikes_were_sorted(sources, kept, trials):
    sorted_in = Intervals.of(kept)
    spikes = {unit: times[sorted_in.holds(times)] for unit, times in sources["spikes"].items()}
    keys = {"channels": "LFP", "units": "a", "resamples": 99}
    found, told = (
        rows(Recording.from_data(**given, **trials), "mean_coherence", **keys).loc["a"]
        for given in (sources | {"spikes": spikes}, sources | {"exclude": (~sorted_in).pairs})
    )
    assert found["estimate"] == pytest.approx(told["estimate"], rel=0.15)
    assert "silence_left_out" in found["flags"]
    assert "silence_left_out" not in told["flags"]


def test_emg_that_is_left_as_it_is_says_so_and_warns_if_it_looks_raw(sources):
    raw = sources["emg"].read("FDI")
    emg = Emg.from_arrays({"raw": raw, "rectified": abs(raw), "counts": raw + 128}, rate=RATE)
    recording = Recording.from_data(spikes=sources["spikes"], emg=emg)
    found = rows(recording, "ppc", units="a", resamples=199)
    assert found["flags"].tolist() == ["", "not_rectified", "maybe_raw_emg"]
    assert found["quotable"].tolist() == [True, True, False]
    told = rows(recording, "ppc", units="a", channels="counts", rectify=True, resamples=199)
    assert told["estimate"].item() == pytest.approx(found["estimate"].iloc[0], rel=1e-3)
    assert "no negative sample" in describe(parse_settings({"method": "coherence"}))


def test_trials_are_re_paired_unless_the_settings_say_otherwise(sources):
    recording, a = Recording.from_data(**sources, trials=TRIALS), sources["spikes"]["a"]
    for keys, null in (({}, "shuffle"), ({"null_model": "shift"}, "shift")):
        found = rows(
            recording, "ppc", units="a", channels="LFP", by="side", window=[0, 0.5], **keys
        )
        assert found["null_model"].tolist() == [null, null]
        assert found["n"].tolist() == [np.sum(a % 2 // 0.5 == quarter) for quarter in (0, 2)]
        assert found["p"].max() < 0.001
        paragraph = describe(parse_settings({"method": "coherence"} | keys))
        assert ("re-paired" in paragraph) == (null == "shuffle")


def test_a_trial_in_no_group_is_said_to_be_dropped(sources):
    trials = TRIALS.assign(side=TRIALS["side"].mask(TRIALS.index == 3))
    recording = Recording.from_data(**sources, trials=trials)
    found = rows(recording, "ppc", units="a", channels="LFP", by="side", resamples=199)
    assert found["flags"].tolist() == 2 * ["trials_dropped"]


def test_strata_keep_a_response_to_the_condition_from_passing_for_locking():
    rng = np.random.default_rng(0)
    response = (-1) ** np.floor(CLOCK) * np.cos(2 * np.pi * 20 * CLOCK)
    recording = Recording.from_data(
        spikes={"a": CLOCK[rng.random(len(CLOCK)) < 0.05 * (1 + response)]},
        signals=Emg.from_arrays({"LFP": response + 4 * rng.standard_normal(len(CLOCK))}, rate=RATE),
        trials=TRIALS,
    )
    assert (
        rows(recording, "ppc")["p"].item()
        < 0.05
        < rows(recording, "ppc", strata="side")["p"].item()
    )


def test_pairs_and_the_pool_need_no_signal(sources):
    keys = {"pairs": "all", "pooled": True}
    summary = run(Recording.from_data(spikes=sources["spikes"] | {"silent": []}), **keys).summary
    found = summary.query("statistic == 'coherence'").fillna({"unit": "", "unit2": ""})
    assert (found["unit"] + found["unit2"])[found["q"] < 0.05].tolist() == ["ab", ""]
    assert found["status"].tolist().count("no_spikes") == 3
    pairs, pool = findings(summary, parse_settings({"method": "coherence"} | keys))
    assert pairs.startswith("1 of 3 pairs of units were coherent")
    assert pairs.endswith("3 more could not be tested.")
    assert pool.startswith("The pooled units were coherent at 15–30 Hz")


def test_the_pool_against_a_channel_has_every_spike(sources):
    found = rows(Recording.from_data(**sources), "ppc", pooled=True, channels="LFP")
    assert found.query("variant == 'pooled'")["n"].item() == sum(
        map(len, sources["spikes"].values())
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"band": [30, 15]}, "low below high"),
        ({"channels": ["LPF"]}, "no channel 'LPF'"),
        ({"pairs": "all", "rectify": True}, "`rectify` acts on channels"),
        ({"null_model": "shift", "strata": "side"}, "re-pairs none"),
        ({"null_model": "shuffle"}, "trials"),
        ({"epochs": [[0, 9]], "window": [0, 1]}, "remove one"),
    ],
)
def test_settings_that_cannot_act_are_refused(sources, keys, message):
    with pytest.raises(InputError, match=message):
        run(Recording.from_data(**sources), **keys)


def test_kramer_and_edens_unit_follows_45_hz_and_not_the_larger_10_hz(data, tmp_path):
    source = {"path": str(data / "kramer-eden-lfp/spikes-LFP-1.mat"), "rate": 1000}
    source["axes"] = ["trial", "time"]
    sources = {"spikes": source | {"variable": "n"}, "signals": source | {"variable": "y"}}
    tables = run(ingested(tmp_path, **sources, trials={"every": 1, "count": 100}), band=[40, 50])
    found = tables.summary.set_index("statistic")
    curve = tables.curves.query("curve == 'coherence'").set_index("x")
    assert (found["n"] == 8876).all()
    assert found.loc["ppc", "estimate"] ** 0.5 == pytest.approx(0.12, abs=0.005)
    assert found.loc["coherence", "x"] == 45
    assert curve["estimate"][[10, 45]].tolist() == pytest.approx([0.01, 0.55], abs=0.005)
    assert curve.query("estimate > band_high").index.tolist() == [44, 45, 46]
    assert set(found["flags"]) == {""}


def test_motor_units_are_flagged_against_the_emg_that_they_came_from(data, tmp_path):
    recording = ingested(tmp_path, **public_data.openhdemg(data)["vastus"])
    # The fifth unit's potential is hardly above the noise on this channel.
    # No unit fires at the foot of the ramps of force.
    assert rows(recording, "ppc")["flags"].tolist()[:4] == 4 * ["own_waveform,silence_left_out"]
    assert rows(recording, "coherence", pooled=True, band=[1, 5])["flags"].item() == ""
