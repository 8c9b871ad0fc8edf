"""Sources that are wholly or partly on different clocks, and trials that overlap."""

import numpy as np
import pytest

TRIALS = "start,stop\n" + "".join(f"{i * 10},{i * 10 + 5}\n" for i in range(10))


def spikes(**trains):
    return "unit,time\n" + "".join(f"{u},{t}\n" for u, times in trains.items() for t in times)


STEADY = np.arange(0.25, 95, 0.25)


def test_sources_on_one_clock_raise_no_caution(lab):
    lab.read(spikes=spikes(a=STEADY, sparse=[3, 50]), trials=TRIALS)
    assert lab.cautions("spikes") == lab.cautions("trials") == ""


@pytest.mark.parametrize("times", [STEADY * 1000, STEADY * 30000, STEADY + 5000, STEADY / 1000])
def test_a_wrong_unit_or_origin_is_refused(lab, times):
    lab.refuses("barely meet.*`time_unit`.*`shift`", spikes=spikes(a=times), trials=TRIALS)


def test_a_stated_time_unit_turns_the_refusal_into_a_caution(lab):
    lab.read(spikes={"path": spikes(a=STEADY + 5000), "time_unit": "s"}, trials=TRIALS)
    assert "barely meet" in lab.cautions("spikes")


def test_clocks_that_only_partly_meet(lab):
    lab.read(spikes=spikes(a=STEADY + 40), trials=TRIALS)
    assert "4 of 10 trials lie wholly before or after" in lab.cautions("trials")
    lab.read(spikes=spikes(a=STEADY * 30), trials=TRIALS)
    assert "Only 12 of 379 spikes" in lab.cautions("spikes")


@pytest.mark.parametrize("stray", [STEADY * 1000, STEADY / 1000, STEADY + 500])
def test_one_unit_on_another_clock_is_named(lab, stray):
    lab.read(spikes=spikes(a=STEADY, b=STEADY, odd=stray), trials=TRIALS)
    assert "1 of 3 units (odd)" in lab.cautions("spikes")


def test_trials_and_a_signal_that_never_meet(lab):
    emg = {"path": "FDI\n1\n2\n3\n", "rate": 1, "start": 500}
    lab.refuses("trials.*emg.*barely meet", trials=TRIALS, emg=emg)


@pytest.mark.parametrize(("scale", "options"), [(1000, {"time_unit": "ms"}), (1, {"shift": 0.25})])
def test_event_columns_move_with_their_trials(lab, scale, options):
    rows = (f"{i * scale},{(i + 1) * scale},{(i + 0.5) * scale},{i * 90}\n" for i in range(1, 5))
    trials = lab.read(trials={"path": "start,stop,go,direction\n" + "".join(rows)} | options).trials
    assert (trials["go"] - trials["start"]).tolist() == [0.5] * 4
    assert trials["direction"].tolist() == [90, 180, 270, 360]


def test_overlapping_trials(lab):
    lab.read(trials="start,stop\n0,0.30000000000000004\n0.3,1\n")
    assert lab.cautions("trials") == ""
    overlapping = "start,stop\n0,10\n2,3\n5,12\n"
    lab.read(trials=overlapping)
    assert "2 of 3 trials begin before an earlier one stops" in lab.cautions("trials")
    relative = {"path": "unit,trial,time\na,1,1\na,1,6\na,3,1\n", "time_reference": "trial"}
    lab.refuses("line 3.*two trials overlap", spikes=relative, trials=overlapping)


def test_trials_that_all_start_at_zero(lab):
    trials = "start,stop\n0,2\n0,3\n"
    lab.refuses("line 3.*`every`", trials=trials)
    assert lab.read(trials={"path": trials, "every": 5}).trials["stop"].tolist() == [2, 8]


def test_a_trial_that_stops_before_it_starts(lab):
    lab.refuses("line 3, column 'stop'", trials="start,stop\n0,1\n3,2\n")
