"""Clustering against the paper's equations written naively, and full enumeration."""

from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

from spikeboot import InputError
from spikeboot.methods.clustering import clustering
from spikeboot.methods.clustering.preference import preferences

# A list a site, a string an electrode, a letter a unit.
SITES = [["aa", "a"], ["bb"], ["b"]]


def columns(sites):
    rows = [
        (label, site, electrode)
        for site, electrodes in enumerate(sites)
        for electrode, units in enumerate(electrodes)
        for label in units
    ]
    return [list(column) for column in zip(*rows, strict=True)]


def equation_7(ones, sizes, p):
    tails = np.minimum(stats.binom.cdf(ones, sizes, p), stats.binom.cdf(sizes - ones, sizes, 1 - p))
    return np.log(tails).mean(axis=-1)


def enumerated_p(sites):
    """Refill every electrode's place with each electrode of its size."""
    places = [(site, units) for site, electrodes in enumerate(sites) for units in electrodes]
    pools = [[e.count("a") for _, e in places if len(e) == len(units)] for _, units in places]
    members = np.equal.outer([site for site, _ in places], range(len(sites))).astype(int)
    ones, sizes = np.transpose([(e.count("a"), len(e)) for _, e in places]) @ members
    p = ones.sum() / sizes.sum()
    every = equation_7(np.array(list(product(*pools))) @ members, sizes, p)
    return np.mean(every <= equation_7(ones, sizes, p) + 1e-9)


def test_both_p_values_match_full_enumeration():
    result = clustering(*columns(SITES), rng=1)
    apart = [list("".join(site)) for site in SITES]
    statistic = equation_7(np.array([3, 0, 0]), np.array([3, 2, 1]), 0.5)
    for test, sites, count in (
        (result.log_likelihood, apart, 6**6),
        (result.log_likelihood_redrawn, SITES, 2**2 * 2**2),
    ):
        assert (test.estimate, test.p) == pytest.approx((statistic, enumerated_p(sites)))
        assert test.n_resamples == count
    assert result.log_likelihood.p < result.log_likelihood_redrawn.p


def test_the_nested_test_permutes_electrodes_of_equal_size():
    sites = [["aa", "a", "aa"], ["bb", "b"], ["b", "ab"], ["a"]]
    doubles, singles = [2, 2, 0, 1], [1, 0, 0, 1]
    ones = np.array(
        [
            [d[0] + d[1] + s[0], d[2] + s[1], d[3] + s[2], s[3]]
            for d, s in product(permutations(doubles), permutations(singles))
        ]
    )
    every = equation_7(ones, np.array([5, 3, 3, 1]), 7 / 12)
    test = clustering(*columns(sites), rng=1).log_likelihood_nested
    assert test.n_resamples == 24 * 24
    assert test.p == pytest.approx(np.mean(every <= every[0] + 1e-9))


def test_random_draws_approach_the_enumerated_p_value():
    sites = [["aa", "a", "ab"], ["bb", "b"], ["b", "bb"], ["a"]]
    test = clustering(*columns(sites), n_resamples=30_000, rng=1).log_likelihood_redrawn
    assert test.n_resamples == 30_000
    exact = enumerated_p(sites)
    assert test.p == pytest.approx(exact, abs=3.5 * np.sqrt(exact * (1 - exact) / 30_000))


@given(st.lists(st.text("abcd", min_size=1, max_size=6), min_size=2, max_size=8))
def test_any_number_of_labels_follows_the_definitions(sites):
    everyone = "".join(sites)
    assume(len(set(everyone)) > 1 and len(everyone) > len(sites))
    result = clustering(*columns([[site] for site in sites])[:2], n_resamples=10, rng=1)
    shares = {label: everyone.count(label) / len(everyone) for label in everyone}
    tails = [
        min(stats.binom.sf(site.count(label) - 1, len(site), p) for label, p in shares.items())
        for site in sites
    ]
    assert result.log_likelihood.estimate == pytest.approx(np.log(tails).mean())
    within = [int(a != b) for site in sites for a, b in combinations(site, 2)]
    overall = [int(a != b) for a, b in combinations(everyone, 2)]
    assert result.pairwise_within.estimate == pytest.approx(np.mean(within))
    assert result.pairwise_difference.estimate == pytest.approx(np.mean(within) - np.mean(overall))
    theirs = stats.mannwhitneyu(within, overall, method="asymptotic")
    assert result.pairwise_difference.p == pytest.approx(theirs.pvalue)


def test_likeness_within_electrodes_alone_fools_only_the_plain_null():
    result = clustering(*columns([["aaaa"], ["bbbb"]] * 5), n_resamples=2000, rng=1)
    assert result.log_likelihood.p < 0.001
    assert result.log_likelihood_nested.p == 1


def test_areas_that_differ_are_not_taken_for_sites_that_cluster():
    labels, sites, _ = columns([["aaab"]] * 12 + [["bbba"]] * 12)
    sites = np.array(sites)
    pooled = clustering(labels, sites, rng=1)
    by_area = clustering(labels, sites % 12, strata=sites // 12, rng=1)
    assert by_area.n_sites == 24
    ones, sizes = np.full(12, 3), np.full(12, 4)
    assert pooled.log_likelihood.estimate == pytest.approx(equation_7(ones, sizes, 0.5))
    assert by_area.log_likelihood.estimate == pytest.approx(equation_7(ones, sizes, 0.75))
    assert "no_electrodes" in by_area.log_likelihood_nested.flags


@pytest.mark.parametrize("missing", [None, np.nan, pd.NA])
def test_units_without_a_label_or_site_are_left_out(missing):
    labels, sites, electrodes = columns(SITES)
    longer = [*labels, missing, "a"], [*sites, 0, missing], [*electrodes, 0, 0]
    assert repr(clustering(*longer, rng=1)) == repr(clustering(labels, sites, electrodes, rng=1))


@pytest.mark.parametrize(
    ("labels", "sites", "status"),
    [
        ([None, None], [1, 2], "no_labels"),
        ([], [], "no_labels"),
        (["a", "b"], [1, 1], "too_few_sites"),
        (["a", "a", "a"], [1, 1, 2], "one_label"),
        (["a", "b"], [1, 2], "no_neighbours"),
    ],
)
def test_what_cannot_be_tested_has_a_status(labels, sites, status):
    test = clustering(labels, sites).log_likelihood_nested
    assert test.status == status
    assert np.isnan(test.p)


def test_arguments_of_different_lengths_are_explained():
    with pytest.raises(InputError, match="one entry a unit"):
        clustering(["a", "b"], [1, 1, 2])


def test_a_preference_is_the_best_condition_against_the_runner_up():
    conditions = np.repeat([0, 1, 2], 15)
    counts = np.random.default_rng(0).poisson(np.array([2, 12, 6])[conditions], (3, 45)) * 1.0
    counts[1, :15], counts[2] = np.nan, 0
    best, lacking, silent = preferences(counts, conditions, 3)
    u, p = stats.mannwhitneyu(counts[0, 15:30], counts[0, 30:])
    assert (best.best, best.test.estimate, best.test.p) == pytest.approx((1, u / 225, p))
    assert (lacking.test.status, silent.test.status) == ("missing_condition", "no_spikes")
