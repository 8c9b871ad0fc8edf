"""Files of video tracking."""

import re
from types import ModuleType
from typing import Any

from spikeboot.ingest import formats
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.settings import Source
from spikeboot.ingest.survey.clues import time_units
from spikeboot.ingest.survey.offers import MOST_SHOWN, Evidence, Guess, Survey
from spikeboot.ingest.unknown import UNKNOWN
from spikeboot.phrases import listed

_TRODES_HEADER = re.compile(rb"<Start settings>\n(.*?)<End settings>\n", re.DOTALL)
_TRODES_COLUMNS = {"time": "time", "xloc": "x", "yloc": "y"}


def survey_deeplabcut(source: Source, reader: ModuleType, found: Survey) -> None:
    parts = reader.body_parts(source)
    found.facts.append(f"body parts: {listed(parts, MOST_SHOWN)}")
    frames = sum(map(len, reader.batches(source, Notes())))
    guess = Guess({"min_likelihood": 0.6}, f"{frames:,} frames; 0.6 is DeepLabCut's own floor")
    part = parts[0] if len(parts) == 1 else UNKNOWN
    found.offer("position", Evidence.FORMAT, guess, rate=UNKNOWN, body_parts=part)


def survey_trodes(source: Source, found: Survey) -> bool:
    """SpikeGadgets' positions are raw binary, under a header that describes them."""
    if not (header := _TRODES_HEADER.match(formats.beginning(source.file))):
        return False
    text = header[1].decode("latin-1")
    fields = re.findall(r"<(\w+) (\w+)>", text)
    columns = {_TRODES_COLUMNS.get(name): number for number, (name, _) in enumerate(fields, 1)}
    columns.pop(None, None)
    if not {"time", "x"} <= columns.keys():
        return False
    found.facts += ["Positions from SpikeGadgets' Trodes.", *text.splitlines()]
    rate = re.search(r"clockrate: *(\d+)", text, re.IGNORECASE)
    note = "`between` keeps only the time in which the animal was tracked"
    clock = time_units.in_samples(float(rate[1]) if rate else None, note)
    options: dict[str, Any] = {"header_bytes": header.end(), "dtype": [kind for _, kind in fields]}
    found.offer("position", Evidence.FORMAT, clock, **options, columns=columns)
    return True
