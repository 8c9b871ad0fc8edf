"""The paper's figures, on simulated spikes with the truth drawn in."""

from pathlib import Path

from spikeboot.figures.output import FigureSet
from spikeboot.papers.sarma2011.figure1 import draw_figure1
from spikeboot.papers.sarma2011.figure2 import draw_figure2


def draw(folder: Path, figures: FigureSet) -> None:
    draw_figure1(folder, figures)
    draw_figure2(folder, figures)
