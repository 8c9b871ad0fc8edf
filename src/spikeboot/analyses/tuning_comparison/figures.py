"""Two tuning curves of a unit with the permutation distributions, and the population's shifts."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.shared.p_text import p_text
from spikeboot.analyses.shared.response_panels import (
    Unit,
    add_key,
    add_raster,
    featured_units,
    from_spikes,
    grey_label,
    plot_distribution,
    response_label,
    save_unit,
    trials_by_level,
)
from spikeboot.analyses.tuning.figures import plot_polar_curve, plot_resultant
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import BLUE, GREY, VERMILION, letter_panels, new_figure

_LABEL, _SHORT = 32, 22
"""Characters that fit along a wide panel, and along a narrow one."""
_TESTS = {
    "resultant_distance": "Distance between resultants",
    "direction_difference": "Direction difference (°)",
    "concentration_difference": "Concentration difference",
}


def draw(data: AnalysisData, figures: FigureSet) -> None:
    _draw_population(data, figures)
    for unit in featured_units(data.rows("resultant_distance"), figures):
        caption = (
            "Tuning in each condition, with its resultant and confidence wedge; the bootstrap "
            "distribution of the shift, with its limits (dashed); and below, the three statistics "
            "(lines) against their null distributions."
        )
        save_unit(figures, _unit_figure(data, unit), unit, caption)


def _unit_figure(data: AnalysisData, unit: Unit) -> Figure:
    figure, spikes, panels = new_figure(7.2, 5.0), from_spikes(data, unit), []
    # Each row has its own margins, so that long names in one don't narrow the other.
    rows = figure.add_gridspec(2, 1, height_ratios=(2, 1))
    top, bottom = rows[0], rows[1]
    grid = top.subgridspec(1, 3, width_ratios=(5, 4, 3) if spikes else (1, 1, 1))
    if spikes:
        condition, levels = (
            data.settings.condition,
            list(data.rows("concentration", **unit)["term"]),
        )
        groups = trials_by_level(data, unit, condition, levels)
        panels.append(add_raster(figure, grid[0, 0], data, unit, groups, condition))
    polar = figure.add_subplot(grid[0, int(spikes) : 2], projection="polar")
    plot_both_curves(polar, data, unit)
    shift, row = figure.add_subplot(grid[0, 2]), data.rows("direction_shift", **unit).iloc[0]
    term = row["term"] if len(row["term"]) < _SHORT else row["term"].replace(" - ", " -\n", 1)
    plot_distribution(
        shift,
        data.curve("direction_shift_resampled", **unit),
        f"Shift (°),\n{term}",
        observed=row["estimate"],
        limits=(row["ci_low"], row["ci_high"]),
    )
    nulls = bottom.subgridspec(1, 3).subplots(squeeze=False)[0].tolist()
    plot_permutations(nulls, data, unit)
    add_key(figure, [shift, *nulls])
    letter_panels([*panels, polar, shift, *nulls])
    return figure


def plot_both_curves(axes: Axes, data: AnalysisData, unit: Unit) -> None:
    period, colours = data.settings.period, (BLUE, VERMILION)
    directions, lengths = (
        data.rows(name, **unit) for name in ("preferred_direction", "concentration")
    )
    for level, colour in zip(directions["term"], colours, strict=True):
        plot_polar_curve(axes, data.curve("tuning", term=level, **unit), period, colour)
    for side, colour in enumerate(colours):
        plot_resultant(axes, directions.iloc[side], lengths["estimate"].iloc[side], period, colour)
    axes.set_title(response_label(data, unit))
    levels = list(directions["term"])
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.1)}
    axes.legend(axes.lines[:2], levels, ncols=1 + (len("".join(levels)) < _SHORT), **place)


def plot_permutations(panels: Sequence[Axes], data: AnalysisData, unit: Unit) -> None:
    for axes, (name, label) in zip(panels, _TESTS.items(), strict=True):
        row = data.rows(name, **unit).iloc[0]
        plot_distribution(axes, data.curve(f"{name}_null", **unit), label, observed=row["estimate"])
        axes.set_title(p_text(row))


def _draw_population(data: AnalysisData, figures: FigureSet) -> None:
    alpha, period = data.settings.alpha, data.settings.period
    tests = data.rows("resultant_distance")
    changed = ((tests["q"] < alpha) & tests["quotable"]).to_numpy()
    figure = new_figure(7.2, 2.8)
    directions, lengths, shifts = figure.subplots(1, 3)
    colours = np.where(changed, BLUE, GREY)
    for axes, name, label in (
        (directions, "preferred_direction", "Direction, {} (°)"),
        (lengths, "concentration", "Concentration, {}"),
    ):
        rows = data.rows(name)
        first, second = rows["estimate"].to_numpy(dtype=float).reshape(-1, 2).T
        axes.axline((0, 0), slope=1, color=GREY, lw=0.6, zorder=0)
        axes.scatter(first, second, s=10, c=colours, lw=0)
        levels = (" or ".join(rows["term"].iloc[side::2].unique()) for side in (0, 1))
        first_label, second_label = (fill(label.format(level), _LABEL) for level in levels)
        axes.set(xlabel=first_label, ylabel=second_label)
    ticks = np.linspace(0, period, 5)
    directions.set(xticks=ticks, yticks=ticks, xlim=(0, period), ylim=(0, period))
    values = data.rows("direction_shift")["estimate"]
    shifts.hist(
        [values[members].dropna().to_numpy() for members in (changed, ~changed)],
        np.linspace(-period / 2, period / 2, 26),
        stacked=True,
        color=[BLUE, GREY],
        label=[
            f"tuning differs (q < {alpha:.3g})",
            grey_label(tests, alpha, "no difference found"),
        ],
    )
    shifts.set(xlabel="Shift of direction (°)", ylabel="Units", xticks=ticks - period / 2)
    shifts.locator_params(axis="y", integer=True)
    figure.legend(loc="outside upper right", ncols=2)
    letter_panels([directions, lengths, shifts])
    caption = (
        "Each unit's preferred direction (A) and concentration (B) in one condition against the "
        "other, with a line where they are equal. C: the first direction less the second."
    )
    figures.save(figure, "population", caption=caption)
