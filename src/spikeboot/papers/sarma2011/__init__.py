"""Computing confidence intervals for point process models."""

from spikeboot.papers import Paper

PAPER = Paper(
    citation="Sarma SV, Nguyen DP, Czanner G, Wirth S, Wilson MA, Suzuki W, Brown EN (2011). "
    "Computing confidence intervals for point process models. Neural Computation 23.",
)
