"""One ingested recording's overview figure."""

from pathlib import Path

from spikeboot.pipeline.running.script import Spec, run
from spikeboot.plotting.figure_set import figure_set
from spikeboot.plotting.overview import draw
from spikeboot.plotting.settings import FigureSettings
from spikeboot.recording.model import Recording


def main(spec: Spec) -> None:
    recording = Recording.open(spec["recording"])
    settings = FigureSettings.model_validate(spec["figures"])
    with figure_set(Path(spec["folder"]), settings, simulated=recording.simulated) as figures:
        draw(recording, figures)


if __name__ == "__main__":
    run(main)
