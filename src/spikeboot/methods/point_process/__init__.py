"""Time rescaling: checking, simulating and bootstrapping point-process models."""

from spikeboot.methods.point_process.checks import FitCheck, check_fit

__all__ = ["FitCheck", "check_fit"]
