"""One recording's section of the report: what ingestion read, assumed and dropped."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spikeboot.files import read_json
from spikeboot.ingest.settings import SOURCES
from spikeboot.phrases import listed
from spikeboot.report.attention import Notice
from spikeboot.report.gallery import Gallery
from spikeboot.report.wording import number


def recording_section(entry: Mapping[str, Any], gallery: Gallery) -> dict[str, Any]:
    report = read_json(Path(entry["folder"]) / "ingest.json")
    tables = {source: report["tables"][source] for source in SOURCES if source in report["tables"]}
    return {
        "name": entry["name"],
        "simulated": report["simulated"],
        "credits": entry["credits"],
        "sources": [
            {
                "name": source,
                "read": _facts(notes["read"]),
                "assumed": "; ".join(notes["assumed"]),
                "dropped": _facts(notes["dropped"]),
            }
            for source, notes in tables.items()
        ],
        "notices": [
            Notice(
                "dropped",
                reason,
                f"{count:,}, in the source '{source}'",
                "Left out as the file was read.",
            )
            for source, notes in tables.items()
            for reason, count in notes["dropped"].items()
        ]
        + [
            Notice("flagged", "caution", source, caution)
            for source, notes in tables.items()
            for caution in notes["cautions"]
        ],
        "inputs": report["inputs"],
        "pictures": gallery.pictures(Path(entry["figures"])) if entry["figures"] else [],
    }


def _facts(facts: Mapping[str, Any]) -> str:
    return "; ".join(
        f"{key.replace('_', ' ')}: {_fact(value)}" for key, value in facts.items() if value
    )


def _fact(value: Any) -> str:
    if isinstance(value, bool):
        return "yes"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return number(value, 7)
    if isinstance(value, list):
        return f"{len(value):,}" if isinstance(value[0], dict) else listed(map(_fact, value))
    return str(value)
