import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spikeboot.resampling import intervals, schemes
from spikeboot.resampling.bands import simultaneous_band
from spikeboot.resampling.intervals import share_of_width
from spikeboot.resampling.sampling import TARGET_ERROR, draw_until_settled, percentiles_settled
from spikeboot.resampling.streams import Streams


def test_streams_depend_on_their_key_alone():
    first = Streams(1, ("ab", "c")).block(3).random()
    assert first == Streams(1).child("ab").child("c").block(3).random()
    others = [Streams(2, ("ab", "c")).block(3), Streams(1, ("a", "bc")).block(3)]
    assert first not in [generator.random() for generator in others]
    assert first != Streams(1, ("ab", "c")).block(4).random()


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=40), st.floats(0, 1))
def test_quantiles_match_numpy_and_skip_nan(values, level):
    ours = intervals.quantiles(np.array([np.nan, *values]), [level])
    assert ours[0] == pytest.approx(np.quantile(values, level), abs=1e-6)


def test_quantiles_keep_infinite_limits():
    draws = np.array([-np.inf, -np.inf, 0, 1, np.inf])
    assert intervals.quantiles(draws, [0.1, 0.3, 0.5, 0.9]).tolist() == [
        -np.inf,
        -np.inf,
        0,
        np.inf,
    ]


@pytest.mark.parametrize(
    "limits_and_errors",
    [
        lambda draws: intervals.percentile_limits_and_errors(draws, (0.025, 0.975)),
        lambda draws: intervals.normal_limits_and_errors(draws, 1.96),
    ],
)
def test_monte_carlo_errors_match_the_spread_over_repeats(limits_and_errors):
    limits, errors = limits_and_errors(np.random.default_rng(0).normal(size=(1000, 2000)))
    np.testing.assert_allclose(errors.mean(axis=0), limits.std(axis=0), rtol=0.1)


def test_auto_draws_more_for_heavy_tails_whatever_else_is_there():
    def sample(powers):
        def draw(generator, size, items):
            return generator.normal(size=size) ** np.array(powers)[items, None, None]

        return draw_until_settled(
            draw,
            n_items=len(powers),
            settled=percentiles_settled(0.95),
            n_resamples="auto",
            streams=Streams(1),
        )

    both = sample([5, 1])
    assert both.counts[0] > 3 * both.counts[1]
    np.testing.assert_array_equal(both[0], sample([5])[0])
    shares = both.apply(
        lambda stack: intervals.share_of_width(
            *intervals.percentile_limits_and_errors(stack, (0.025, 0.975))[::-1]
        )
    )
    assert shares.max() <= TARGET_ERROR
    assert both.apply(lambda stack: stack.mean(axis=-1))[0, 0] == both[0].mean()


def test_simultaneous_band_holds_fresh_curves():
    rng = np.random.default_rng(0)
    draws, fresh = rng.gamma(4, size=(2, 30, 20_000))
    low, high = simultaneous_band(draws, 0.95)
    inside = ((fresh >= low[:, None]) & (fresh <= high[:, None])).all(axis=0)
    assert inside.mean() == pytest.approx(0.95, abs=0.01)


def test_few_distinct_samples_counts_multisets():
    assert intervals.few_distinct_resamples(5, 127)
    assert not intervals.few_distinct_resamples(5, 126)
    assert not intervals.few_distinct_resamples([5, 2], 378)


@given(st.lists(st.integers(0, 3), min_size=1, max_size=20))
def test_schemes_stay_within_strata(labels):
    strata, rng = np.array(labels), np.random.default_rng(0)
    drawn = schemes.bootstrap_indices(rng, 5, strata)
    shuffled = schemes.permutation_indices(rng, 5, strata)
    assert (strata[drawn] == strata).all()
    assert (strata[shuffled] == strata).all()
    assert (np.sort(shuffled) == np.arange(len(strata))).all()
    values = rng.random(len(strata))
    np.testing.assert_allclose(
        schemes.as_weights(drawn, len(strata)) @ values, values[drawn].sum(1)
    )


def test_an_error_is_never_small_beside_an_interval_with_no_width():
    assert share_of_width(np.array([0.1, 0.0]), np.array([0.0, -0.0])).tolist() == [np.inf, 0]


def test_generators_spawned_from_a_block_depend_on_its_key_alone():
    first, again = (Streams(1, ("a",)).block(0).spawn(1)[0].random() for _ in range(2))
    assert first == again


def test_a_band_is_the_pointwise_limits_widened_by_the_quantile_of_the_worst_deviation():
    draws = np.random.default_rng(0).gamma(2, size=(6, 999))
    draws[0], draws[1, :3], draws[2, 5] = 1.0, np.nan, np.inf
    low, middle, high = np.nanquantile(draws, [0.05, 0.5, 0.95], axis=1)
    worst = [
        max(
            (value - middle[i]) / ((high if value > middle[i] else low)[i] - middle[i])
            for i, value in enumerate(curve)
            if i and np.isfinite(value)
        )
        for curve in draws.T
    ]
    expected = middle + np.quantile(worst, 0.9) * (np.array([low, high]) - middle)
    np.testing.assert_allclose(simultaneous_band(draws, 0.9), expected)
