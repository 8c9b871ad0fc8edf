"""Post-spike effects in rectified EMG (Perel, Schwartz and Ventura 2014)."""

from spikeboot.methods.postspike.averages import Average, spike_triggered_average
from spikeboot.methods.postspike.detection import PostspikeResult, postspike
from spikeboot.methods.postspike.power import PowerResult, postspike_power
from spikeboot.methods.postspike.signal import RectifiedSignal, rectify
from spikeboot.methods.postspike.triggers import Threshold

__all__ = [
    "Average",
    "PostspikeResult",
    "PowerResult",
    "RectifiedSignal",
    "Threshold",
    "postspike",
    "postspike_power",
    "rectify",
    "spike_triggered_average",
]
