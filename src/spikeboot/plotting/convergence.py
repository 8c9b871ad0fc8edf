"""The trace figure that every analysis gets."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import BLUE, GREY, VERMILION, letter_panels, new_figure
from spikeboot.resampling.convergence import LIMIT_ERROR, P_RELATIVE_ERROR, SHIFT_ERROR

_PANELS = {
    ("ci_low", "ci_high"): ("Limits", "Running − final limit\n(share of the width)", LIMIT_ERROR),
    ("p",): ("Monte Carlo p-values", "Running p", P_RELATIVE_ERROR),
    ("adjusted_p",): ("Adjusted statistics", "Running − final T", SHIFT_ERROR),
}
_KEY = ("converged", "not converged", "error allowed")


def draw_convergence(traces: pd.DataFrame, figures: FigureSet) -> None:
    groups = {key: traces[traces["quantity"].isin(key)] for key in _PANELS}
    groups = {key: rows for key, rows in groups.items() if len(rows)}
    if not groups:
        return
    figure = new_figure(width=max(3.6, 2.8 * len(groups)), height=2.8)
    panels = figure.subplots(1, len(groups), squeeze=False)[0]
    for axes, (key, rows) in zip(panels, groups.items(), strict=True):
        title, label, tolerance = _PANELS[key]
        plot_traces(axes, rows, tolerance)
        axes.set(title=title, xlabel="Resamples", ylabel=label)
    lines = {line.get_label(): line for axes in panels for line in axes.lines}
    shown = [lines[name] for name in _KEY if name in lines]
    figure.legend(handles=shown, loc="outside upper center", ncols=len(shown), columnspacing=1)
    if len(panels) > 1:
        letter_panels(panels)
    caption = (
        "A line for each of the results that were slowest to settle, recomputed as resamples were "
        "added. A settled result's line ends level."
    )
    if ("p",) in groups:
        caption += " A p that keeps falling is at its floor: no resample has reached the data."
    figures.save(figure, "convergence", caption=caption, kind="convergence")


def plot_traces(axes: Axes, rows: pd.DataFrame, tolerance: float) -> None:
    is_p = (rows["quantity"] == "p").all()
    for row in rows.to_dict("records"):
        trace = np.asarray(row["trace"], dtype=float)
        axes.plot(
            row["drawn"],
            trace if is_p else np.where(np.isfinite(trace), trace, np.nan) - trace[-1],
            color=BLUE if row["converged"] else VERMILION,
            linestyle="-" if row["converged"] else "--",
            marker="." if len(trace) < 5 else None,
            linewidth=0.7,
            alpha=0.7,
            label=_KEY[0] if row["converged"] else _KEY[1],
        )
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.locator_params(axis="x", nbins=4, integer=True)
    if is_p:
        axes.set_yscale("log")
        # Down to a whole power of ten, or a narrow range would have no numbered tick.
        lowest = min(axes.dataLim.minposy, 0.1)
        axes.set_ylim(10 ** np.floor(np.log10(lowest) + 0.05) / 1.3, 1.3)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
    else:
        for bound in (-tolerance, tolerance):
            axes.axhline(bound, color=GREY, linestyle=":", linewidth=0.8, label=_KEY[2])
        axes.set_ylim(-5 * tolerance, 5 * tolerance)
