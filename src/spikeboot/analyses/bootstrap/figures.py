"""A data set with its resampled statistic, or its curve and band; and all the estimates."""

from typing import Any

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
from spikeboot.analyses.shared.response_panels import plot_distribution
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import BLUE, PALE, SKY, letter_panels, new_figure


def draw(data: AnalysisData, figures: FigureSet) -> None:
    rows = data.rows(data.settings.name, recommended=True, status="ok")
    if len(rows) > MOST_COMPONENTS:
        figure = new_figure(height=3.0)
        plot_ranked(figure.subplots(), rows, data.settings)
        peak = ", in the bin where it is farthest from zero," if rows["x"].notna().any() else ""
        caption = f"Each estimate{peak} with its {100 * data.settings.confidence:g}% limits."
        figures.save(figure, "population", caption=caption)
    for key in featured(rows, figures):
        _draw_one(data, key, figures)


def _draw_one(data: AnalysisData, key: dict[str, Any], figures: FigureSet) -> None:
    settings = data.settings
    rows = data.rows(settings.name, recommended=True, status="ok", **key).head(MOST_COMPONENTS)
    figure = new_figure(min(7.2, 3.0 * (1 + len(rows))), 2.7)
    panels = figure.subplots(1, 1 + len(rows))
    plot_data(panels[0], measurement(data, key), settings)
    caption = "The data, and the resampled values with the estimate (solid) and limits (dashed)."
    for axes, (_, row) in zip(panels[1:], rows.iterrows(), strict=True):
        labels = key | {"term": row["term"], "variant": row["variant"]}
        if pd.notna(row["x"]):
            plot_band(axes, data.curve(settings.name, **labels))
            time_axis(axes, settings)
            axes.set_ylabel(statistic_label(settings))
            caption = "The mean over trials, and the statistic with its limits and band."
        else:
            plot_resampled(axes, data, row)
            axes.set_title(row["term"] if pd.notna(row["term"]) else "")
    letter_panels(panels)
    save_featured(figures, figure, key, caption)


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
    for kind, colour, label in (("band", PALE, "simultaneous"), ("ci", SKY, "pointwise")):
        limits = curve[f"{kind}_low"], curve[f"{kind}_high"]
        axes.fill_between(curve["x"], *limits, color=colour, lw=0, label=label)
    axes.plot(curve["x"], curve["estimate"], color=BLUE)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, borderaxespad=0)
