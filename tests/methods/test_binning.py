import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from spikeboot.methods.shared.binning import bin_index, count_before, count_in_windows


@given(st.integers(-(10**5), 10**5), st.sampled_from([1, 2, 10, 25]), st.integers(0, 10**8))
def test_a_time_on_an_edge_is_in_the_later_bin(index, width_ms, start_ms):
    time = (start_ms + index * width_ms) / 1000
    assert bin_index(time, start_ms / 1000, width_ms / 1000) == index
    assert bin_index(time - 1e-6, start_ms / 1000, width_ms / 1000) == index - 1


def test_a_window_holds_its_start_and_not_its_stop():
    assert bin_index(0.29, 0, 0.01) == 29
    assert count_in_windows(np.array([0.3]), [0.1, 0.1 + 0.2], [0.1 + 0.2, 1]).tolist() == [0, 1]


def test_many_edges_count_as_few_do():
    times = np.sort(np.random.default_rng(0).integers(-50, 3100, 400)) / 100
    edges = (np.arange(3000) / 100).reshape(-1, 30)
    expected = [count_before(times, row) for row in edges]
    np.testing.assert_array_equal(count_before(times, edges), expected)
    np.testing.assert_array_equal(count_before(times, edges[::-1]), expected[::-1])
