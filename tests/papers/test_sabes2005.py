import numpy as np

from spikeboot.papers.sabes2005 import p_values, small_samples
from spikeboot.resampling.streams import Streams


def test_the_standard_errors_bias_is_that_of_theory():
    normal = small_samples.run(Streams(1), data_sets=400).dropna()
    assert normal["ratio"].iloc[0] < 0.8
    assert np.all(np.abs(normal["ratio"] - normal["theory"]) < 3.5 * normal["mc_error"])


def test_p_values_are_uniform_only_under_the_null_hypothesis():
    rows = p_values.run(Streams(1))
    null = rows[rows["shift"] == 0]
    np.testing.assert_allclose(null["rejected"], null["level"], atol=0.035)
    assert rows.query("shift == 2 & level == 0.05")["rejected"].item() > 0.5
