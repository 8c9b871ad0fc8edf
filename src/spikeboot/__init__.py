"""Resampling analyses of spike and EMG recordings. docs/library.md lists the public names."""

from importlib import import_module
from typing import Any

from spikeboot.errors import InputError
from spikeboot.version import __version__

# Loaded on first use: every job imports this file, and most need none of them.
_LAZY = {
    "Auto": "spikeboot.resampling.budget",
    "Emg": "spikeboot.recording.model",
    "Recording": "spikeboot.recording.model",
    "analyse": "spikeboot.analyses.in_memory",
    "bootstrap": "spikeboot.methods.general",
    "permutation_test": "spikeboot.methods.general",
    "read_metadata": "spikeboot.recording.parquet",
}
__all__ = ["InputError", "__version__"]
__all__ += list(_LAZY)


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'spikeboot' has no attribute '{name}'")
    return getattr(import_module(_LAZY[name]), name)
