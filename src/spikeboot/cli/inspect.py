"""`spikeboot inspect`: what a raw file holds, and the config lines that would read it."""

import sys
from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml

from spikeboot.errors import InputError
from spikeboot.ingest.assemble import ingest
from spikeboot.ingest.handover import reading
from spikeboot.ingest.settings import RecordingSources, Source
from spikeboot.ingest.survey import UNKNOWN, survey
from spikeboot.models import explained
from spikeboot.recording.model import Recording

_LARGEST_TRIED = 300_000_000
_MOST_READINGS = 20
_DAY = 86_400


def main(arguments: Namespace) -> int:
    """The output is YAML, so it can be saved as a config. Each line in force has been tried."""
    given = {"path": arguments.file} | ({"format": arguments.format} if arguments.format else {})
    with explained("inspect"):
        source = Source.model_validate(given)
    with reading(source.path):
        found = survey(source)
    for fact in (f"{source.path}: {source.detected_format}", *found.facts):
        print("# " + "".join(c if c.isprintable() else " " for c in fact))
    if not found.readings:
        print("# Nothing in it looks like spikes, trials or a signal.")
        return 0
    small = sum(path.stat().st_size for path in source.files()) <= _LARGEST_TRIED
    print(f"\nrecordings:\n  {_inline(source.file.resolve().stem)}:")
    chosen: dict[str, Any] = {}
    for kind, options in found.readings[:_MOST_READINGS]:
        entry = given | options
        if UNKNOWN in str(options):
            usable, remark = False, f"fill in {UNKNOWN}"
        elif kind in chosen:
            usable, remark = False, "or this"
        else:
            usable, remark = _tried(chosen | {kind: entry}, kind) if small else (True, "not tried")
        if usable:
            chosen[kind] = entry
        print(f"    {'' if usable else '# '}{kind}: {_inline(entry)}  # {remark}")
    print("# Paths count from the project's folder. If the times aren't seconds, add `time_unit`.")
    return 0


def _inline(value: Any) -> str:
    text = yaml.safe_dump(
        [value], default_flow_style=True, sort_keys=False, width=sys.maxsize, allow_unicode=True
    )
    return text.strip()[1:-1].replace(f"'{UNKNOWN}'", UNKNOWN)


def _tried(sources: dict[str, Any], kind: str) -> tuple[bool, str]:
    with TemporaryDirectory(prefix="spikeboot-inspect-") as scratch:
        folder = Path(scratch, "recording")
        try:
            ingest("recording", RecordingSources.model_validate(sources), folder)
        except InputError as error:
            return False, " ".join(str(error).removeprefix(sources[kind]["path"]).split()).lstrip(
                ":, "
            )
        return True, _summary(Recording.open(folder), kind)


def _summary(recording: Recording, kind: str) -> str:
    if kind == "emg":
        emg = recording.emg
        end = emg.segments[-1][0] + emg.segments[-1][1] / emg.rate
        span = f"{_span(emg.segments[0][0], end)}, gaps: {len(emg.segments) - 1}"
        return f"channels: {len(emg.channels)}, {emg.rate:g} Hz, {span}"
    if kind != "spikes":
        return f"rows: {len(getattr(recording, kind)):,}"
    trains = [times for unit in recording.unit_ids if len(times := recording.spike_times(unit))]
    low, high = min((t[0] for t in trains), default=0), max((t[-1] for t in trains), default=0)
    spikes = sum(map(len, trains))
    return f"units: {len(recording.unit_ids)}, spikes: {spikes:,}, {_span(low, high)}"


def _span(low: float, high: float) -> str:
    return f"{low:g} to {high:g} s" + " (probably not seconds)" * int(high - low > _DAY)
