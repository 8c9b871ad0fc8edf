"""One ingested recording's overview figure."""

from pathlib import Path

from spikeboot.config.figures import FigureSettings
from spikeboot.figures.output import figure_set
from spikeboot.figures.recording import draw
from spikeboot.io.recording import Recording
from spikeboot.pipeline.script import Spec, run


def main(spec: Spec) -> None:
    recording = Recording.open(spec["recording"])
    settings = FigureSettings.model_validate(spec["figures"])
    with figure_set(Path(spec["folder"]), settings, simulated=recording.simulated) as figures:
        draw(recording, figures)


if __name__ == "__main__":
    run(main)
