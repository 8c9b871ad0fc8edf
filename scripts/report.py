"""The HTML report."""

from pathlib import Path

from spikeboot.files import write_text
from spikeboot.pipeline.running.script import Spec, run
from spikeboot.report.page import render_report


def main(spec: Spec) -> None:
    path = Path(spec["path"])
    content = {key: spec[key] for key in ("title", "recordings", "analyses")}
    write_text(path, render_report(path.parent, **content))


if __name__ == "__main__":
    run(main)
