"""The general bootstrap and permutation toolbox (Sabes 2005), for any statistic."""

from spikeboot.methods.bootstrap.inference import bootstrap, bootstrap_test
from spikeboot.methods.bootstrap.jackknife import JackknifeResult, jackknife
from spikeboot.methods.bootstrap.limits import BootstrapResult
from spikeboot.methods.bootstrap.residuals import bootstrap_autoregression, bootstrap_residuals
from spikeboot.methods.permutation.flat_rate import flat_rate_test
from spikeboot.methods.permutation.inference import permutation_test
from spikeboot.methods.statistics.significance import SignificanceResult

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
