"""A data set with its null distribution, or its p-values over time; and all the tests."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.shared.general.panels import (
    MOST_COMPONENTS,
    featured,
    measurement,
    plot_data,
    plot_ranked,
    save_featured,
    statistic_label,
    time_axis,
)
from spikeboot.analyses.shared.response_panels import p_text, plot_distribution
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import BLUE, GREY, VERMILION, letter_panels, new_figure


def draw(data: AnalysisData, figures: FigureSet) -> None:
    settings = data.settings
    rows = data.rows(settings.name, recommended=True, status="ok")
    if len(rows) > MOST_COMPONENTS:
        figure = new_figure(height=3.0)
        panels = figure.subplots(1, 2, width_ratios=(2, 1))
        plot_ranked(panels[0], rows, settings, "p" if settings.max_t else "q")
        panels[1].hist(rows["p"], np.linspace(0, 1, 21), color=BLUE)
        panels[1].set(xlabel="p, corrected by max-T" if settings.max_t else "p", ylabel="Tests")
        panels[1].locator_params(axis="y", integer=True)
        letter_panels(panels)
        figures.save(figure, "population", caption="A: each estimate. B: the p-values.")
    for key in featured(rows, figures):
        _draw_one(data, key, figures)


def _draw_one(data: AnalysisData, key: dict[str, Any], figures: FigureSet) -> None:
    rows = data.rows(data.settings.name, recommended=True, status="ok", **key)
    rows = rows.sort_values("p", kind="stable").head(MOST_COMPONENTS)
    figure = new_figure(min(7.2, 3.0 * (1 + len(rows))), 2.7)
    panels = figure.subplots(1, 1 + len(rows))
    plot_data(panels[0], measurement(data, key), data.settings)
    for axes, (_, row) in zip(panels[1:], rows.iterrows(), strict=True):
        (plot_null if pd.isna(row["x"]) else plot_p_by_bin)(axes, data, row)
    letter_panels(panels)
    caption = "The data, and the statistic (line) against its values in the rearranged data."
    if rows["x"].notna().any():
        caption = "The mean over trials, and each bin's p-value, alone and corrected by max-T."
    save_featured(figures, figure, key, caption)


def _labels(row: pd.Series) -> dict[str, Any]:
    return row[["recording", "unit", "group", "term"]].to_dict()


def plot_null(axes: Axes, data: AnalysisData, row: pd.Series) -> None:
    settings, labels = data.settings, _labels(row)
    label = statistic_label(settings)
    if settings.pieces:
        label = "Studentised statistic"
    elif settings.studentise and settings.statistic != "hotelling_t2":
        label = "Studentised statistic" + ", unsigned" * (settings.alternative == "two-sided")
    elif settings.statistic == "slope":
        label = "Correlation of x with the null model's residuals"
    elif settings.null_value:
        label += f" − {settings.null_value:g}"
    observed = data.curve(f"{settings.name}_observed", **labels)["x"].max()
    plot_distribution(axes, data.curve(f"{settings.name}_null", **labels), label, observed=observed)
    parts = [row["term"], p_text(row["p"]), "max-T" if row["variant"] == "max_t" else None]
    axes.set_title(", ".join(part for part in parts if pd.notna(part)))


def plot_p_by_bin(axes: Axes, data: AnalysisData, row: pd.Series) -> None:
    curves = data.curve(data.settings.name, **_labels(row))
    corrected = curves["variant"] == "max_t"
    for part, colour, label in (
        (curves[~corrected], GREY, "alone"),
        (curves[corrected], BLUE, "max-T"),
    ):
        axes.plot(part["x"], part["p"], ".-", color=colour, ms=3, lw=0.8, label=label)
    axes.axhline(data.settings.alpha, color=VERMILION, lw=0.7, ls="--")
    time_axis(axes, data.settings)
    axes.set(ylabel="p", yscale="log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, borderaxespad=0)
