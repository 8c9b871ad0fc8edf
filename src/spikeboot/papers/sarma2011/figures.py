"""The paper's figures, on simulated spikes with the truth drawn in."""

from pathlib import Path

from spikeboot.papers.sarma2011.figure1 import draw_figure1
from spikeboot.papers.sarma2011.figure2 import draw_figure2
from spikeboot.plotting.figure_set import FigureSet


def draw(folder: Path, figures: FigureSet) -> None:
    draw_figure1(folder, figures)
    draw_figure2(folder, figures)
