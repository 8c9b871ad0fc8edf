"""A figure's last touches: the label of simulated data, the margins, and room between ticks."""

from math import ceil

import matplotlib
import numpy as np
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, MultipleLocator

from spikeboot.plotting.style import VERMILION

_LEAST_GAP = 3.0
"""Points between the numbers along an axis."""


def finish_figure(figure: Figure, *, simulated: bool) -> None:
    """Label it, and lay it out once: with a layout engine, each saving draws it twice."""
    if simulated:
        figure.supxlabel("Simulated data", x=0.995, ha="right", fontsize=7, color=VERMILION)
    figure.set_dpi(matplotlib.rcParams["savefig.dpi"])
    renderer = FigureCanvasAgg(figure).get_renderer()
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    for axes in figure.axes:
        if axes.name == "rectilinear" and isinstance(axes.xaxis.get_major_locator(), MaxNLocator):
            _thin_crowded(axes.xaxis, renderer)


def _thin_crowded(axis: Axis, renderer: RendererBase) -> None:
    """Matplotlib leaves room for numbers of three digits, and longer ones run into each other."""
    low, high = sorted(axis.get_view_interval())
    places = axis.get_majorticklocs()
    step = abs(np.diff(axis.axes.transData.transform([(x, 0) for x in places[:2]])[:, 0]).item())
    labels = [
        one for x, one in zip(places, axis.get_majorticklabels(), strict=False) if low <= x <= high
    ]
    widest = max((label.get_window_extent(renderer).width for label in labels), default=0)
    if (every := ceil((widest + renderer.points_to_pixels(_LEAST_GAP)) / step)) > 1:
        spacing = every * (places[1] - places[0])
        axis.set_major_locator(MultipleLocator(spacing))
