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
    if len(panels) > 1:
        letter_panels(panels)
    caption = (
        "The least converged limits and p-values, recomputed as resamples were added. "
        "Dotted lines mark the largest Monte Carlo error that passes."
    )
    figures.save(figure, "convergence", caption=caption, kind="convergence")


def plot_traces(axes: Axes, rows: pd.DataFrame, tolerance: float) -> None:
    is_p = (rows["quantity"] == "p").all()
    named = set()
    for row in rows.to_dict("records"):
        trace = np.asarray(row["trace"], dtype=float)
        label = "converged" if row["converged"] else "not converged"
        axes.plot(
            row["drawn"],
            trace if is_p else np.where(np.isfinite(trace), trace, np.nan) - trace[-1],
            color=BLUE if row["converged"] else VERMILION,
            linestyle="-" if row["converged"] else "--",
            marker="." if len(trace) < 5 else None,
            linewidth=0.7,
            alpha=0.7,
            label=None if label in named else label,
        )
        named.add(label)
    if is_p:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
    else:
        for bound in (-tolerance, tolerance):
            axes.axhline(bound, color=GREY, linestyle=":", linewidth=0.8)
        axes.set_ylim(-5 * tolerance, 5 * tolerance)
    axes.legend(loc="upper right")
