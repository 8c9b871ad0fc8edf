import numpy as np
import pandas as pd
import pytest

from spikeboot import InputError, Recording, analyse
from spikeboot.analyses.core.rehearsal import analysis_faults
from spikeboot.analyses.core.results import Results
from spikeboot.analyses.correlogram.text import findings
from spikeboot.analyses.registry import parse_settings
from spikeboot.calibration.real_trains import real_trains
from spikeboot.simulate.connections import excited, inhibited


def poisson(rng, rate, seconds=200):
    return np.sort(rng.uniform(0, seconds, int(rate * seconds)))


def run(spikes, sources=None, **keys):
    tables = analyse(
        Recording.from_data(spikes=spikes, **sources or {}), method="correlogram", **keys
    )
    rows = tables.summary.query("statistic == 'connection'")
    return rows.set_index(rows["unit"] + rows["unit2"]), tables


@pytest.fixture
def circuit():
    rng = np.random.default_rng(1)
    a = poisson(rng, 10)
    return {"a": a, "b": excited(rng, poisson(rng, 10), a, 0.2), "c": poisson(rng, 10)}


def test_the_connections_of_ca1_have_the_published_gains(data):
    rows, tables = run(real_trains("stark-ca1"), pairs=[[4, 6], [3, 5], [6, 4], [5, 3]])
    found = rows[rows["quotable"] & (rows["q"] < 0.05)]
    assert list(found.index) == ["35", "46"]
    details = tables.summary.fillna({"variant": ""}).set_index(["unit", "statistic", "variant"])[
        "estimate"
    ]
    assert details["4", "count", ""] == 8094
    assert details["4", "expected_count", ""] == pytest.approx(5812.355, abs=1e-4)
    for unit, pair, gains in (("4", "46", [0.0419, 0.0607]), ("3", "35", [0.0183, 0.0213])):
        assert gains[0] < rows.loc[pair, "estimate"] < gains[1]
        ours = [details[unit, "transmission_gain", way] for way in ("raw", "deconvolved")]
        assert ours == pytest.approx(gains, rel=0.05)


def test_curves_are_stored_for_pairs_worth_seeing_or_asked_for(circuit):
    def stored(**keys):
        curves = run(circuit, **keys)[1].curves
        return set(curves["unit"] + curves["unit2"])

    assert stored() == {"ab"}
    assert stored(pairs=[["c", "a"]]) == {"ca"}
    assert len(stored(curves="all")) == 6
    assert stored(curves="none") == set()


def test_time_that_either_unit_lacks_is_not_silence(circuit):
    lost = pd.DataFrame({"unit": ["a", "b"], "start": [0, 120], "stop": [40, 200]})
    rows, _ = run(circuit, {"exclude": lost})
    kept = {unit: times[(times >= 40) & (times < 120)] for unit, times in circuit.items()}
    columns = ["estimate", "n", "ci_low", "ci_high"]
    expected = run(kept)[0].loc["ab", columns].to_numpy(float)
    np.testing.assert_allclose(rows.loc["ab", columns].to_numpy(float), expected, rtol=0.003)
    lost["stop"] = [120, 200]
    assert run(circuit, {"exclude": lost})[0].loc["ab", "status"] == "not_observed_together"


def test_the_edges_of_short_trials_make_no_peak():
    rng = np.random.default_rng(2)
    starts = 0.1037 * np.arange(3000)
    spikes = {
        unit: np.sort(rng.choice(starts, 4000) + rng.uniform(0, 0.008, 4000)) for unit in "ab"
    }
    trials = pd.DataFrame({"start": starts, "stop": starts + 0.008})
    assert run(spikes, null_model="jitter")[0].loc["ab", "p"] < 1e-10
    assert run(spikes, {"trials": trials}, null_model="jitter")[0].loc["ab", "p"] > 0.05


def test_the_shift_predictor_holds_what_trials_share():
    rng = np.random.default_rng(3)
    starts = np.arange(400.0)
    cue, side = starts + rng.uniform(0.2, 0.4, 400), np.arange(400) % 2
    locked = cue + 0.05 * side
    spikes = {
        unit: np.sort(np.r_[poisson(rng, 3, 400), rng.normal(locked + delay, 0.0003)])
        for unit, delay in (("a", 0), ("b", 0.002))
    }
    sources = {
        "trials": pd.DataFrame({"start": starts, "stop": starts + 0.8, "cue": cue, "side": side})
    }
    rows, tables = run(spikes, sources, align="cue", condition="side")
    assert rows.loc["ab", "flags"] == "locked_to_trials"
    peaks = (
        tables.curves.query("unit == 'a' and 0.0005 < x < 0.0035")
        .groupby("curve")["estimate"]
        .sum()
    )
    assert peaks["shift_predictor"] == pytest.approx(peaks["correlogram"], rel=0.1)
    assert run(spikes, sources, align="cue")[0].loc["ab", "flags"] == ""
    later = run(spikes, sources, align="cue", window=[0.1, 0.4], where={"side": [1]})[0].loc["ab"]
    assert later["p"] > 0.05
    assert later["n"] == pytest.approx(200 * 0.3 * 3, rel=0.2)


def test_synchrony_indices_count_the_time_when_both_units_fire():
    rng = np.random.default_rng(4)
    slow = rng.normal(0.125, 0.015, 3200).cumsum()
    fast = rng.normal(0.1, 0.015, 2000).cumsum()
    shared = slow[slow < fast[-1]][::8]
    fast = np.sort(np.r_[fast, shared + rng.uniform(-0.003, 0.003, len(shared))])
    rows, tables = run({"a": slow, "b": fast}, indices=True)
    assert list(rows.index) == ["ab"]
    indices = tables.summary.set_index("statistic")["estimate"]
    extra, together = rows["estimate"].item() * len(slow), np.sum(slow < fast[-1])
    assert extra == pytest.approx(200, rel=0.2)
    assert indices["cis"] == pytest.approx(extra / fast[-1], rel=0.01)
    assert indices["e_index"] == pytest.approx(extra / together, rel=0.01)
    assert indices["s_index"] == pytest.approx(extra / (together + len(fast)), rel=0.01)
    assert indices["k_prime"] == pytest.approx(1 + 200 / (0.01 * 10 * together), rel=0.15)


def test_synchrony_indices_do_not_grow_as_the_window_shrinks():
    rng = np.random.default_rng(4)
    slow = rng.normal(0.125, 0.015, 16000).cumsum()
    fast = rng.normal(0.1, 0.015, 20000).cumsum()
    fast = np.sort(np.r_[fast, slow[::4] + rng.uniform(-0.003, 0.003, 4000)])
    starts = np.arange(1, 1990, 1.0137)
    sources = {"trials": pd.DataFrame({"start": starts, "stop": starts + 0.8})}
    _, tables = run({"a": slow, "b": fast}, sources, indices=True, window=[0, 0.5], curves="none")
    indices = tables.summary.set_index("statistic")["estimate"]
    assert list(indices[["cis", "e_index", "s_index"]]) == pytest.approx([2, 0.25, 0.1], rel=0.1)


def test_duplicated_units_fire_together():
    times = np.random.default_rng(4).normal(0.1, 0.01, 2000).cumsum()
    # Lag 0 is at the window's edge, where jitter keeps fewest spikes, so all seem to be extra.
    keys = {"effect_window": [-0.0005, 0.0095], "indices": True, "curves": "none"}
    _, tables = run({"a": times, "b": times}, **keys)
    rows = tables.summary.query("unit == 'a'").set_index("statistic")
    assert set(rows["flags"]) == {"duplicate_units"}
    assert rows.loc[["cis", "k_prime"], "status"].tolist() == ["ok", "no_chance_spikes"]
    assert rows.loc["e_index", "estimate"] == pytest.approx(1, rel=0.1)
    summary = tables.summary.assign(quotable=tables.summary["status"] == "ok")
    said = findings(summary, parse_settings({"method": "correlogram", "indices": True}))
    assert said[-1].endswith("extra spikes a second.")


def test_units_of_one_electrode_need_less_evidence_of_a_gap():
    rng = np.random.default_rng(5)
    one = poisson(rng, 2, 100)
    other = excited(rng, poisson(rng, 5, 100), one, 0.3, (-0.005, 0.005))
    spikes = {"a": one, "b": inhibited(rng, other, one, 1, (-0.0004, 0.0004))}
    for electrodes, flags in (([1, 1], "sorting_gap"), ([1, 2], "")):
        units = pd.DataFrame({"unit": ["a", "b"], "electrode": electrodes})
        assert (
            run(spikes, {"units": units}, effect_window=[-0.005, 0.005])[0]["flags"].item() == flags
        )


def test_faults_are_found_before_the_work(circuit):
    recording = Recording.from_data(spikes=circuit)

    def faults(**keys):
        return " ".join(
            analysis_faults(recording, parse_settings({"method": "correlogram", **keys}))
        )

    assert faults() == ""
    assert "no unit 'z'" in faults(pairs=[["a", "z"]])
    assert "need trials" in faults(window=[0, 1])
    with pytest.raises(InputError, match="around 0"):
        run(circuit, indices=True, effect_window=[0.001, 0.003])


def test_rows_in_bulk_are_those_given_singly():
    rows = [
        {"unit2": "b", "p": 0.5, "n": 3, "status": "ok", "flags": ("z", "y")},
        {"unit2": "c", "p": np.nan, "n": 0, "status": "no_spikes", "flags": ()},
    ]
    singly, bulk = (Results("day", print, print) for _ in range(2))
    for results in (singly, bulk):
        results.add_row("first", estimate=1.0)
    for row in rows:
        singly.add_row("test", unit="a", **row)
    bulk.add_rows("test", unit="a", **{name: [row[name] for row in rows] for name in rows[0]})
    for results in (singly, bulk):
        results.add_row("last")
    assert bulk.finish().equals(singly.finish())
