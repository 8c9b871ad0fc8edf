"""Time rescaling: checking, simulating and bootstrapping point-process models."""

from spikeboot.methods.point_process.checks import FitCheck, check_fit
from spikeboot.methods.point_process.own_model import ModelResult, bootstrap_model
from spikeboot.methods.point_process.sampler import PointProcess

__all__ = ["FitCheck", "ModelResult", "PointProcess", "bootstrap_model", "check_fit"]
