"""The labels at each site, and the likelihood statistic under its two nulls."""

from itertools import cycle, product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from spikeboot.analyses.clustering.places import labelled_units
from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.shared.p_text import p_text
from spikeboot.analyses.shared.response_panels import add_key, plot_distribution
from spikeboot.names import natural_key
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import COLOURS, PALE, letter_panels, new_figure

CAPTION = (
    "A: the labelled units, a row a site; a grey bar joins units of one electrode. B, C: the "
    "sites' mean log-likelihood (line) against units drawn at random, and against whole "
    "electrodes permuted between sites. The lower it is, the more alike a site's units are."
)
_NULLS = {"log_likelihood": "Units redrawn", "log_likelihood_nested": "Electrodes permuted"}
_LEGEND_ENTRIES, _LEGEND_WIDTH = 12, 44
"""The width is in characters."""


def draw(data: AnalysisData, figures: FigureSet) -> None:
    if data.rows("log_likelihood").empty:  # one unit has no figure of its own
        return
    figures.save(clustering_figure(data), "population", caption=CAPTION)


def clustering_figure(data: AnalysisData) -> Figure:
    recordings = map(data.recording, data.metadata["recordings"])
    figure = new_figure(6.4, 4.0)
    grid = figure.add_gridspec(2, 2)
    panels = [figure.add_subplot(place) for place in (grid[:, 0], grid[0, 1], grid[1, 1])]
    _plot_sites(panels[0], labelled_units(recordings, data.summary, data.settings))
    for axes, (name, title) in zip(panels[1:], _NULLS.items(), strict=True):
        row, null = data.rows(name).iloc[0], data.curve(f"{name}_null")
        plot_distribution(axes, null, "Mean log-likelihood", observed=row["estimate"])
        axes.set_title(f"{title}: {p_text(row)}")
    add_key(figure, panels[1:])
    letter_panels(panels)
    return figure


def _plot_sites(axes: Axes, units: pd.DataFrame) -> None:
    keys = list(units.columns.intersection(["recording", "site"]))
    units = units.dropna(subset=[*keys, "label"])
    units = units.assign(row=units.groupby(keys, sort=False).ngroup() + 1)
    units = units.sort_values(
        list(units.columns.intersection(["electrode"])) or "row", kind="stable"
    )
    units = units.assign(column=units.groupby("row").cumcount() + 1)
    size = float(np.clip(130 / np.max(units[["row", "column"]].to_numpy(), initial=1), 1.5, 7))
    if "electrode" in units:
        ends = units.groupby(["row", "electrode"])["column"].agg(["min", "max"]).reset_index()
        ends = ends[ends["max"] > ends["min"]]
        axes.hlines(
            ends["row"],
            ends["min"],
            ends["max"],
            PALE,
            lw=min(1.5 * size, 130 / units["row"].max()),
            capstyle="round",
        )
    labels = sorted(units["label"].unique(), key=natural_key)
    for label, (marker, colour) in zip(labels, cycle(product("os^D", COLOURS))):
        chosen = units[units["label"] == label]
        axes.plot(chosen["column"], chosen["row"], marker, ms=size, mew=0, color=colour)
    columns = int(np.clip(_LEGEND_WIDTH // (6 + max(map(len, labels), default=0)), 1, 4))
    if 0 < len(labels) <= _LEGEND_ENTRIES:
        axes.legend(
            axes.lines,
            labels,
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=columns,
            markerscale=5 / size,
        )
    axes.set(xlabel="Unit at the site", ylabel="Site")
    axes.margins(x=0.1)
    axes.set_ylim(max(units["row"], default=1) + 0.7, 0.3)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
