"""Directional tuning (Stark and Abeles 2005, section 4.2)."""

from spikeboot.methods.tuning.fit import TuningResult, tuning

__all__ = ["TuningResult", "tuning"]
