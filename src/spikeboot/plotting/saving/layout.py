"""A figure's last touches: the label of simulated data, the margins, and room between ticks."""

from math import ceil, floor

import matplotlib
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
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


def _thin_crowded(axis: Axis, renderer: RendererAgg) -> None:
    """Matplotlib leaves room for numbers of three digits, and longer ones run into each other."""
    low, high = sorted(axis.get_view_interval())
    ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
    shown = {x: label.get_window_extent(renderer) for x, label in ticks if low <= x <= high}
    if len(shown) < 3:
        return
    places, boxes = list(shown), list(shown.values())
    room = max(box.width for box in boxes) + _LEAST_GAP * renderer.dpi / 72
    apart = abs(boxes[1].intervalx.mean() - boxes[0].intervalx.mean())
    if 0 < apart < room:
        spacing = min(ceil(room / apart), len(places) - 1) * (places[1] - places[0])
        round_ones = floor(places[-1] / spacing + 1e-9) - ceil(places[0] / spacing - 1e-9) + 1
        axis.set_major_locator(MultipleLocator(spacing, 0 if round_ones > 1 else places[0]))
