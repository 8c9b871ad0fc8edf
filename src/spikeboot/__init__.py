"""Resampling analyses of spike and EMG recordings. The public names are listed in docs/library.md."""

from spikeboot.errors import InputError
from spikeboot.version import __version__

__all__ = ["InputError", "__version__"]
