"""Resampling methods for statistical estimation and hypothesis testing."""

from spikeboot.papers import Paper

PAPER = Paper(
    citation="Sabes P (2005). Resampling methods for statistical estimation and hypothesis "
    "testing. Lecture notes.",
    experiments=("small_samples", "p_values"),
)
