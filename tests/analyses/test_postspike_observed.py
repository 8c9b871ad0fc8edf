"""Post-spike analyses keep to the time that was observed, in whichever source has the channel."""

import numpy as np
import pandas as pd
import public_data
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ingested

from spikeboot import Emg, InputError, Recording, analyse
from spikeboot.methods.postspike import rectify
from spikeboot.methods.postspike.triggers import select_spikes

RATE = 1000
_rng = np.random.default_rng(3)
SPIKES = np.sort(_rng.uniform(0, 30, 900))
CLEAN = _rng.normal(size=30 * RATE)
CLEAN[np.minimum(np.rint(RATE * SPIKES).astype(int)[:, None] + np.arange(9, 14), 29_999)] *= 1.6
KEPT = (SPIKES < 10) | (SPIKES >= 14)
FILTERED = {"highpass": 20, "notch": 50, "epochs": [[2, 12], [13, 28]]}
METHODS = [
    {"method": "postspike"},
    {"method": "postspike", "threshold": {"kind": "mean", "quiet": [3, 15]}, **FILTERED},
    {"method": "postspike_power", "sample_sizes": [100], "effect_sizes": [0, 0.5]},
]


def run(options, emg, spikes=SPIKES, source="emg", **rest):
    signal = emg if isinstance(emg, Emg) else Emg.from_arrays({"FDI": emg}, rate=RATE)
    recording = Recording.from_data(spikes={"1": spikes}, **{source: signal}, **rest)
    return analyse(recording, resamples=40, check_convergence=False, **options)


def assert_same(first, second):
    pd.testing.assert_frame_equal(first.summary, second.summary)
    pd.testing.assert_frame_equal(first.curves, second.curves)


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize("scope", [{}, {"channel": "FDI"}])
def test_excluding_an_artefact_equals_not_having_that_stretch(options, scope):
    dirty = CLEAN.copy()
    dirty[10 * RATE : 14 * RATE] = 1e4 * np.sign(np.sin(np.arange(4 * RATE) / 7))
    gap = pd.DataFrame([{"start": 10, "stop": 14, **scope}])
    pieces = np.delete(CLEAN, slice(10 * RATE, 14 * RATE))
    without = Emg(RATE, [(0, 10 * RATE), (14, 16 * RATE)], ["FDI"], lambda _: pieces)
    assert_same(run(options, dirty, exclude=gap), run(options, without, SPIKES[KEPT]))


@pytest.mark.parametrize("options", METHODS[::2])
def test_a_units_gap_keeps_its_snippets_out_of_the_emg_there(options):
    gap = pd.DataFrame([{"start": 10, "stop": 14, "unit": "1"}])
    level, noise = np.abs(CLEAN), np.arange(10, 14, 0.003)
    cut = Emg.from_arrays({"FDI": level}, rate=RATE, rectified=True)
    options = options | {"correlation_time": 0.01} if options["method"] == "postspike" else options
    assert_same(
        run(options, cut, np.r_[SPIKES, noise], exclude=gap),
        run(options, cut, SPIKES[KEPT], exclude=[[10, 14]]),
    )


def test_a_unit_that_was_never_observed_keeps_its_rows():
    never = pd.DataFrame([{"start": -np.inf, "stop": np.inf, "unit": "1"}])
    assert set(run(METHODS[0], CLEAN, exclude=never).summary["status"]) == {"no_spikes"}


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.floats(-1, 31), min_size=2, max_size=8, unique=True), st.booleans())
def test_no_surrogates_snippet_can_leave_observed_time(edges, in_epochs):
    observed = np.reshape(sorted(edges)[: len(edges) // 2 * 2], (-1, 2))
    epochs = [[1, 9], [12, 25]] if in_epochs else None
    kept = select_spikes(SPIKES, rectify(CLEAN, rate=RATE), (-30, 50), epochs, None, observed).kept
    start, stop = observed[np.searchsorted(observed[:, 0], kept.times, "right") - 1].T
    assert np.all((kept.earliest - 30) / RATE >= start - 1e-8)
    assert np.all((kept.latest + 49) / RATE < stop)


def test_channels_come_from_emg_or_else_from_signals():
    options, force = METHODS[0], Emg.from_arrays({"force": CLEAN[::2]}, rate=RATE / 2)
    plain = run(options, CLEAN)
    assert_same(run(options, CLEAN, source="signals"), plain)
    assert_same(run(options, CLEAN, signals=force), plain)
    both = run(options | {"channels": ["force", "FDI"]}, CLEAN, signals=force)
    lags = both.curves.query("curve == 'spta'").groupby("channel").size()
    assert lags.to_dict() == {"FDI": 80, "force": 40}
    with pytest.raises(InputError, match="no channel 'forse'"):
        run(options | {"channels": ["forse"]}, CLEAN, signals=force)


def test_motor_units_keep_the_level_against_their_muscle_at_other_times(data, tmp_path):
    recording = ingested(tmp_path, **public_data.openhdemg(data)["vastus"])
    (start, length), rng = recording.emg.segments[0], np.random.default_rng(1)
    seconds = length / recording.emg.rate
    moved = {
        f"{unit}-{turn}": start
        + (recording.spike_times(unit) + rng.uniform(3, seconds - 3) - start) % seconds
        for unit in recording.unit_ids
        for turn in range(16)
    }
    null = Recording.from_data(spikes=moved, emg=recording.emg)
    rows = analyse(null, method="postspike", resamples=39, check_convergence=False).summary
    rows = rows.query("statistic in ('ssa_overlap', 'scan')")
    assert rows["quotable"].mean() >= 0.8
    # Three standard errors above 5%, for 80 pairs.
    assert (rows.query("quotable")["p"] <= 0.05).mean() < 0.123
