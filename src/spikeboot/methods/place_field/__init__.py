"""Place fields that change in time: an adaptive spline filter, with bootstrap bounds."""

from spikeboot.methods.place_field.inference import place_field
from spikeboot.methods.place_field.outcome import PlaceFieldResult
from spikeboot.methods.place_field.track import Trajectory, trajectory

__all__ = ["PlaceFieldResult", "Trajectory", "place_field", "trajectory"]
