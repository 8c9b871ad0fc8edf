from itertools import permutations

import numpy as np
import pytest
from scipy import stats

from spikeboot import InputError
from spikeboot.methods.synchrony import angle_difference, functional_anova, same_or_different
from spikeboot.methods.synchrony.design import Design
from spikeboot.methods.synchrony.fit import Sums
from spikeboot.methods.synchrony.projection import brownian_directions, fill_missing
from spikeboot.methods.synchrony.trial_means import interaction_over_trials, pair_effect_over_trials
from spikeboot.resampling.streams import Streams
from spikeboot.simulate.synchrony import correlated_errors

TIMES = 10 + 0.1 * np.arange(41)
CONDITIONS = np.tile(["a", "b", "c"], 3)
ANGLES = np.array([0, 0, 45, 45, 90, 135])


def noise(seed=1, trials=9):
    return correlated_errors(np.random.default_rng(seed), 6, 0.3, (trials, len(TIMES)))


def anova(curves, times=TIMES, **options):
    defaults = {"conditions": CONDITIONS, "pair_factor": angle_difference(ANGLES)}
    return functional_anova(curves, times, **defaults | {"n_resamples": 400, "rng": 1} | options)


def test_directions_are_two_brownian_paths_with_one_variance_throughout():
    directions = brownian_directions(np.random.default_rng(1), 11, 40_000)
    apart = np.abs(np.subtract.outer(np.arange(11), np.arange(11)))
    np.testing.assert_allclose(np.cov(directions), 10 - apart, atol=0.25)


def test_projections_are_combined_by_the_false_discovery_rate():
    result = anova(noise(), interaction=False)
    each = stats.f.sf(result.f["condition_effect"][0], 2, 15 * 9 - 5)
    expected = stats.false_discovery_control(each).min()
    assert result.tests["condition_effect"]["f"].p[0] == pytest.approx(expected)
    assert "interaction" not in result.tests


@pytest.mark.parametrize("conditions", [CONDITIONS, np.array([*"aaabbbbcc"])])
def test_trial_means_is_the_largest_of_its_one_way_anovas(conditions):
    import statsmodels.api as sm

    curves = noise() * np.where(conditions == "c", 3, 1)[:, None]
    result = anova(curves, conditions=conditions, projections=1)
    values = curves @ result.directions[:, 0]
    groups = [values[:, conditions == name] for name in "abc"]
    means, member = [group.mean(axis=0) for group in groups], conditions[:, None] == [*"abc"]
    weights = member @ [1 / group.var(axis=1, ddof=1).sum() for group in groups]
    design = sm.add_constant(member[:, 1:].astype(float))
    expected = [
        stats.f_oneway(*means).pvalue,
        sm.WLS(values.mean(axis=0), design, weights).fit().f_pvalue,
    ]
    if len({len(group) for group in means}) > 1:
        expected.append(stats.f_oneway(*means, equal_var=False).pvalue)
    assert result.tests["condition_effect"]["trial_means"].p[0] == pytest.approx(max(expected))


def test_the_unit_permutation_equals_an_enumeration_that_rebuilds_the_factor():
    curves = noise()
    # Lasting differences, so that the test over trials is the more significant one.
    curves += 20 * np.random.default_rng(2).standard_normal((15, 1, len(TIMES)))
    result = anova(curves, projections=3, anova_window=2, anova_step=2)
    first, second = np.triu_indices(6, 1)
    means = [curves.mean(axis=1)[:, i : i + 21] @ result.directions for i in (0, 20)]

    def share_between(angles):
        levels = 90 - np.abs(np.abs(angles[first] - angles[second]) - 90)
        same = levels[:, None] == levels
        return [np.mean((same @ m / same.sum(axis=1)[:, None]).var(0) / m.var(0)) for m in means]

    null = np.array([share_between(np.array(order)) for order in set(permutations(ANGLES))])
    observed, tests = np.array(share_between(ANGLES)) - 1e-12, result.tests["pair_effect"]
    assert tests["unit_permutation"].n_resamples.tolist() == [180, 180]
    np.testing.assert_allclose(tests["unit_permutation"].p, np.mean(null >= observed, axis=0))
    corrected = np.mean(null.max(axis=1, keepdims=True) >= observed, axis=0)
    np.testing.assert_allclose(tests["unit_permutation_corrected"].p, corrected)


def test_a_sliding_window_is_the_whole_test_of_its_piece():
    curves = noise()
    sliding = anova(curves, anova_window=1, anova_step=0.2)
    np.testing.assert_allclose(sliding.times, 10.5 + 0.2 * np.arange(16))
    piece = anova(curves[..., 24:35], TIMES[24:35])
    for effect, tests in piece.tests.items():
        for name, test in tests.items():
            assert sliding.tests[effect][name].p[12] == pytest.approx(test.p[0]), (effect, name)


def test_the_correction_over_windows_is_sidaks_when_they_are_independent():
    curves = noise()[:1]
    curves[:, CONDITIONS == "a", :10] += 1
    options = {"anova_window": 0.9, "anova_step": 1, "projections": 1, "n_resamples": 20_000}
    tests = anova(curves, pair_factor=None, calibrations=[], **options).tests["condition_effect"]
    alone, corrected = tests["trial_means"].p, tests["trial_means_corrected"].p
    assert alone.min() < 0.05
    assert corrected.min() == pytest.approx(1 - (1 - alone.min()) ** 4, rel=0.15)


def test_with_two_levels_rotating_the_trials_is_an_anova_of_their_difference():
    factor, curves = same_or_different(ANGLES > 45), noise(3)
    design = Design(6, np.tile([0, 1, 2], 3), factor, interaction=True)
    sums = Sums(design, 1)
    sums.add(curves[..., :1], slice(None))
    alone, _ = interaction_over_trials(
        sums, n_projections=1, n_resamples=20_000, streams=Streams(1)
    )
    same, different = (curves[design.levels == level, :, 0].mean(axis=0) for level in (0, 1))
    expected = stats.f_oneway(*(same - different).reshape(3, 3).T).pvalue
    assert alone.p[0] == pytest.approx(expected, abs=0.01)


def test_no_test_depends_on_the_curves_offset_or_scale():
    plain, moved = anova(noise()), anova(1e6 + 0.01 * noise())
    for effect, tests in plain.tests.items():
        for name, test in tests.items():
            assert moved.tests[effect][name].p == pytest.approx(test.p, rel=1e-4), (effect, name)


def test_missing_points_get_their_pairs_mean():
    nan = np.nan
    curves = np.array([[[1, nan, 8], [3, nan, nan], [nan, nan, nan]], np.full((3, 3), nan)])
    expected = [[[1, 5, 8], [3, 5, 8], [2, 5, 8]], np.full((3, 3), 0.5)]
    np.testing.assert_array_equal(fill_missing(curves, 0.5), expected)


def test_constant_curves_give_no_p_value():
    result = anova(np.full((15, 9, 41), 0.1), anova_window=2)
    p = [test.p for tests in result.tests.values() for test in tests.values()]
    assert len(p) > 15
    assert np.isnan(p).all()


def test_cautions_about_the_design():
    few = anova(noise(), conditions=np.sort(CONDITIONS), pair_factor=same_or_different(ANGLES > 45))
    assert few.tests["condition_effect"]["trial_means"].flags == ("blocked_conditions",)
    assert few.tests["pair_effect"]["unit_permutation"].flags == ("few_arrangements",)
    for variant, test in few.tests["interaction"].items():
        assert ("blocked_conditions" in test.flags) == (variant != "units_and_trials")
    plenty = anova(noise(), pair_factor=angle_difference([0, 0, 22.5, 45, 45, 90]))
    assert not any(t.flags for tests in plenty.tests.values() for t in tests.values())


def test_symmetry_leaves_few_arrangements_however_many_orders_there_are():
    factor, curves = same_or_different([0, 0, 1, 2, 3, 4]), noise()
    curves[0] += 100
    test = anova(curves, pair_factor=factor).tests["pair_effect"]["unit_permutation"]
    assert test.n_resamples[0] == 360
    assert test.p[0] == pytest.approx(1 / 15)
    assert test.flags == ("few_arrangements",)


def test_a_rho_above_one_half_is_reported_and_truncated_for_the_bootstraps():
    rng = np.random.default_rng(1)
    result = anova(noise() + 3 * rng.standard_normal((9, len(TIMES))))
    assert result.rho.mean() > 0.7
    assert result.rho_truncated.all()
    assert 0 < result.tests["condition_effect"]["direct"].p[0] <= 1
    assert not anova(0.3 * noise() + rng.standard_normal(noise().shape)).rho_truncated.any()


@pytest.mark.parametrize(
    ("curves", "options", "message"),
    [
        (noise()[:14], {}, "every pair"),
        (noise(trials=8), {}, "9 trials"),
        (noise() * np.nan, {}, "NaN throughout"),
        (noise(), {"anova_window": 5}, "span 4 s"),
        (noise(), {"times": TIMES**2}, "equal steps"),
        (noise(), {"calibrations": ["chisquare"]}, "Did you mean 'chi_square'"),
        (noise(), {"pair_factor": same_or_different([1, 2])}, "of 2 units"),
        (noise(), {"projections": 10**8}, "too much memory"),
    ],
)
def test_bad_arguments_are_explained(curves, options, message):
    with pytest.raises(InputError, match=message):
        anova(curves, **options)


def test_the_pair_effect_over_trials_is_a_t_test_of_the_levels_mean_difference():
    codes = np.array([0, 0, 0, 0, 0, 1, 1, 1])
    design = Design(6, codes, same_or_different(ANGLES), interaction=True)
    values = noise(trials=8)[..., :1] + np.outer(design.levels, 0.3 + codes)[..., None]
    sums = Sums(design, 1)
    sums.add(values, slice(None))
    gaps = values[design.levels == 1, :, 0].mean(0) - values[design.levels == 0, :, 0].mean(0)
    one, two = gaps[:5], gaps[5:]
    variance = (5 * one.var() + 3 * two.var()) / 6 * (1 / 5 + 1 / 3)
    expected = 2 * stats.t.sf(abs(one.mean() + two.mean()) / np.sqrt(variance), 6)
    test, _ = pair_effect_over_trials(sums, n_projections=1, n_resamples=40_000, streams=Streams(1))
    assert test.p[0] == pytest.approx(expected, abs=4 * np.sqrt(expected / 40_000))


def rejected(effect, variant, spread, **options):
    """The share of 100 data sets of pure noise, whose SD is (pairs, trials)."""
    rng, options = np.random.default_rng(0), options | {"calibrations": (), "n_resamples": 99}
    tests = [
        anova(rng.standard_normal((*spread.shape, 3)) * spread[..., None], TIMES[:3], **options)
        for _ in range(100)
    ]
    return np.mean([result.tests[effect][variant].p[0] <= 0.05 for result in tests])


def test_a_noisy_lone_trial_is_no_effect_of_its_condition():
    lone = np.arange(9) == 4
    spread = np.tile(np.where(lone, 4.0, 1.0), (15, 1))
    assert rejected("condition_effect", "trial_means", spread, conditions=lone) < 0.12
    tests = anova(noise(), conditions=lone).tests["condition_effect"]
    assert "few_trials" in tests["trial_means"].flags


def test_an_electrode_of_noisy_units_is_no_effect_of_the_pair_factor():
    electrodes = np.arange(12) // 3
    of_unit = np.where(electrodes == 0, 4.0, 1.0)
    spread = np.outer(of_unit, of_unit)[np.triu_indices(12, 1)][:, None].repeat(9, axis=1)
    options = {"pair_factor": same_or_different(electrodes), "interaction": False}
    assert rejected("pair_effect", "unit_permutation", spread, **options) < 0.12
