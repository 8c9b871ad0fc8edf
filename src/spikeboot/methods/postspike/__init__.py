"""Post-spike effects in rectified EMG (Perel, Schwartz and Ventura 2014)."""

from spikeboot.methods.postspike.detection import PostspikeResult, postspike
from spikeboot.methods.postspike.signal import RectifiedSignal, rectify

__all__ = ["PostspikeResult", "RectifiedSignal", "postspike", "rectify"]
