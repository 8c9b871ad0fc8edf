"""Sampling rates that a file keeps beside its data."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from spikeboot.ingest import formats
from spikeboot.ingest.arrays.lookup import each_cell, unwrapped
from spikeboot.ingest.settings import Source
from spikeboot.ingest.survey.clues import names

_RATE = r"fs|sr|srate|sfreq|fsamp(?:le)?|(?:samp|sample|sampling|frame) ?(?:rate|freq|frequency)"
_NAME = re.compile(rf"(?:(.*) )?(?:{_RATE}|fps)(?: hz)?(?: (.*))?")
_IN_A_HEADER = re.compile(
    rf"\b(?:{_RATE})\s*(?:[(\[]hz[)\]])?\s*[:=]\s*(\d+(?:\.\d+)?)\s*(k?hz)?\s*$", re.MULTILINE
)
_SLOWEST = 100
"""A smaller number may be in kHz."""
Rates = dict[str, float]
"""By what the rate's name says it is of, such as emg in fs_emg, or else by ''."""


def scalar(value: Any) -> float | None:
    """One number, of which each element of a struct array may have a copy."""
    found: list[Any] = []
    each_cell(value, found.append)
    if not all(hasattr(one, "shape") and np.prod(one.shape) == 1 for one in found):
        return None
    numbers = {np.asarray(one).item() for one in found if one.dtype.kind in "iuf"}
    return float(numbers.pop()) if len(numbers) == 1 else None


def rates_among(fields: Mapping[str, Any]) -> Rates:
    """In these fields, or in a struct of settings among them."""
    rates: Rates = {}
    for name, value in fields.items():
        spaced = " ".join(names.words(name))
        if names.says(name, "settings") and isinstance(inner := unwrapped(value), dict):
            rates = rates_among(inner) | rates
        elif (match := _NAME.fullmatch(spaced)) and (rate := scalar(value)) and rate < np.inf:
            of_video = "frame" in spaced or "fps" in spaced
            owner = " ".join(filter(None, match.groups())) or "position" * of_video
            if rate >= _SLOWEST or (rate > 0 and (of_video or names.says(owner, "position"))):
                rates[owner] = rate
    return rates


def rate_for(rates: Rates, address: str, *, of_spikes: bool = False) -> float | None:
    """The rate that is named after this variable, or else the one that is named after none."""
    own = set(names.words(address))
    for owner, rate in rates.items():
        topics = ["spikes"] * of_spikes + ["position"] * names.says(address, "position")
        if own & set(owner.split()) or names.says(owner, *topics):
            return rate
    return rates.get("")


def in_attributes(source: Source) -> dict[str, Rates]:
    """Of an HDF5 file, by the address of the group or dataset that has them."""
    import h5py

    from spikeboot.ingest.companions import hdf5_nodes

    found = {}
    with h5py.File(source.file, "r", locking=False) as file:
        for path, node in [("", file), *hdf5_nodes(file)]:
            stated = [name for name in node.attrs if _NAME.fullmatch(" ".join(names.words(name)))]
            fields = {name: np.asarray(node.attrs[name]) for name in stated}
            if "rate" in node.attrs and isinstance(node, h5py.Dataset):
                fields.setdefault("fs", np.asarray(node.attrs["rate"]))
            found[path.replace("/", ".")] = rates_among(fields)
    return found


def in_header(source: Source) -> float | None:
    """From a text file's line such as `# Sampling rate: 2000 Hz`."""
    text = formats.beginning(source.file)[:4000].decode("latin-1").lower().replace("_", " ")
    stated = {
        float(number) * (1000 if unit == "khz" else 1)
        for number, unit in _IN_A_HEADER.findall(text)
        if unit or float(number) >= _SLOWEST
    }
    return stated.pop() if len(stated) == 1 else None
