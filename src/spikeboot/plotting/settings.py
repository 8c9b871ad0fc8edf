"""The config's `figures` section. Changing it never resamples."""

from typing import Literal

from pydantic import Field

from spikeboot.models import Integer, Model


class FigureSettings(Model):
    max_units: Integer = Field(default=6, ge=0)
    """How many units, or pairs, of an analysis get their own figure: those with the smallest p."""
    vector: Literal["pdf", "svg", "none"] = "pdf"
    """The format, with editable text, that is saved beside each PNG."""
