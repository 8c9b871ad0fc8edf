"""Applying resampling methods to neurophysiological data."""

from spikeboot.papers import Paper

PAPER = Paper(
    citation="Stark E, Abeles M (2005). Applying resampling methods to neurophysiological data. "
    "Journal of Neuroscience Methods 145.",
    comparisons=("comparison",),
)
