"""Directional tuning and its comparison (Stark and Abeles 2005, sections 4.2 and 4.3)."""

from spikeboot.methods.tuning.comparison import ComparisonResult, tuning_comparison
from spikeboot.methods.tuning.fit import TuningResult, tuning

__all__ = ["ComparisonResult", "TuningResult", "tuning", "tuning_comparison"]
