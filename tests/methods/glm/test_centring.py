import numpy as np
import pytest

from spikeboot.methods.glm.limits import centred, centring_error
from spikeboot.resampling.convergence import audit
from spikeboot.resampling.evidence import PercentileLimits


def test_the_audit_counts_the_error_of_the_bias_shift():
    draws = centred(np.random.default_rng(0).normal(size=(1000, 2000)), np.zeros(1000))
    evidence = [PercentileLimits(row, (0.025, 0.975), centring_error(0.95)) for row in draws[:200]]
    reported = np.mean([audit(one, 0.05)[0].mc_error for one in evidence])
    assert reported == pytest.approx(np.quantile(draws, 0.025, axis=1).std(), rel=0.08)
