"""Firing rate as a function of position, heading, speed or any signal, tested by shifts."""

from spikeboot.methods.rate_map.binned import Behaviour, behaviour
from spikeboot.methods.rate_map.frames import running_speed
from spikeboot.methods.rate_map.grid import grid_score
from spikeboot.methods.rate_map.inference import RateMapResult, rate_map

__all__ = ["Behaviour", "RateMapResult", "behaviour", "grid_score", "rate_map", "running_speed"]
