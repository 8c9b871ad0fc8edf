from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from spikeboot.resampling.nulls.arrangements import COUNTLESS, Orders, Subsets
from spikeboot.resampling.nulls.shifts import Shifts

FIRST = np.array([1, 0, 1, 1, 0, 0, 1], dtype=bool)
STRATA = np.array([1, 0, 1, 0, 1, 0, 1])


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 2)), min_size=1, max_size=9))
def test_subsets_are_each_listed_once_and_keep_every_stratums_counts(rows):
    first, strata = map(np.array, zip(*rows, strict=True))
    subsets = Subsets(first, strata)
    listed = np.vstack(list(subsets.every(7)))
    assert len(np.unique(listed, axis=0)) == len(listed) == subsets.count
    for stratum in set(strata):
        assert np.all(listed[:, strata == stratum].sum(axis=1) == first[strata == stratum].sum())


@pytest.mark.parametrize(
    ("arrangements", "count"),
    [(Subsets(FIRST, STRATA), 12), (Orders(STRATA), 144), (Shifts(3, 4), 64)],
)
def test_random_arrangements_are_uniform_over_the_listed_ones(arrangements, count):
    listed = {tuple(row) for batch in arrangements.every(50) for row in batch.tolist()}
    drawn = Counter(map(tuple, arrangements.random(np.random.default_rng(1), 20_000).tolist()))
    assert set(drawn) == listed
    assert len(listed) == arrangements.count == count
    assert stats.chisquare(list(drawn.values())).pvalue > 0.001


def test_huge_counts_are_capped_without_being_computed():
    strata = np.zeros(200_000, dtype=int)
    assert Subsets(np.arange(200_000) % 2 == 0, strata).count == Orders(strata).count == COUNTLESS
