"""Point-process GLMs with Fisher and bootstrap limits (Sarma et al. 2011, section 3.1)."""

from spikeboot.methods.glm.inference import GlmResult, glm

__all__ = ["GlmResult", "glm"]
