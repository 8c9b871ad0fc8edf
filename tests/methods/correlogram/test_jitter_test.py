from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spikeboot import InputError
from spikeboot.methods.correlogram import correlogram
from spikeboot.methods.correlogram.exact_test import Tester as PairTester
from spikeboot.resampling.nulls.interval_jitter import jittered
from spikeboot.resampling.nulls.own_timing import widening_weights
from spikeboot.simulate.connections import excited, inhibited, on_clock

ALWAYS = np.array([[-np.inf, np.inf]])


def poisson(rng, rate, seconds=300):
    return np.sort(rng.uniform(0, seconds, int(rate * seconds)))


def hits(reference, places, start, stop):
    """Whether each place is at these lags after any reference spike."""
    return reference.searchsorted(places - start, "right") > reference.searchsorted(
        places - stop, "right"
    )


def two_sided(counts, observed):
    return min(1, 2 * min(np.mean(counts >= observed), np.mean(counts <= observed)))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.sets(st.integers(0, 39), min_size=1, max_size=6),
    st.sets(st.integers(0, 36), min_size=1, max_size=4),
    st.sampled_from([(1, 4), (-2, 2)]),
    st.sampled_from([0, 86_400]),
)
def test_p_is_that_of_every_jittered_train(reference, target, window, origin):
    """In milliseconds. Observation stops at 37, which cuts the last window."""
    reference, target = (
        np.array(sorted(r for r in reference if r < 30) or [5]),
        np.array(sorted(target)),
    )
    trains = np.array(
        list(product(*(range(t // 10 * 10, min(t // 10 * 10 + 10, 37)) for t in target)))
    )
    counts, observed = (
        hits(reference, trains, *window).sum(axis=1),
        hits(reference, target, *window).sum(),
    )
    found = correlogram(
        origin + reference / 1000,
        origin + target / 1000,
        effect_window=np.divide(window, 1000),
        jitter=0.01,
        observed=[(origin - 1, origin + 0.037)],
        null_model="jitter",
    )
    assert found.count == observed
    assert found.expected == pytest.approx(counts.mean(), abs=1e-6)
    assert found.p == pytest.approx(two_sided(counts, observed), abs=1e-5)


@pytest.mark.parametrize("rate", [2048, 30_000])
def test_p_baseline_and_band_are_those_of_simulated_jitter(rate):
    rng = np.random.default_rng(rate)
    reference = on_clock(poisson(rng, 20, 40), rate)
    target = on_clock(excited(rng, poisson(rng, 30, 40), reference, 0.02), rate)
    found = correlogram(reference, target, lags=(-0.01, 0.01), bin_width=0.002)
    windows = np.floor(target / 0.01 + 1e-7)
    low, high = (np.ceil((windows + later) * 0.01 * rate - 1e-5).astype(int) for later in (0, 1))
    trains = rng.integers(low, high, (3000, len(target))) / rate + 1e-9
    counts = hits(reference, trains, 0.0005, 0.0035).sum(axis=1)
    assert found.expected == pytest.approx(counts.mean(), abs=4 * counts.std() / 3000**0.5)
    assert found.p == pytest.approx(
        two_sided(counts, found.count), abs=4 * (2 * found.p / 3000) ** 0.5
    )

    def curves(times):
        before = [
            reference.searchsorted(times - edge, "right").sum(axis=-1)
            for edge in np.linspace(-0.01, 0.01, 11)
        ]
        return -np.diff(before, axis=0).T

    np.testing.assert_array_equal(found.counts, curves(target + 1e-9))
    jitters, baseline = curves(trains[:1000]), found.baseline
    np.testing.assert_allclose(baseline.mean, jitters.mean(axis=0), atol=0.9)
    np.testing.assert_allclose(baseline.ci_high, np.quantile(jitters, 0.975, axis=0), atol=2.5)
    inside = (jitters >= baseline.band_low) & (jitters <= baseline.band_high)
    assert 0.94 < inside.all(axis=1).mean() < 0.99


def test_doublets_count_once():
    """Each is at 1 and 2 ms after a reference spike in 30 of 50 windows, and later in the rest."""
    reference = np.arange(50.0)
    firsts = reference + np.where(reference < 30, 0.001, 0.008)
    target = np.sort(np.r_[firsts, firsts + 0.001])
    alone, kept = (correlogram(reference, target, null_model=null) for null in ("jitter", "auto"))
    # Both are in the window if the first is at 0.5-2.5 ms, and one if it is at 0-0.5 or 2.5-3.5.
    mass = np.ones(1)
    for _ in range(50):
        mass = np.convolve(mass, [0.65, 0.15, 0.2])
    first, second = (jittered(times, ALWAYS, 0.01, careful=True) for times in (reference, target))
    unwidened = second._replace(noise=np.inf)
    moved = PairTester(first, (0.0005, 0.0035), [second]).test(unwidened, guard=False)
    assert moved.log_tail == pytest.approx(np.log(mass[60:].sum()))
    assert kept.p >= 2 * mass[60:].sum() > 100 * alone.p
    assert kept.estimate == alone.estimate
    assert kept.ci_low < alone.ci_low


@pytest.mark.parametrize(("shape", "least", "most"), [(1, 0.97, 1.03), (60, 1.35, 1.65)])
def test_the_widening_is_that_of_counts_in_trains_with_one_rhythm(shape, least, most):
    rng = np.random.default_rng(shape)
    trains = [rng.gamma(shape, 1 / (60 * shape), 600).cumsum() for _ in range(60)]
    trains = [jittered(times, ALWAYS, 0.01, careful=True) for times in trains]
    references, targets = trains[:30], [t._replace(bursts=t.bursts[:0]) for t in trains[30:]]
    testers = [PairTester(train, (0.0005, 0.0035), targets) for train in references]
    tallies = [tester.test(t, guard=False).plain for tester in testers for t in targets]
    assert least < widening_weights(references[0].spectrum, 0.3) @ targets[0].spectrum < most
    assert np.var([t.excess / t.variance**0.5 for t in tallies]) == pytest.approx(1, abs=0.15)


def test_the_guarded_mean_is_that_of_jitter_over_the_lags_that_are_left():
    rng = np.random.default_rng(1)
    target = np.unique(rng.integers(0, 60_000, 1500))
    reference = np.unique(np.r_[rng.integers(0, 60_000, 2500), target[::4] + 2])
    first, second = (jittered(t / 1000, ALWAYS, 0.01, careful=False) for t in (reference, target))
    guarded = PairTester(first, (0.001, 0.004), [second]).test(second, guard=True).guarded
    moving = target[~hits(reference, target, -4, 1)]
    places = moving[:, None] // 10 * 10 + np.arange(10)
    allowed = ~hits(reference, places, -4, 1)
    chances = (hits(reference, places, 1, 4) & allowed).sum(axis=1) / allowed.sum(axis=1)
    assert guarded.excess == pytest.approx(hits(reference, moving, 1, 4).sum() - chances.sum())
    assert guarded.variance == pytest.approx(chances @ (1 - chances))


def test_a_peak_is_no_trough_the_other_way_round():
    rng = np.random.default_rng(2)
    leader = poisson(rng, 10)
    follower = excited(rng, poisson(rng, 10), leader, 0.6)
    forwards, backwards = correlogram(leader, follower), correlogram(follower, leader)
    assert forwards.ci_low < 0.6 < forwards.ci_high < 0.65
    assert forwards.log10_p < -400 < 0 < forwards.p
    assert not forwards.flags
    assert correlogram(follower, leader, null_model="jitter").p < 1e-20
    assert backwards.p > 0.05
    assert backwards.ci_low < 0 < backwards.ci_high


def shapes(rng, name):
    one, other = poisson(rng, 20), poisson(rng, 20)
    return one, {
        "none": lambda: inhibited(rng, other, one, 0.8, (0.001, 0.012)),
        "duplicate_units": lambda: excited(rng, other, one, 0.5, (0.0001, 0.0002)),
        "sorting_gap": lambda: inhibited(rng, other, one, 1, (-0.0015, 0.0015)),
        "sorting_peak": lambda: excited(rng, other, one, 0.05, (0.0006, 0.0007)),
        "common_input": lambda: np.r_[other, one[::3] + rng.normal(0, 0.0025, len(one[::3]))],
        "effect_elsewhere": lambda: excited(rng, other, one, 0.2, (0.004, 0.007)),
    }[name]()


@pytest.mark.parametrize(
    "name",
    ["none", "duplicate_units", "sorting_gap", "sorting_peak", "common_input", "effect_elsewhere"],
)
def test_each_artefact_gets_its_warning_and_long_inhibition_gets_none(name):
    found = correlogram(*shapes(np.random.default_rng(3), name))
    assert found.p < 0.05 or name == "duplicate_units"
    assert found.flags == (() if name == "none" else (name,))


def test_a_narrow_sorting_gap_is_no_peak():
    rng = np.random.default_rng(4)
    one = poisson(rng, 40)
    other = inhibited(rng, poisson(rng, 40), one, 1, (-0.0005, 0.0005))
    assert correlogram(one, other, null_model="jitter").p < 1e-3
    assert correlogram(one, other).p > 0.05


def test_times_in_coarse_steps_are_not_tested():
    rng = np.random.default_rng(5)
    trains = [on_clock(poisson(rng, 10), 100) for _ in range(2)]
    assert correlogram(*trains).status == "coarse_clock"
    assert correlogram(*trains, effect_window=(0.005, 0.025)).status == "ok"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"effect_window": (0.5, 3.5)}, "in seconds"),
        ({"effect_window": (-0.003, -0.001)}, r"Give \[0.001, 0.003\]"),
        ({"jitter": 0.002}, "longer than effect_window"),
        ({"jitter": 10}, "in seconds"),
        ({"lags": (-50, 50)}, "bins"),
        ({"observed": [(2, 1)]}, "in order"),
        ({"target": [np.nan]}, "no NaN"),
    ],
)
def test_bad_input_is_explained(options, message):
    with pytest.raises(InputError, match=message):
        correlogram(**{"reference": [1], "target": [1]} | options)


def test_the_gain_is_unbiased_where_short_trials_cut_the_jitter_windows():
    rng = np.random.default_rng(1)
    reference = poisson(rng, 20, 2000)
    target = excited(rng, poisson(rng, 1, 2000), reference, 1, (0.0005, 0.0035))
    starts = np.arange(1, 1999, 0.0337)
    found = correlogram(
        reference, target, observed=np.c_[starts, starts + 0.01], lags=0.001, null_model="jitter"
    )
    assert found.estimate == pytest.approx(1, abs=0.02)


def test_lags_may_be_one_number_and_other_scales_are_checked():
    times = np.arange(50.0)
    assert correlogram(times, times + 0.1, lags=0.02).lags[[0, -1]].tolist() == [-0.01975, 0.01975]
    for key, value in {
        "lags": -1,
        "effect_window": 0.003,
        "jitter": (0, 1),
        "bin_width": "",
    }.items():
        with pytest.raises(InputError, match=key):
            correlogram(times, times, **{key: value})
