"""Rate maps: all the units together, and single units with their spikes, halves and nulls."""

from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.patches import Circle

from spikeboot.analyses.core.finished import AnalysisData, strongest
from spikeboot.analyses.rate_map.run import HALVES
from spikeboot.analyses.rate_map.text import axis_name
from spikeboot.analyses.rate_map.variables import Variable, variable_of
from spikeboot.analyses.shared.p_text import p_text
from spikeboot.arrays import Floats
from spikeboot.methods.rate_map import Behaviour
from spikeboot.methods.rate_map.grid import Autocorrelator
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    VERMILION,
    letter_panels,
    new_figure,
)

_RATE = "Rate (spikes/s)"
_NULLS = {
    "spatial_information": "Information (bits/spike)",
    "stability": "Stability (r)",
    "vector_length": "Vector length",
    "speed_score": "Speed score, unsigned",
    "grid_score": "Grid score",
}
_MOST_RECORDINGS, _MOST_NAMED, _MOST_MAPS, _MAPS_A_ROW = 4, 40, 24, 6
_MOST_PATH_POINTS = 30_000


def draw(data: AnalysisData, figures: FigureSet) -> None:
    # Many units share the least p that the shifts allow, so the clearest of them go first.
    excess = data.rows("excess_information")[["recording", "unit", "estimate"]]
    rows = data.rows("spatial_information", status="ok")
    rows = rows.merge(excess, on=["recording", "unit"], suffixes=("", "_excess"))
    rows = rows.sort_values(["p", "estimate_excess"], ascending=[True, False])
    for recording in rows["recording"].unique()[:_MOST_RECORDINGS]:
        _population(data, rows[rows["recording"] == recording], figures)
    variables: dict[str, Variable] = {}
    for unit in strongest(rows, ("recording", "unit"), figures.settings.max_units):
        if (name := unit["recording"]) not in variables:
            variables[name] = variable_of(data.recording(name), data.settings)
        _unit(data, unit, variables[name].for_unit(unit["unit"]), figures)


def _image(axes: Axes, curve: pd.DataFrame, top: float | None = None) -> QuadMesh:
    rates = curve.pivot(index="y", columns="x", values="estimate")
    axes.set_aspect("equal")
    return axes.pcolormesh(rates.columns, rates.index, rates, vmin=0, vmax=top, rasterized=True)


def _population(data: AnalysisData, rows: pd.DataFrame, figures: FigureSet) -> None:
    recording = rows["recording"].iloc[0]
    curves = data.curve("rate_map", recording=recording, status="ok")
    found = rows.loc[rows["quotable"] & (rows["q"] < data.settings.alpha), "unit"].tolist()
    marked = f"A star marks significant information (q < {data.settings.alpha:.3g})."
    names = {unit: unit + "*" * (unit in found) for unit in rows["unit"]}
    if curves["y"].notna().any():
        units = list(names)[:_MOST_MAPS]
        columns = min(len(units), _MAPS_A_ROW)
        lines = -(-len(units) // columns)
        figure = new_figure(width=max(1.2 * columns, 2.4), height=0.3 + 1.55 * lines)
        panels = figure.subplots(lines, columns, squeeze=False).ravel()
        for axes, unit in zip(panels, units, strict=False):
            own = curves[curves["unit"] == unit]
            _image(axes, own)
            axes.set_title(
                f"{fill(names[unit], 16)}\n{own['estimate'].max():.3g} spikes/s", fontsize=7
            )
        for axes in panels:
            axes.set_axis_off()
        caption = (
            f"The maps of the {len(units)} units of {recording} with the smallest p, each from 0 "
            f"(dark) to the peak rate above it. Unvisited bins are white. {marked}"
        )
    else:
        rates = curves.pivot(index="unit", columns="x", values="estimate").loc[list(names)]
        rates = rates.loc[rates.idxmax(axis=1).sort_values(kind="stable").index]
        figure = new_figure(width=4.5, height=max(2.2, 1.6 + 0.09 * min(len(rates), _MOST_NAMED)))
        axes, places = figure.subplots(), np.arange(len(rates))
        shares = rates.div(rates.max(axis=1), axis=0)
        edges = np.arange(len(rates) + 1) - 0.5
        half = (rates.columns[1] - rates.columns[0]) / 2
        sides = np.append(rates.columns - half, rates.columns[-1] + half)
        image = axes.pcolormesh(sides, edges, shares, vmin=0, vmax=1, rasterized=True)
        if len(rates) <= _MOST_NAMED:
            axes.set_yticks(places, [names[unit] for unit in rates.index], fontsize=6)
        axes.set(xlabel=axis_name(data.settings), ylabel="Unit")
        figure.colorbar(image, label="Rate / its peak")
        caption = (
            f"Every tested unit of {recording}, in order of the place of its peak. Such an order "
            f"draws a diagonal even through noise. {marked * (len(rates) <= _MOST_NAMED)}"
        )
    figures.save(figure, f"maps_{recording}", caption=caption.strip())


def _unit(data: AnalysisData, unit: dict[str, Any], binned: Behaviour, figures: FigureSet) -> None:
    tested = [name for name in _NULLS if len(data.rows(name, status="ok", **unit))]
    is_flat = len(binned.shape) == 1
    figure = new_figure(height=4.6 if is_flat else 7.2)
    heights = [1.3, 1] if is_flat else [2.5, 1.6, 1.15]
    strips = figure.add_gridspec(len(heights), 1, height_ratios=heights)

    def strip(index: int, count: int) -> list[Axes]:
        cells = strips[index].subgridspec(1, count)
        return [figure.add_subplot(cells[column]) for column in range(count)]

    panels = strip(0, 2)
    _plot_spikes(panels[0], data, unit, binned)
    if is_flat:
        _plot_curve(panels[1], data, unit, binned)
        shown = (
            "A: the variable in the time that was used, with the spikes. B: the map and those of "
            "its halves; a bar is the field's width, about its centre with limits."
        )
    else:
        panels += strip(1, 2 + ("grid_score" in tested))
        _plot_maps(panels[1:], data, unit, binned)
        shown = (
            "A: the path in the time that was used, with the spikes. B: the map, white where "
            "unvisited; a circle has the field's centre and area. C, D: its halves, on one scale."
        ) + " E: its autocorrelogram." * ("grid_score" in tested)
    nulls = strip(-1, len(tested))
    for axes, statistic in zip(nulls, tested, strict=True):
        _plot_null(axes, data, statistic, unit)
    nulls[0].set_ylabel("Share of shifts")
    figure.legend(*nulls[0].get_legend_handles_labels(), loc="outside lower left", ncols=2)
    letter_panels([*panels, *nulls])
    title = f"Unit {unit['unit']} ({unit['recording']})"
    figure.suptitle(title)
    caption = f"{title}. {shown} Below: each statistic (line) against shifts of the whole time."
    figures.save(figure, "_".join(unit.values()), caption=caption, kind="unit", labels=unit)


def _plot_spikes(axes: Axes, data: AnalysisData, unit: dict[str, Any], binned: Behaviour) -> None:
    frames, is_flat = binned.frames, len(binned.shape) == 1
    points = np.column_stack([frames.times, frames.values]) if is_flat else frames.values
    breaks = frames.starts[1:] > frames.stops[:-1]
    if binned.period:
        breaks |= np.abs(np.diff(frames.values[:, 0])) > binned.period / 2
    drawn = np.arange(0, len(frames), -(-len(frames) // _MOST_PATH_POINTS))
    gaps = np.flatnonzero(np.diff(np.r_[0, breaks.cumsum()][drawn])) + 1
    axes.plot(
        *np.insert(points[drawn], gaps, np.nan, axis=0).T, color=PALE, lw=0.5, rasterized=True
    )
    frame, used = frames.holding(data.recording(unit["recording"]).observed_spikes(unit["unit"]))
    size = 2.0 if used.sum() < 2000 else 1.0
    axes.plot(*points[frame[used]].T, ".", color=VERMILION, ms=size, mew=0, rasterized=True)
    axes.set_title(f"{used.sum():,} spikes in {binned.occupancy.sum():,.0f} s")
    if is_flat:
        axes.set(xlabel="Time (s)", ylabel=axis_name(data.settings))
    else:
        axes.set(xlabel="x (tracking units)", ylabel="y (tracking units)", aspect="equal")


def _field(data: AnalysisData, unit: dict[str, Any]) -> tuple[pd.DataFrame, Floats]:
    """The centre's rows and the width, which are empty without a field."""
    widths = data.rows("field_width", status="ok", **unit)["estimate"].to_numpy()
    return data.rows("field_centre", status="ok", **unit), widths


def _plot_curve(axes: Axes, data: AnalysisData, unit: dict[str, Any], binned: Behaviour) -> None:
    for term, colour in zip(HALVES, (ORANGE, GREEN), strict=True):
        half = data.curve("half_map", term=term, **unit)
        axes.plot(half["x"], half["estimate"], color=colour, lw=0.8, label=f"{term.title()} half")
    curve = data.curve("rate_map", **unit)
    axes.plot(curve["x"], curve["estimate"], ".-", color=INK, ms=2, label="Whole map")
    top = axes.get_ylim()[1]
    centres, widths = _field(data, unit)
    for row, width in zip(centres.itertuples(), widths, strict=True):
        reach = np.array([[row.estimate - row.ci_low], [row.ci_high - row.estimate]])
        turns = np.array([-1, 0, 1]) * binned.period if binned.period else np.zeros(1)
        for centre in row.estimate + turns:
            axes.plot([centre - width / 2, centre + width / 2], [top, top], color=PALE, lw=5)
            limits = reach % binned.period if binned.period else reach.clip(0)
            axes.errorbar(centre, top, xerr=limits, color=BLUE, marker="o", ms=3)
        axes.plot([], [], "o-", color=BLUE, ms=3, label="Field's centre")
        axes.plot([], [], color=PALE, lw=5, label="Its width")
    axes.set(xlabel=axis_name(data.settings), ylabel=_RATE, xlim=binned.edges[0][[0, -1]])
    axes.set_ylim(0, 1.06 * top)
    if binned.period == 360:
        axes.set_xticks(np.arange(0, 361, 90))
    axes.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, borderaxespad=0.2, columnspacing=1
    )


def _plot_maps(
    panels: list[Axes], data: AnalysisData, unit: dict[str, Any], binned: Behaviour
) -> None:
    curve, (whole, *rest) = data.curve("rate_map", **unit), panels
    whole.figure.colorbar(_image(whole, curve), ax=whole, label=_RATE)
    whole.set(title="Whole map", xlabel="x (tracking units)")
    centres, widths = _field(data, unit)
    for width in widths:
        whole.add_artist(Circle(tuple(centres["estimate"]), width / 2, fill=False, ec=VERMILION))
    halves = data.curve("half_map", **unit)
    for axes, term in zip(rest, HALVES, strict=False):
        image = _image(axes, halves[halves["term"] == term], halves["estimate"].max())
        axes.set(title=f"{term.title()} half", xticks=[], yticks=[])
        axes.spines[:].set_visible(False)
    whole.figure.colorbar(image, ax=rest[1], label=_RATE, shrink=0.8)
    for axes in rest[2:]:
        rates = curve["estimate"].to_numpy(float).reshape(binned.shape)
        r = Autocorrelator(np.isfinite(rates))(rates[None])[0]
        x, y = ((np.arange(n) - n // 2) * w for n, w in zip(r.shape, binned.widths, strict=True))
        image = axes.pcolormesh(x, y, r.T, cmap="RdBu_r", vmin=-1, vmax=1, rasterized=True)
        axes.set(title="Autocorrelogram", xlabel="Lag (tracking units)", aspect="equal")
        whole.figure.colorbar(image, ax=axes, label="r", shrink=0.8)


def _plot_null(axes: Axes, data: AnalysisData, statistic: str, unit: dict[str, Any]) -> None:
    null, row = data.curve(statistic, **unit), data.rows(statistic, **unit).iloc[0]
    axes.fill_between(null["x"], null["estimate"], step="mid", color=GREY, lw=0, label="Shifted")
    value = abs(row["estimate"]) if statistic == "speed_score" else row["estimate"]
    axes.axvline(value, color=VERMILION, label="Recorded")
    title = f"{row['estimate']:.2f}, {p_text(row)}"
    axes.set(xlabel=_NULLS[statistic], title=title, ylim=(0, None))
