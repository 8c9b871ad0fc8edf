"""Functional two-way analysis of variance and bootstrap methods for neural synchrony analysis."""

from spikeboot.papers import Paper

PAPER = Paper(
    citation="González Montoro AM, Cao R, Espinosa N, Cudeiro J, Mariño J (2014). Functional "
    "two-way analysis of variance and bootstrap methods for neural synchrony analysis. "
    "BMC Neuroscience 15:96.",
    experiments=("tables", "densities"),
)
