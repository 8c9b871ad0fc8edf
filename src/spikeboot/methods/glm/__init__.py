"""Point-process GLMs, with limits by a jackknife or Sarma et al.'s (2011, 3.1) bootstrap."""

from spikeboot.methods.glm.basis import Basis
from spikeboot.methods.glm.inference import glm
from spikeboot.methods.glm.result import GlmResult

__all__ = ["Basis", "GlmResult", "glm"]
