"""Synchrony curves and their functional ANOVA (González Montoro et al. 2014)."""

from spikeboot.methods.synchrony.anova import AnovaResult, functional_anova
from spikeboot.methods.synchrony.curves import IccsiResult, iccsi
from spikeboot.methods.synchrony.pair_factor import PairFactor, angle_difference, same_or_different

__all__ = [
    "AnovaResult",
    "IccsiResult",
    "PairFactor",
    "angle_difference",
    "functional_anova",
    "iccsi",
    "same_or_different",
]
