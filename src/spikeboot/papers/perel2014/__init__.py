"""Single-snippet analysis for detection of postspike effects."""

from spikeboot.papers import Paper

PAPER = Paper(
    citation="Perel S, Schwartz AB, Ventura V (2014). Single-snippet analysis for detection of "
    "postspike effects. Neural Computation 26."
)
