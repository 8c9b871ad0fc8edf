"""Every unit's curves, packed small enough for the page to draw any of them."""

import gzip
import json
import struct
from base64 import b64encode
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.registry import method_module
from spikeboot.files import sha256
from spikeboot.remembered import remembered

MOST_POINTS = 8_000_000
"""In a page. Each takes about five bytes."""
_SERIES = ("recording", "unit", "unit2", "channel", "group", "term", "variant", "curve", "flags")
_PLACES, _VALUES = ("x", "y"), ("estimate", "ci_low", "ci_high", "band_low", "band_high")
_FOUR_DIGITS = np.uint32(0xFFFFFF00)


def packed_curves(data: AnalysisData, most_points: int) -> dict[str, Any]:
    """The method's panels, and the curves that they draw, as `viewer.js` unpacks them.

    `packed` holds the length of a JSON index of the series, the index, and columns of float32.
    """
    panels = method_module(data.settings.method, "panels").panels(data.settings)
    table, is_whole = _read(data, {name for one in panels for name in one.curves}, most_points)
    starts = _starts(table)
    if not is_whole:  # the last series may have been cut
        table, starts = table.slice(0, starts[-1]), starts[:-1]
    names = [c for c in (*_PLACES, *_VALUES) if c in table.column_names]
    names = [name for name in names if table[name].null_count < len(table)]
    heads = table.select([*_SERIES, "converged"]).take(starts).to_pydict()
    index = json.dumps({"series": heads, "edges": [*starts.tolist(), len(table)], "columns": names})
    index += " " * (-len(index) % 4)
    content = [struct.pack("<I", len(index)), index.encode()]
    for name in names:
        values = table[name].to_numpy().astype("<f4")
        content.append((values.view("<u4") & _FOUR_DIGITS if name in _VALUES else values).tobytes())
    return {
        "panels": [asdict(panel) | {"curves": list(panel.curves.items())} for panel in panels],
        "notes": sorted(data.settings.notes),
        "whole": is_whole,
        "packed": _compressed(b"".join(content)),
    }


def _read(data: AnalysisData, curves: set[str], most_points: int) -> tuple[pa.Table, bool]:
    wanted = pc.field("curve").isin(pa.array(curves, pa.string())) & pc.field("unit").is_valid()
    wanted &= pc.field("status") == "ok"
    table = data.curves.head(most_points + 1, filter=wanted, use_threads=False, batch_readahead=0)
    return table, len(table) <= most_points


def _starts(table: pa.Table) -> np.ndarray:
    changes = np.zeros(len(table), dtype=bool)
    changes[:1] = True
    for name in _SERIES:
        if 0 < len(labels := table[name]) > labels.null_count:
            labels = labels.fill_null("")
            changes[1:] |= pc.not_equal(labels[1:], labels[:-1]).to_numpy()
    return np.flatnonzero(changes)


def packed_plotly() -> str:
    """plotly.js, from the package that ships it. Importing that package is slow, and not needed."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("The report needs plotly. Install spikeboot again.")
    script = Path(spec.origin).with_name("package_data") / "plotly.min.js"
    return remembered(
        "plotly", sha256(script), lambda: _compressed(script.read_bytes()).encode()
    ).decode()


def _compressed(content: bytes) -> str:
    return b64encode(gzip.compress(content, compresslevel=2, mtime=0)).decode()
