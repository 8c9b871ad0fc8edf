"""Fetch one public data set."""

from pathlib import Path

from spikeboot.files import write_json
from spikeboot.pipeline.running.fetching import fetch
from spikeboot.pipeline.running.script import Spec, run


def main(spec: Spec) -> None:
    folder = Path(spec["folder"])
    for entry in spec["files"]:
        fetch(entry, folder.parent)
    write_json(folder / "dataset.json", spec["credit"] | {"files": spec["files"]})


if __name__ == "__main__":
    run(main)
