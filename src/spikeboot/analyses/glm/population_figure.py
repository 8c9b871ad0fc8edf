"""Every unit's goodness of fit and history."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import LogLocator

from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.glm.findings import passes
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import BLUE, GREY, INK, VERMILION, letter_panels, new_figure

_GAINS = 0.01, 100
_ABOVE: dict[str, Any] = {
    "loc": "lower right",
    "bbox_to_anchor": (1, 1),
    "borderaxespad": 0.5,
    "ncols": 2,
    "frameon": True,
}


def draw_population(data: AnalysisData, fits: pd.DataFrame, figures: FigureSet) -> None:
    """`fits` are the `ks` rows."""
    history = data.rows("history", status="ok")
    figure = new_figure(height=2.9)
    panels = figure.subplots(1, 1 + bool(len(history)), squeeze=False)[0]
    _plot_fits(panels[0], fits)
    caption = "Each unit's distance from its model, and whether it passes all three tests of fit."
    if len(history):
        _plot_history(panels[1], history)
        letter_panels(panels)
        caption = (
            f"A: {caption} B: the gain in rate for each of a unit's own spikes in a window of the "
            f"past. Gains under {_GAINS[0]:g} or over {_GAINS[1]:g} are drawn at those values."
        )
    figures.save(figure, "population", caption=caption)


def _plot_fits(axes: Axes, fits: pd.DataFrame) -> None:
    good = passes(fits)
    for rows, name, colour, marker in (
        (fits[~good], "fails a test", VERMILION, "x"),
        (fits[good], "passes", BLUE, "o"),
    ):
        if len(rows):
            label = f"{name} ({len(rows)})"
            axes.scatter(
                rows["n"], rows["estimate"], 12, colour, marker=marker, lw=0.7, label=label
            )
    axes.set(xlabel="Spikes", ylabel="Misfit (KS distance)", xscale="log")
    axes.set(
        xlim=(fits["n"].min() / 3.3, fits["n"].max() * 3.3),
        ylim=(0, 1.1 * fits["estimate"].max() or None),
    )
    if fits["n"].max() < 5 * fits["n"].min():
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.minorticks_off()
    axes.legend(**_ABOVE)


def _plot_history(axes: Axes, history: pd.DataFrame) -> None:
    logs = history.pivot(index=["recording", "unit", "group"], columns="x", values="estimate")
    gains, lags = np.exp(logs.clip(*np.log(_GAINS))), 1000 * logs.columns.to_numpy()
    lines = np.stack(np.broadcast_arrays(lags, gains), axis=-1)
    alpha = max(0.1, len(lines) ** -0.35)
    axes.add_collection(LineCollection(list(lines), color=BLUE, lw=0.6, alpha=alpha))
    axes.plot([], [], color=BLUE, lw=0.6, label="a unit")
    if len(lags) == 1:
        axes.plot(*lines[:, 0].T, "_", color=BLUE, alpha=alpha)
    axes.plot(lags, np.nanmedian(gains, axis=0), "o-", color=INK, ms=3, label="median")
    axes.axhline(1, color=GREY, linewidth=0.6)
    axes.set(xscale="log", yscale="log", xlabel="Time since a spike (ms)", ylabel="Gain in rate")
    low, high = min(np.nanmin(gains) / 1.2, 0.4), max(np.nanmax(gains) * 1.2, 2.5)
    axes.set(ylim=(low, high), xlim=(lags[0] / 1.5, lags[-1] * 1.5))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 300 else (1,)))
        axis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.legend(**_ABOVE)
