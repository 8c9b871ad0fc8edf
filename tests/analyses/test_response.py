import numpy as np
import pandas as pd
import pytest
from support import ingested

from spikeboot import InputError, Recording, analyse
from spikeboot.analyses.response import text
from spikeboot.analyses.response.settings import Settings
from spikeboot.simulate.evoked import excited, renewal_spikes, step, suppressed

RNG = np.random.default_rng(1)
STARTS = 2.0 * np.arange(60)
TRIALS = pd.DataFrame({"start": STARTS, "stop": STARTS + 1, "cue": STARTS + 0.4})
TRIALS["side"] = np.tile(["left", "right"], 30)
SPIKES = excited(RNG, renewal_spikes(RNG, 8, 120), STARTS[::2] + 0.5, 8, step(0.2))
KEYS = {"method": "response", "align": "cue", "window": [0, 0.5], "resamples": 499}


def rows_of(recording, **keys):
    return analyse(recording, **KEYS | keys).summary.set_index("statistic")


def continuous(trials=TRIALS, **sources):
    return Recording.from_data(spikes={"a": SPIKES}, trials=trials, **sources)


def test_both_thalamic_units_respond(data, tmp_path):
    path = str(data / "zeta-thalamus/ExampleDataZetaTest.mat")
    times = {"start": "StimOnTime", "stop": "StimOffTime"}
    recording = ingested(
        tmp_path,
        spikes={"path": path, "variable": "sNeuron.SpikeTimes"},
        trials={"path": path, "variable": "sStim", "columns": times},
    )
    assert [len(recording.spike_times(unit)) for unit in recording.unit_ids] == [9979, 7425]
    rows = rows_of(recording, align="start", window=[0, 1.5], resamples=4999)
    assert rows.loc["response", "p"].tolist() == [1 / 5000] * 2
    assert rows.loc["response", "n"].tolist() == [960] * 2
    assert rows.loc["latency", "estimate"].between(0.03, 0.1).all()
    assert rows.query("recommended")["quotable"].all()


def test_each_condition_has_its_own_answer_and_the_findings_say_so():
    keys = KEYS | {"by": "side", "baseline": [-0.3, 0]}
    summary = analyse(continuous(), **keys).summary
    latencies = summary.query("statistic == 'latency'").set_index("group")
    assert latencies["status"].to_dict() == {"left": "ok", "right": "no_response"}
    assert latencies.loc["left", "estimate"] == pytest.approx(0.1, abs=0.01)
    responded, when = text.findings(summary, Settings(**keys))
    assert responded.startswith("1 of 2 ")
    assert when == f"1 was excited, at a latency of {1000 * latencies['estimate'].max():.0f} ms."


def test_a_trial_is_left_out_if_its_window_or_baseline_was_not_observed():
    recording = continuous(
        TRIALS.assign(cue=TRIALS["cue"].mask(STARTS == 20)), exclude=[[2.2, 2.3], [4.8, 4.85]]
    )
    assert rows_of(recording).loc["response", "n"] == 58
    row = rows_of(recording, baseline=[-0.3, 0]).loc["response"]
    assert (row["n"], row["flags"]) == (57, "trials_dropped")


def test_time_outside_the_trials_of_a_file_of_trials_is_not_taken_for_rest():
    recording = Recording.from_data(spikes={"a": SPIKES[SPIKES % 2 < 1]}, trials=TRIALS)
    rows = rows_of(recording, align="start", window=[0, 1], where={"side": ["left"]})
    assert rows.loc["latency", "estimate"] == pytest.approx(0.5, abs=0.01)
    assert not rows_of(recording, baseline=[-0.8, 0]).loc["response", "quotable"]


def test_the_findings_give_no_sign_to_a_response_without_a_known_rest():
    early = excited(RNG, renewal_spikes(RNG, 8, 120), STARTS, 8, step(0.2))
    spikes = {"a": SPIKES[SPIKES % 2 < 1], "early": early[early % 2 < 1]}
    keys = KEYS | {"align": "start", "window": [0, 1]}
    summary = analyse(Recording.from_data(spikes=spikes, trials=TRIALS), **keys).summary
    own = summary.query("unit == 'early' and quotable")
    assert own["statistic"].tolist() == ["response"]
    assert own["estimate"].isna().all()
    settings = Settings(**keys)
    said = text.findings(summary, settings)
    assert said[0].startswith("2 of 2 units responded")
    assert said[1].startswith("1 was excited, at a latency of ")
    assert said[2] == "For 1, excitation can't be told from suppression without a `baseline`."
    assert text.findings(summary.assign(q=1.0), settings)[1:] == said[3:]
    assert text.findings(summary[:0], settings)[1:] == said[3:]


def test_the_findings_give_an_excitation_its_own_onset_and_not_an_earlier_dips():
    rng, cues = np.random.default_rng(2), TRIALS["cue"].to_numpy()
    spikes = suppressed(rng, renewal_spikes(rng, 25, 120), cues + 0.05, 0.9, 0.06)
    spikes = excited(rng, spikes, cues + 0.25, 15, step(0.05))
    keys = KEYS | {"baseline": [-0.3, 0]}
    summary = analyse(Recording.from_data(spikes={"a": spikes}, trials=TRIALS), **keys).summary
    assert summary["estimate"][1] == pytest.approx(0.05, abs=0.01)
    _, when, earlier = text.findings(summary, Settings(**keys))
    assert when == "1 was excited, at a latency of 250 ms."
    assert earlier.startswith("In 1, a weaker change came before")


def test_counts_of_overlapping_trials_are_tested_as_their_spikes_are():
    """Each event comes three times, 20 ms apart, and the table isn't in order of time."""
    rng = np.random.default_rng(3)
    spikes = renewal_spikes(rng, 20, 120)
    starts = rng.permutation((STARTS[:30, None] + [0, 0.02, 0.04]).ravel())
    edges = np.round(0.02 * np.arange(51), 2)
    counts = np.diff(spikes.searchsorted(starts[:, None] + edges))
    trial, place = np.indices(counts.shape).reshape(2, -1)
    table = pd.DataFrame(
        {"unit": "a", "trial": trial, "time": edges[place], "value": counts.ravel()}
    )
    trials = pd.DataFrame({"trial": np.arange(90), "start": starts, "stop": starts + 1})
    ticked = {"a": 0.02 * (spikes // 0.02 + 0.5)}
    keys = KEYS | {"align": "start", "window": [0, 1]}
    ours, theirs = (
        analyse(Recording.from_data(**source, trials=trials), **keys)
        for source in ({"responses": table}, {"spikes": ticked})
    )
    bands = (one.curves.query("curve == 'cumulative'")["band_high"] for one in (ours, theirs))
    np.testing.assert_allclose(*bands, rtol=0.15)
    assert ours.summary["p"][0] == pytest.approx(theirs.summary["p"][0], abs=0.1)


def test_the_methods_paragraph_gives_the_time_that_was_searched():
    settings = Settings(**KEYS | {"window": [-0.2, 0.5], "baseline": [-0.2, 0]})
    assert "sought from 0 to 500 ms" in text.describe(settings)


def test_counts_in_bins_give_what_their_spikes_do():
    edges = np.round(0.02 * np.arange(51), 2)
    counts = np.diff(SPIKES.searchsorted(STARTS[:, None] + edges))
    trial, place = np.indices(counts.shape).reshape(2, -1)
    table = pd.DataFrame(
        {"unit": "a", "trial": trial, "time": edges[place], "value": counts.ravel()}
    )
    trials = TRIALS.assign(trial=np.arange(60))
    binned = Recording.from_data(responses=table, trials=trials)
    for keys in ({}, {"baseline": [-0.3, 0]}):
        ours, theirs = (rows_of(one, **keys) for one in (binned, continuous()))
        assert ours.loc["latency", "estimate"] == pytest.approx(0.1)
        assert ours.loc["size", "estimate"] == pytest.approx(theirs.loc["size", "estimate"], 0.05)
    with pytest.raises(InputError, match=r"baseline: .* edges"):
        rows_of(binned, baseline=[-0.31, 0])
    with pytest.raises(InputError, match="needs counts"):
        rows_of(
            Recording.from_data(responses=table.assign(value=table["value"] / 3), trials=trials)
        )


def test_a_baseline_that_covers_the_window_is_refused():
    with pytest.raises(InputError, match="no time is left"):
        rows_of(continuous(), baseline=[-1, 1])
