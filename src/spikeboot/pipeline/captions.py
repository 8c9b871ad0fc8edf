"""Figures' own captions, for the templates of `snakemake --report`."""

import re
from pathlib import Path

from spikeboot.files import read_json


class Captions:
    """A rule's param. Snakemake ignores params of this type when it decides what to run again."""

    def __init__(self, folder: str) -> None:
        self._folder = Path(folder)

    def __repr__(self) -> str:
        return str(self._folder / "index.json")

    def of(self, figure: str) -> str:
        """In reStructuredText, with punctuation escaped so that users' ids stay text."""
        index = read_json(self._folder / "index.json")
        entry = next(entry for entry in index if entry["file"] == f"{figure}.png")
        kind = f"({entry['kind']}) " * (entry["kind"] in ("replication", "illustration"))
        return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join((kind + entry["caption"]).split()))
