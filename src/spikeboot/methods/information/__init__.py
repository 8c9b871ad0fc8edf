"""Mutual information between a stimulus and a response (Stark and Abeles 2005, section 4.1)."""

from spikeboot.methods.information.estimation import InformationResult, information

__all__ = ["InformationResult", "information"]
