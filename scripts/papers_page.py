"""The page of all the papers' figures and tables."""

from pathlib import Path

from spikeboot.files import write_text
from spikeboot.pipeline.running.script import Spec, run
from spikeboot.report.page import render_papers


def main(spec: Spec) -> None:
    path = Path(spec["path"])
    write_text(path, render_papers(path.parent, spec["papers"]))


if __name__ == "__main__":
    run(main)
