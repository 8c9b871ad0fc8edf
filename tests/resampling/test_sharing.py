import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from spikeboot.pipeline.running.shards import share_of
from spikeboot.resampling.budget import Auto
from spikeboot.resampling.pvalues import monte_carlo_test
from spikeboot.resampling.sampling import draw_until_settled, percentiles_settled
from spikeboot.resampling.sharing import sharing_blocks
from spikeboot.resampling.streams import Streams


class Store(dict):
    put = dict.__setitem__


def method(n_resamples, drawn, *, chained):
    """A bootstrap and then a test, with the same streams. The test may rest on the bootstrap."""

    def draws_around(centre):
        def draw(generator, size, items):
            drawn.append(size)
            return centre + generator.standard_normal(size) * (1.0 + items[:, None, None])

        return draw

    options = {"n_resamples": n_resamples, "streams": Streams(3), "block_size": 40, "minimum": 200}
    first = draw_until_settled(
        draws_around(0), n_items=3, settled=percentiles_settled(0.8), **options
    )
    centre = first[0].mean() if chained else 0.5
    test = monte_carlo_test(
        draws_around(centre), [[0.0], [5.0], [np.nan]], scale=1, alternative="greater", **options
    )
    return [first[item] for item in range(3)] + [test.p, test.extreme]


def in_shards(n_resamples, count, *, chained):
    store, work = Store(), [[] for _ in range(count + 1)]
    for index in range(count):
        with sharing_blocks(store, (index, count)):
            method(n_resamples, work[index], chained=chained)
    with sharing_blocks(store):
        return method(n_resamples, work[-1], chained=chained), [sum(sizes) for sizes in work]


@given(
    st.integers(1, 700) | st.builds(Auto, st.integers(1, 2000)), st.integers(2, 9), st.booleans()
)
def test_shards_change_no_draw(n_resamples, count, chained):
    shared, _ = in_shards(n_resamples, count, chained=chained)
    for ours, expected in zip(shared, method(n_resamples, [], chained=chained), strict=True):
        np.testing.assert_array_equal(ours, expected)


def test_the_shards_do_the_work():
    _, (*shards, last) = in_shards(4000, 4, chained=False)
    assert last == 2 * 40
    assert max(shards) <= 2 * (1000 + 40)


@given(st.integers(0, 50), st.integers(1, 12))
def test_units_are_dealt_out_in_order_and_evenly(n_units, count):
    units = [str(unit) for unit in range(n_units)]
    shares = [share_of(units, index, count) for index in range(count)]
    assert [unit for share in shares for unit in share] == units
    assert max(map(len, shares)) - min(map(len, shares)) <= 1
    assert shares[0] or not units
