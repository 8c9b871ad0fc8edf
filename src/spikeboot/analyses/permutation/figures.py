"""A data set with its null distribution, or its p-values over time; and all the tests."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.permutation.panels import null_label
from spikeboot.analyses.shared.general.findings import CLUSTERS_HAVE_NO_EDGES
from spikeboot.analyses.shared.general.labels import statistic_label
from spikeboot.analyses.shared.general.panels import (
    MOST_COMPONENTS,
    featured,
    measurement,
    plot_bins,
    plot_data,
    plot_ranked,
    save_featured,
    shortened,
)
from spikeboot.analyses.shared.general.text import phrase
from spikeboot.analyses.shared.general.time_courses import (
    plot_all_courses,
    shade_clusters,
    time_course_figure,
)
from spikeboot.analyses.shared.p_text import p_text
from spikeboot.analyses.shared.response_panels import add_key, plot_distribution
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import BLUE, GREY, INK, VERMILION, letter_panels, new_figure


def draw(data: AnalysisData, figures: FigureSet) -> None:
    settings = data.settings
    rows = data.rows(settings.name, recommended=True, status="ok")
    in_bins = rows["x"].notna().any()
    if len(rows) > MOST_COMPONENTS:
        figure = new_figure(height=3.2)
        panels = figure.subplots(1, 2, width_ratios=(1, 1) if in_bins else (2, 1))
        plot_ranked(panels[int(in_bins)], rows, settings, "p" if settings.max_t else "q")
        if in_bins:
            plot_all_courses(panels[0], data, rows)
        else:
            panels[1].hist(rows["p"], np.linspace(0, 1, 21), color=BLUE)
            panels[1].set(xlabel="p" + ", corrected by max-T" * settings.max_t, ylabel="Tests")
            panels[1].locator_params(axis="y", integer=True)
        letter_panels(panels)
        shown = ("every time course", "its peak") if in_bins else ("each estimate", "the p-values")
        caption, terms = "A: {}. B: {}.".format(*shown), rows["term"].dropna().unique()
        if len(terms) == 1 and " - " in terms[0]:
            caption += f" The comparison is {terms[0]}."
        figures.save(figure, "population", caption=caption)
    for key in featured(rows, figures, settings.neutral):
        own = data.rows(settings.name, recommended=True, status="ok", **key)
        own = own.sort_values("p", kind="stable").head(MOST_COMPONENTS)
        save_featured(figures, key, *(_time_course if in_bins else _one)(data, key, own))


def _one(data: AnalysisData, key: dict[str, Any], rows: pd.DataFrame) -> tuple[Figure, str]:
    rows = rows[:0] if data.settings.correction else rows  # a cluster has no null of one column
    figure = new_figure(min(7.2, 3.0 * (1 + len(rows))), 2.7)
    panels = figure.subplots(1, 1 + len(rows), squeeze=False)[0]
    plot_data(panels[0], measurement(data, key), data.settings)
    for axes, (_, row) in zip(panels[1:], rows.iterrows(), strict=True):
        plot_null(axes, data, row)
    add_key(figure, panels[1:])
    letter_panels(panels)
    nulls = ", and the statistic (line) against its values in the rearranged data"
    return figure, f"The data{nulls * bool(len(rows))}."


def _time_course(data: AnalysisData, key: dict[str, Any], rows: pd.DataFrame) -> tuple[Figure, str]:
    plot = _plot_clusters if data.settings.correction else plot_p_by_bin
    plots: list[Any] = [partial(plot, data=data, row=row) for _, row in rows.iterrows()]
    figure, caption = time_course_figure(data, key, plots)
    if data.settings.correction:
        return figure, f"{caption}the {phrase(data.settings)}. {CLUSTERS_HAVE_NO_EDGES}"
    return figure, f"{caption}each bin's p-value, alone and corrected by max-T."


def _plot_clusters(axes: Axes, data: AnalysisData, row: pd.Series) -> None:
    curve = data.curve(data.settings.name, **_labels(row))
    name = shortened(row["term"], 24) if pd.notna(row["term"]) else "estimate"
    plot_bins(axes, curve["estimate"], data.settings, color=INK, label=name)
    axes.set_ylabel(statistic_label(data.settings).replace(" (", "\n("))
    shade_clusters(axes, curve, row, data.settings)


def _labels(row: pd.Series) -> dict[str, Any]:
    return row[["recording", "unit", "group", "term"]].to_dict()


def plot_null(axes: Axes, data: AnalysisData, row: pd.Series) -> None:
    settings, labels = data.settings, _labels(row)
    label = null_label(settings)
    observed = data.curve(f"{settings.name}_observed", **labels)["x"].max()
    plot_distribution(axes, data.curve(f"{settings.name}_null", **labels), label, observed=observed)
    term = f"{shortened(row['term'], 26)}\n" if pd.notna(row["term"]) else ""
    axes.set_title(term + p_text(row) + ", max-T" * (row["variant"] == "max_t"))


def plot_p_by_bin(axes: Axes, data: AnalysisData, row: pd.Series) -> None:
    curves = data.curve(data.settings.name, **_labels(row))
    corrected = curves["variant"] == "max_t"
    for part, colour, label in (
        (curves[~corrected], GREY, "uncorrected"),
        (curves[corrected], BLUE, "max-T"),
    ):
        axes.plot(part["x"], part["p"], ".-", color=colour, ms=3, lw=0.8, label=label)
    axes.axhline(
        data.settings.alpha, color=VERMILION, lw=0.7, ls="--", label=f"p = {data.settings.alpha:g}"
    )
    axes.set_title(row["term"] if data.settings.predictors else "")
    axes.set(ylabel="p", yscale="log")
    axes.set_ylim(top=1.5)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
