"""Tuning curves with their confidence wedges, and the population's preferred directions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.shared.p_text import p_text
from spikeboot.analyses.shared.response_panels import (
    Unit,
    add_key,
    add_raster,
    featured_units,
    from_spikes,
    grey_label,
    ordered_colours,
    plot_distribution,
    response_label,
    save_unit,
    unit_trials,
)
from spikeboot.analyses.tuning.directions import trial_directions
from spikeboot.arrays import Bools, Floats
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import BLUE, GREY, PALE, letter_panels, new_figure

_SHAPE = {
    "tuning_width": ("Half-width", "{:.0f}°"),
    "direction_selectivity": ("DSI", "{:.2f}"),
    "orientation_selectivity": ("OSI", "{:.2f}"),
}


def draw(data: AnalysisData, figures: FigureSet) -> None:
    _draw_population(data, figures)
    for unit in featured_units(data.rows("concentration"), figures):
        caption = (
            "The tuning curve with its limits; the line from the centre is the resultant, as a "
            "share of the radius, and the wedge its confidence interval. Below it are the width, "
            "and the indices of direction and orientation selectivity. Histograms are the "
            "bootstrap distributions, with the estimate (solid) and its limits (dashed)."
        )
        save_unit(figures, _unit_figure(data, unit), unit, caption)


def _unit_figure(data: AnalysisData, unit: Unit) -> Figure:
    spikes = from_spikes(data, unit)
    figure = new_figure(7.2 if spikes else 5.4, 4.2)
    grid, panels = (
        figure.add_gridspec(2, 2 + spikes, width_ratios=[4] * (1 + spikes) + [3], wspace=0.1),
        [],
    )
    if spikes:
        groups = _trials_by_direction(data, unit)
        colours = ordered_colours(len(groups))
        panels.append(
            add_raster(figure, grid[:, 0], data, unit, groups, "Direction (°)", colours=colours)
        )
    polar = figure.add_subplot(grid[:, -2], projection="polar")
    direction, length = (
        data.rows(name, **unit).iloc[0] for name in ("preferred_direction", "concentration")
    )
    period = data.settings.period
    plot_polar_curve(polar, data.curve("tuning", **unit), period)
    plot_resultant(polar, direction, length["estimate"], period)
    polar.set_title(response_label(data, unit))
    polar.set_xlabel("\n".join([f"{length['n']} trials, {p_text(length)}", *_shape(data, unit)]))
    histograms = [figure.add_subplot(grid[row, -1]) for row in (0, 1)]
    plot_bootstraps(histograms[0], histograms[1], data, unit)
    add_key(figure, [polar, *histograms])
    letter_panels([*panels, polar, *histograms])
    return figure


def _shape(data: AnalysisData, unit: Unit) -> Iterator[str]:
    for name, (label, style) in _SHAPE.items():
        for row in data.rows(name, **unit).query("quotable").dropna(subset="ci_low").itertuples():
            value, low, high = map(style.format, (row.estimate, row.ci_low, row.ci_high))
            yield f"{label} {value} ({low} to {high})"


def _trials_by_direction(data: AnalysisData, unit: Unit) -> dict[str, Bools]:
    angles = trial_directions(data.recording(unit["recording"]), data.settings).round(1)
    angles = np.where(unit_trials(data, unit), angles, np.nan)
    return {f"{angle:g}": angles == angle for angle in np.unique(angles[~np.isnan(angles)])}


def plot_bootstraps(first: Axes, second: Axes, data: AnalysisData, unit: Unit) -> None:
    row, period = data.rows("preferred_direction", **unit).iloc[0], data.settings.period
    centre, limits = row["estimate"], row[["ci_low", "ci_high"]].to_numpy(dtype=float)
    limits = centre + (limits - centre + period / 2) % period - period / 2
    curve = data.curve("preferred_direction_resampled", **unit)
    plot_distribution(first, curve, "Preferred direction (°)", observed=centre, limits=limits)
    first.xaxis.set_major_formatter(lambda angle, _: f"{angle % period:g}")
    row, curve = (
        data.rows("concentration", **unit).iloc[0],
        data.curve("concentration_resampled", **unit),
    )
    limits = row[["ci_low", "ci_high"]].to_numpy(dtype=float)
    plot_distribution(second, curve, "Concentration", observed=row["estimate"], limits=limits)


def _radians(angles: Any, period: float) -> Floats:
    """One period fills the circle, so orientations are drawn doubled."""
    return np.asarray(angles, dtype=float) * 2 * np.pi / period


def _style_polar(axes: Any, period: float) -> None:
    angles = np.arange(4) * period / 4
    axes.set_xticks(_radians(angles, period), [f"{angle:g}°" for angle in angles])
    axes.tick_params(pad=2)
    axes.tick_params(axis="y", labelsize=6, labelcolor=GREY)
    low, high = axes.get_ylim()
    axes.set_yticks([tick for tick in MaxNLocator(4).tick_values(low, high) if low < tick < high])
    axes.set_rlabel_position(67.5)
    axes.grid(color=PALE, lw=0.5)
    axes.spines["polar"].set_color(GREY)


def plot_polar_curve(axes: Axes, curve: pd.DataFrame, period: float, colour: str = BLUE) -> None:
    closed = pd.concat([curve, curve.head(1)])
    theta = _radians(closed["x"], period)
    axes.plot(theta, closed["estimate"], "o-", ms=2.5, color=colour)
    axes.vlines(theta, closed["ci_low"], closed["ci_high"], color=colour, lw=0.8)
    values = curve[["estimate", "ci_low", "ci_high"]].to_numpy()
    low, high = axes.get_ylim() if len(axes.lines) > 1 else (0, 0)
    axes.set_ylim(min(low, np.nanmin(values)), max(high, 1.05 * np.nanmax(values)))
    _style_polar(axes, period)


def plot_resultant(
    axes: Axes, direction: pd.Series, length: float, period: float, colour: str = BLUE
) -> None:
    """Call it after the curves: it is drawn against the radius they have set."""
    centre, rim = axes.get_ylim()
    tip = centre + (rim - centre) * (1 if np.isnan(length) else min(length, 1))
    angle = _radians([direction["estimate"]] * 2, period)
    axes.plot(angle, [centre, tip], color=colour, lw=2.2, label="resultant")
    if not pd.isna(direction["ci_low"]):
        width = (direction["ci_high"] - direction["ci_low"]) % period
        arc = _radians(direction["ci_low"] + np.linspace(0, width, 60), period)
        axes.fill_between(
            arc, centre, rim, color=colour, alpha=0.18, lw=0, label="resultant's limits"
        )
    axes.set_ylim(centre, rim)


def _draw_population(data: AnalysisData, figures: FigureSet) -> None:
    rows = data.rows("concentration").assign(
        direction=data.rows("preferred_direction")["estimate"].to_numpy()
    )
    alpha, period = data.settings.alpha, data.settings.period
    tuned = (rows["q"] < alpha) & rows["quotable"]
    figure = new_figure(7.2, 2.8)
    polar = figure.add_subplot(1, 3, 1, projection="polar")
    directions, lengths = figure.add_subplot(1, 3, 2), figure.add_subplot(1, 3, 3)
    classes = {
        f"tuned (q < {alpha:.3g})": (rows[tuned], BLUE),
        grey_label(rows, alpha, "not tuned"): (rows[~tuned], GREY),
    }
    for units, colour in reversed(classes.values()):
        polar.plot(_radians(units["direction"], period), units["estimate"], ".", color=colour, ms=4)
    polar.set(
        title="Concentration by direction", ylim=(0, 1.1 * np.nanmax([0.1, *rows["estimate"]]))
    )
    _style_polar(polar, period)
    directions.hist(
        rows["direction"][tuned].dropna(),
        np.linspace(0, period, 13).tolist(),
        color=BLUE,
        ec="white",
    )
    directions.set(xlabel="Preferred direction (°)", ylabel="Tuned units")
    directions.set_xticks(np.linspace(0, period, 5))
    values = [units["estimate"].dropna().to_numpy() for units, _ in classes.values()]
    edges = np.linspace(0, np.concatenate(values).max(initial=0.1), 16).tolist()
    lengths.hist(values, edges, stacked=True, color=[BLUE, GREY], label=list(classes))
    lengths.set(xlabel="Concentration", ylabel="Units")
    lengths.legend(loc="lower center", bbox_to_anchor=(0.55, 1))
    for axes in (directions, lengths):
        axes.locator_params(axis="y", integer=True)
    letter_panels([polar, directions, lengths])
    caption = (
        "A: each unit's preferred direction, at a radius that is its concentration. B: preferred "
        "directions of the tuned units. C: concentrations of all units."
    )
    figures.save(figure, "population", caption=caption)
