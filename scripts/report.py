"""The HTML report."""

from pathlib import Path

from spikeboot.files import write_text
from spikeboot.pipeline.script import Spec, run
from spikeboot.report.page import render


def main(spec: Spec) -> None:
    recordings = [Path(folder) for folder in spec["recordings"].values()]
    analyses = [Path(folder) for _, folder in spec["analyses"]]
    write_text(Path(spec["path"]), render(recordings, analyses))


if __name__ == "__main__":
    run(main)
