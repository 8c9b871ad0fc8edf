"""The general bootstrap and permutation toolbox (Sabes 2005), for any statistic."""

from spikeboot.methods.general.bootstraps import bootstrap, bootstrap_test
from spikeboot.methods.general.flat_rate import flat_rate_test
from spikeboot.methods.general.jackknives import JackknifeResult, jackknife
from spikeboot.methods.general.limits import BootstrapResult
from spikeboot.methods.general.models import bootstrap_autoregression, bootstrap_residuals
from spikeboot.methods.general.permutations import permutation_test
from spikeboot.methods.general.testing import SignificanceResult

__all__ = [
    "BootstrapResult",
    "JackknifeResult",
    "SignificanceResult",
    "bootstrap",
    "bootstrap_autoregression",
    "bootstrap_residuals",
    "bootstrap_test",
    "flat_rate_test",
    "jackknife",
    "permutation_test",
]
