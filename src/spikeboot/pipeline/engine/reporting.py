"""Categories and captions for `snakemake --report`."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from spikeboot.files import read_json
from spikeboot.locations import RESULTS


class Captions:
    """A rule's param. Snakemake ignores params of this type when it decides what to run again."""

    def __init__(self, folder: str) -> None:
        self._folder = Path(folder)

    def __repr__(self) -> str:
        return str(self._folder / "index.json")

    def of(self, figure: str) -> str:
        """In reStructuredText, with punctuation escaped so that users' ids stay text."""
        index = read_json(self._folder / "index.json")
        entry = next((entry for entry in index if entry["file"] == f"{figure}.png"), None)
        if entry is None:
            return "A file of yours, which spikeboot did not draw."
        kind = f"({entry['kind']}) " * (entry["kind"] in ("replication", "illustration"))
        return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join((kind + entry["caption"]).split()))


def captions(wildcards: Mapping[str, str], output: Sequence[str]) -> Captions:
    return Captions(output[0])


def category(wildcards: Mapping[str, str]) -> str:
    """Led by its paper or `examples`, if it has one."""
    recording, root = wildcards.get("recording"), wildcards["root"]
    name = f"recording {recording}" if recording else wildcards.get("analysis", "paper")
    return name if root == RESULTS else f"{Path(root).name}: {name}"


FIGURES: dict[str, Any] = {
    "patterns": ["{figure}.png"],
    "caption": "../report/figure.rst",
    "category": category,
    "subcategory": "Figures",
    "labels": {"figure": "{figure}"},
}
"""The arguments of `report` for a folder of figures."""
