"""A data set with its resampled statistic, or its curve and band; and all the estimates."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.shared.general.findings import CLUSTERS_HAVE_NO_EDGES
from spikeboot.analyses.shared.general.labels import statistic_label
from spikeboot.analyses.shared.general.panels import (
    MOST_COMPONENTS,
    featured,
    measurement,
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
from spikeboot.analyses.shared.response_panels import add_key, plot_distribution
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import BLUE, PALE, SKY, letter_panels, new_figure


def draw(data: AnalysisData, figures: FigureSet) -> None:
    settings = data.settings
    rows = data.rows(settings.name, recommended=True, status="ok")
    in_bins, level = rows["x"].notna().any(), f"{100 * settings.confidence:g}%"
    if len(rows) > MOST_COMPONENTS:
        figure = new_figure(height=3.2)
        panels = figure.subplots(1, 1 + in_bins, squeeze=False)[0]
        plot_ranked(panels[-1], rows, settings)
        caption = f"Each estimate, with its {level} limits."
        if in_bins:
            plot_all_courses(panels[0], data, rows)
            letter_panels(panels)
            caption = f"A: every time course. B: each one's peak, with the {level} band there."
        figures.save(figure, "population", caption=caption)
    for key in featured(rows, figures, settings.neutral):
        own = data.rows(settings.name, recommended=True, status="ok", **key).head(MOST_COMPONENTS)
        save_featured(figures, key, *(_time_course if in_bins else _one)(data, key, own))


def _one(data: AnalysisData, key: dict[str, Any], rows: pd.DataFrame) -> tuple[Figure, str]:
    figure = new_figure(min(7.2, 3.0 * (1 + len(rows))), 2.7)
    panels = figure.subplots(1, 1 + len(rows))
    plot_data(panels[0], measurement(data, key), data.settings)
    for axes, (_, row) in zip(panels[1:], rows.iterrows(), strict=True):
        plot_resampled(axes, data, row)
        axes.set_title(shortened(row["term"], 60 // len(panels)) if pd.notna(row["term"]) else "")
    add_key(figure, panels[1:])
    letter_panels(panels)
    return (
        figure,
        "The data, and the resampled values with the estimate (solid) and limits (dashed).",
    )


def _time_course(data: AnalysisData, key: dict[str, Any], rows: pd.DataFrame) -> tuple[Figure, str]:
    settings, row = data.settings, rows.iloc[0]
    curve = data.curve(settings.name, **key, term=row["term"], variant=row["variant"])

    def plot(axes: Axes) -> None:
        plot_band(axes, curve)
        axes.set_ylabel(statistic_label(settings).replace(" (", "\n("))
        if settings.correction:
            shade_clusters(axes, curve, row, settings)

    figure, caption = time_course_figure(data, key, [plot])
    caption += (
        f"the {phrase(settings)}, with {100 * settings.confidence:g}% limits for each bin alone, "
        "and for all bins at once."
    )
    return figure, caption + f" {CLUSTERS_HAVE_NO_EDGES}" * bool(settings.correction)


def plot_resampled(axes: Axes, data: AnalysisData, row: pd.Series) -> None:
    labels = row[["recording", "unit", "group", "term", "variant"]].to_dict()
    plot_distribution(
        axes,
        data.curve(f"{data.settings.name}_resampled", **labels),
        statistic_label(data.settings),
        observed=row["estimate"],
        limits=(row["ci_low"], row["ci_high"]),
    )


def plot_band(axes: Axes, curve: pd.DataFrame) -> None:
    for kind, colour, label in (("band", PALE, "all-bin limits"), ("ci", SKY, "one-bin limits")):
        limits = curve[f"{kind}_low"], curve[f"{kind}_high"]
        axes.fill_between(curve["x"], *limits, color=colour, lw=0, label=label)
    axes.plot(curve["x"], curve["estimate"], color=BLUE, label="estimate")
    axes.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, columnspacing=1, borderaxespad=0
    )
