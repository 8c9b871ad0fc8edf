"""The short cuts to extreme quantiles give what a full sort gives."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from spikeboot.resampling.intervals import percentile_limits_and_errors, quantiles


@given(
    n=st.integers(2000, 6000),
    levels=st.tuples(st.floats(0, 0.15), st.floats(0.85, 1)),
    missing=st.sampled_from([0, 1, 40, 1900]),
    decimals=st.sampled_from([1, 12]),
)
def test_quantiles_of_long_rows_are_numpys(n, levels, missing, decimals):
    draws = np.random.default_rng(n).normal(size=(3, n)).round(decimals)
    draws[1, :missing] = np.nan
    expected = np.nanquantile(draws, levels, axis=1).T
    np.testing.assert_allclose(quantiles(draws, levels), expected, atol=1e-12)
    for row, limits in zip(draws, expected, strict=True):
        reach = 1.96 * np.sqrt(np.multiply(levels, np.subtract(1, levels)) / np.sum(~np.isnan(row)))
        low, high = (np.nanquantile(row, np.clip(levels + r, 0, 1)) for r in (-reach, reach))
        ours = percentile_limits_and_errors(row, levels)
        np.testing.assert_allclose(ours, [limits, (high - low) / 3.92], atol=1e-12)
