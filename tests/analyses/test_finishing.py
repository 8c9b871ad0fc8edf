import numpy as np
import pandas as pd
import pytest

from spikeboot import Recording, analyse


@pytest.fixture(scope="module")
def one_effect_among_many():
    side = np.random.default_rng(0).permutation(40) % 2
    values = np.random.default_rng(1).normal(size=(100, 40))
    values[0] += 10 * side
    rows = {"unit": np.arange(100).repeat(40), "trial": np.tile(np.arange(40), 100)}
    return Recording.from_data(
        responses=pd.DataFrame(rows | {"value": values.ravel()}),
        trials=pd.DataFrame({"trial": np.arange(40), "side": side}),
    )


def rows_with(recording, cap):
    summary = analyse(recording, method="permutation", group="side", max_resamples=cap).summary
    return summary.query("recommended").set_index("unit")


def test_a_row_whose_q_the_cap_decides_says_so(one_effect_among_many):
    rows = rows_with(one_effect_among_many, 2000)
    assert rows.loc["0", "q"] == pytest.approx(100 * 2 / 2001)
    assert "q_undecided" in rows.loc["0", "flags"]
    assert not rows.loc["0", ["converged", "quotable"]].any()
    assert rows["flags"].str.contains("q_undecided").sum() <= 3


def test_a_higher_cap_settles_it(one_effect_among_many):
    rows = rows_with(one_effect_among_many, 20_000)
    assert rows.loc["0", "q"] < 0.05
    assert rows.loc["0", "quotable"]
