"""Synchrony curves, the ANOVA's p-values, and the estimates of rho."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.shared.p_text import p_text
from spikeboot.methods.synchrony.curves import chance_level
from spikeboot.names import natural_key
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    PURPLE,
    SKY,
    VERMILION,
    letter_panels,
    new_figure,
)

EFFECTS = {
    "condition_effect": "Condition",
    "pair_effect": "Pair factor",
    "interaction": "Interaction",
}
TIME = "Time from the trial's start (s)"
INDEX = "Synchrony index (ICCSI)"
_CALIBRATED = ("index, calibrated test", SKY, "-")
_PREDICTOR: dict[str, Any] = {"linestyle": "--", "linewidth": 0.8}
_VARIANTS = {
    "f": ("F distribution", VERMILION, "-"),
    "direct": ("direct bootstrap", INK, "-"),
    "chi_square": ("χ² bootstrap", GREEN, "--"),
    "residual": ("residual bootstrap", ORANGE, "-"),
    "smoothed": ("smoothed bootstrap", PURPLE, "--"),
    "excess": ("excess, each window alone", BLUE, ":"),
    "trial_means": _CALIBRATED,
    "unit_permutation": _CALIBRATED,
    "units_and_trials": _CALIBRATED,
}
_DASHED = " Dashed lines are the shift predictor: what the units' responses alone would give."
_SMALLEST_P = 1e-5
_TITLE_LETTERS, _LEGEND_LINES = 78, 14
_MOST_PANELS = len(COLOURS)


def draw(data: AnalysisData, figures: FigureSet) -> None:
    pairs = data.rows("mean_iccsi").dropna(subset="estimate")
    excess = data.rows("mean_excess").dropna(subset="estimate")
    for recording in pairs["recording"].unique()[: max(1, figures.settings.max_units)]:
        _draw_levels(data, figures, recording)
        _draw_tests(data, figures, recording)
    means = (
        (excess if len(excess) else pairs)
        .groupby(["recording", "unit", "unit2"])["estimate"]
        .mean()
    )
    for key in means.nlargest(figures.settings.max_units).index:
        _draw_pair(data, figures, dict(zip(means.index.names, key, strict=True)))


def level_styles(data: AnalysisData, levels: pd.Series) -> dict[str, dict[str, Any]]:
    """Each level's colour and legend text. Differences of angle run from dark to light."""
    names = sorted(levels.dropna().unique(), key=natural_key)
    if not data.settings.pair_factor or data.settings.pair_factor.period is None:
        return {n: {"color": c, "label": n} for n, c in zip(names, COLOURS, strict=False)}
    shades = colormaps["viridis"](np.linspace(0, 0.9, len(names)))
    ordered = zip(sorted(names, key=float), shades, strict=True)
    return {name: {"color": shade, "label": f"{name}°"} for name, shade in ordered}


def _pair_factor(data: AnalysisData) -> str:
    factor = data.settings.pair_factor
    name = factor.column or "preferred direction"
    return f"Difference in {name}" if factor.period else f"Pairs by {name}"


def plot_chance(axes: Axes, data: AnalysisData) -> None:
    settings = data.settings
    chance = chance_level(settings.half_width, settings.max_lag, settings.near_lag)
    axes.axhline(chance, color=GREY, linestyle=":", linewidth=0.8, label="chance")


def _plot_line(axes: Axes, rows: pd.DataFrame, **style: Any) -> None:
    axes.plot(rows["x"], rows["estimate"], marker="o" if len(rows) == 1 else None, **style)


def _plot_key(axes: Axes, data: AnalysisData) -> None:
    """The lines that every figure of curves has."""
    axes.plot([], [], color=INK, label="shift predictor", **_PREDICTOR)
    plot_chance(axes, data)


def _draw_levels(data: AnalysisData, figures: FigureSet, recording: str) -> None:
    curves, predictors = (
        data.curve(name, recording=recording).fillna({"group": "All trials"})
        for name in ("iccsi_level", "shift_predictor_level")
    )
    if curves["estimate"].isna().all():
        return
    styles = level_styles(data, curves["term"])
    conditions = list(curves.groupby("group", sort=False))
    columns = min(3, len(conditions)) if styles else 1
    rows = -(-min(len(conditions), _MOST_PANELS) // columns) if styles else 1
    figure = new_figure(height=0.8 + 2.2 * rows)
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for index, (name, condition) in enumerate(conditions[:_MOST_PANELS]):
        predictor = predictors[predictors["group"] == name]
        if not styles:
            _plot_line(panels[0], condition, color=COLOURS[index], label=name)
            _plot_line(panels[0], predictor, color=COLOURS[index], **_PREDICTOR)
            panels[0].set_title(f"Mean over pairs ({recording})")
            continue
        for level, style in styles.items():
            _plot_line(panels[index], condition[condition["term"] == level], **style)
            own = predictor[predictor["term"] == level]
            _plot_line(panels[index], own, color=style["color"], **_PREDICTOR)
        column = data.settings.condition
        title = f"{column}: {name}" if column else str(name)
        panels[index].set_title(fill(title, _TITLE_LETTERS // columns), fontsize=8)
    for index, axes in enumerate(panels):
        _plot_key(axes, data)
        axes.set(xlabel=TIME, ylabel="" if index % columns else INDEX)
        axes.set_visible(index < len(conditions))
    title = fill(_pair_factor(data), 16) if styles else data.settings.condition
    key = panels[0].get_legend_handles_labels()
    ncols = -(-len(key[0]) // (_LEGEND_LINES * rows))
    figure.legend(*key, title=title, loc="outside right center", ncols=ncols)
    if len(panels) > 1:
        letter_panels(panels)
    caption = f"{recording}: synchrony averaged over trials and pairs, by condition"
    caption += " and level of the pair factor." if styles else "."
    caption += _DASHED + _shown(len(conditions))
    figures.save(figure, f"synchrony_{recording}", caption=caption, labels={"recording": recording})


def _shown(count: int) -> str:
    return f" The first {_MOST_PANELS} of {count} conditions are shown." * (count > _MOST_PANELS)


def _format_p(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(lambda p, _: np.format_float_positional(p, 6, trim="-")))
    axis.minorticks_off()


def plot_p_over_time(
    axes: Axes, rows: pd.DataFrame, alpha: float, variants: Sequence[str] = tuple(_VARIANTS)
) -> None:
    """One effect's rows: the listed variants, and the recommended one."""
    for variant in variants:
        label, colour, dashes = _VARIANTS[variant]
        if len(line := rows[rows["variant"] == variant]):
            axes.plot(line["x"], line["p"].clip(_SMALLEST_P), dashes, c=colour, lw=0.9, label=label)
    quoted = rows[rows["recommended"]]
    label = "excess, corrected over windows (recommended)"
    axes.plot(quoted["x"], quoted["p"].clip(_SMALLEST_P), ".-", c=BLUE, ms=3, lw=1.6, label=label)
    axes.axhline(alpha, color=GREY, linestyle=":", linewidth=0.8, label=f"p = {alpha:.2g}")
    lowest = max(_SMALLEST_P, min(alpha / 5, rows["p"].min()))
    axes.set(yscale="log", ylim=(lowest / 1.5, 1.5), ylabel="p")
    _format_p(axes.yaxis)


def plot_rho(axes: Axes, data: AnalysisData, recording: str) -> None:
    for index, (_, line) in enumerate(data.curve("rho", recording=recording).groupby("term")):
        _plot_line(axes, line, color=PALE, lw=0.7, label=None if index else "each projection")
    _plot_line(axes, data.rows("rho", recording=recording), color=INK, label="mean")
    axes.axhline(0.5, color=VERMILION, linestyle="--", linewidth=0.8, label="truncation")
    low, high = axes.dataLim.intervaly
    axes.set(ylabel="Estimate of ρ", ylim=(low - 0.03, high + 0.3 * (high - low + 0.1)))
    axes.legend(ncols=3, loc="upper right")


def _plot_whole_trial(axes: Axes, rows: pd.DataFrame, alpha: float) -> None:
    names = [
        "excess (recommended)" if quoted else _VARIANTS[variant][0]
        for variant, quoted in zip(rows["variant"], rows["recommended"], strict=True)
    ]
    at_floor = rows["p_at_floor"].fillna(False) | (rows["p"] < _SMALLEST_P)
    for place, (row, floor) in enumerate(zip(rows.itertuples(), at_floor, strict=True)):
        colour = BLUE if row.recommended else GREY
        face = colour if row.quotable else "white"
        p = np.maximum(rows["p"].iloc[place], _SMALLEST_P)
        axes.plot(p, place, "<" if floor else "o", color=colour, markerfacecolor=face)
    axes.set_yticks(range(len(names)), names)
    axes.axvline(alpha, color=GREY, linestyle=":", linewidth=0.8)
    axes.set(xscale="log", xlim=(_SMALLEST_P / 2, 2), xlabel="p", ylim=(len(names) - 0.5, -0.5))
    axes.set_xticks([1e-4, 1e-2, 1])
    _format_p(axes.xaxis)


def _marker_key(alpha: float) -> list[Line2D]:
    return [
        Line2D([], [], color=GREY, linestyle=":", linewidth=0.8, label=f"p = {alpha:.2g}"),
        Line2D([], [], color=GREY, linestyle="", marker="<", label="p is below this"),
        Line2D([], [], color=GREY, linestyle="", marker="o", mfc="white", label="not quotable"),
    ]


def _draw_tests(data: AnalysisData, figures: FigureSet, recording: str) -> None:
    tests = {title: data.rows(effect, recording=recording) for effect, title in EFFECTS.items()}
    tests = {title: rows for title, rows in tests.items() if rows["p"].notna().any()}
    if not tests:
        return
    alpha = data.settings.alpha
    if data.settings.anova_window is None:
        figure = new_figure(width=1.8 + 1.8 * len(tests), height=2.7)
        panels = figure.subplots(1, len(tests), sharey=True, squeeze=False)[0]
        for axes, rows in zip(panels, tests.values(), strict=True):
            _plot_whole_trial(axes, rows, alpha)
        figure.legend(handles=_marker_key(alpha), loc="outside upper center", ncols=3)
        tests = {
            f"{title}\n{p_text(rows[rows['recommended']].iloc[0])}": rows
            for title, rows in tests.items()
        }
        scope = "over the whole trial"
    else:
        count = len(tests) + int(data.rows("rho", recording=recording)["estimate"].notna().any())
        figure = new_figure(height=1.0 + 1.5 * count)
        panels = figure.subplots(count, 1, sharex=True, squeeze=False)[:, 0]
        for axes, rows in zip(panels, tests.values(), strict=False):
            plot_p_over_time(axes, rows, alpha)
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
        if count > len(tests):
            plot_rho(panels[-1], data, recording)
            panels[-1].set_title("Correlation of pairs that share a unit")
        panels[-1].set_xlabel("Window's centre (s from the trial's start)")
        scope = f"in windows of {data.settings.anova_window:g} s"
    for axes, title in zip(panels, tests, strict=False):
        axes.set_title(title)
    if len(panels) > 1:
        letter_panels(panels)
    caption = (
        f"{recording}: the functional ANOVA {scope}. The recommended test is of the excess over "
        "the shift predictor, and the paper's are of the index. The grey dotted line is "
        f"p = {alpha:.2g}. Any p under {_SMALLEST_P:.5f} is drawn at that value."
    )
    figures.save(figure, f"anova_{recording}", caption=caption, labels={"recording": recording})


def _draw_pair(data: AnalysisData, figures: FigureSet, pair: dict[str, str]) -> None:
    figure = new_figure(height=3.0)
    axes = figure.subplots()
    means, predictors, trials = (
        data.curve(name, **pair).fillna({"group": "All trials"})
        for name in ("iccsi_mean", "shift_predictor", "iccsi")
    )
    for (name, mean), colour in zip(means.groupby("group", sort=False), COLOURS, strict=False):
        for _, trial in trials[trials["group"] == name].groupby("trial"):
            _plot_line(axes, trial, color=colour, lw=0.4, alpha=0.3)
        _plot_line(axes, mean, color=colour, label=name, zorder=3)
        predictor = predictors[predictors["group"] == name]
        _plot_line(axes, predictor, color=colour, zorder=4, **_PREDICTOR)
    if len(trials):
        axes.plot([], [], color=INK, lw=0.4, alpha=0.3, label="single trials")
    _plot_key(axes, data)
    title = f"Units {pair['unit']} and {pair['unit2']} ({pair['recording']})"
    axes.set(title=fill(title, _TITLE_LETTERS), xlabel=TIME, ylabel=INDEX)
    figure.legend(title=data.settings.condition, loc="outside right center")
    caption = f"{title}, among the most synchronous pairs: each condition's mean"
    caption += " in bold, and its trials." if len(trials) else "."
    caption += _DASHED + _shown(means["group"].nunique())
    figures.save(figure, "_".join(pair.values()), caption=caption, kind="unit", labels=pair)
