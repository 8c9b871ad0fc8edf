"""Place fields: every unit's at each time, and single units with their bounds."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from spikeboot.analyses.core.finished import AnalysisData, strongest
from spikeboot.analyses.place_field.observed import observed_part
from spikeboot.analyses.place_field.run import paths
from spikeboot.analyses.shared.p_text import p_text
from spikeboot.methods.place_field import Trajectory
from spikeboot.methods.place_field.fit import Train
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.fit_checks import plot_ks
from spikeboot.plotting.style import COLOURS, GREY, INK, PALE, letter_panels, new_figure

POSITION = "Position (tracking units)"
_KEYS = ("recording", "unit", "group")
_MOST_TIMES = 4
_MOST_PATH_POINTS = 20_000
_MOST_NAMED = 40


def draw(data: AnalysisData, figures: FigureSet) -> None:
    fitted = data.rows("ks", status="ok")
    several = fitted[fitted.duplicated(["recording", "group"])]
    for where in several[["recording", "group"]].drop_duplicates().head(4).to_dict("records"):
        _population(data, where, figures)
    changes = data.rows("spatial_change", recommended=True, status="ok")
    ranked = changes if len(changes) else fitted.assign(p=-fitted["n"])
    for unit in strongest(ranked, _KEYS, figures.settings.max_units):
        _unit(data, unit, figures)


def _named(labels: dict[str, Any]) -> dict[str, str]:
    return {key: value for key, value in labels.items() if not pd.isna(value)}


def _times(curves: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """The curve of each time, or of a few that are evenly spread, by `term`."""
    each = [(str(term), curve) for term, curve in curves.groupby("term", sort=False)]
    return [
        each[i] for i in np.unique(np.linspace(0, len(each) - 1, _MOST_TIMES).round().astype(int))
    ]


def _population(data: AnalysisData, where: dict[str, Any], figures: FigureSet) -> None:
    times = _times(data.curve("spatial", status="ok", **where))
    maps = {term: c.pivot(index="unit", columns="x", values="estimate") for term, c in times}
    first = next(iter(maps.values()))
    peaks = np.max([rates.max(axis=1) for rates in maps.values()], axis=0).clip(1e-9)[:, None]
    order = np.argsort(sum(rates.to_numpy() for rates in maps.values()).argmax(axis=1))
    figure = new_figure(height=1.8 + 0.09 * min(len(first), _MOST_NAMED))
    panels = figure.subplots(1, len(maps), sharey=True, squeeze=False)[0]
    rows = np.arange(len(first))
    for axes, (term, rates) in zip(panels, maps.items(), strict=True):
        shares = (rates.to_numpy() / peaks)[order]
        image = axes.pcolormesh(rates.columns, rows, shares, vmin=0, vmax=1, rasterized=True)
        axes.set(title=f"At {term} s", xlabel=POSITION)
    if len(first) <= _MOST_NAMED:
        panels[0].set_yticks(rows, first.index[order], fontsize=6)
    panels[0].set_ylabel("Unit")
    figure.colorbar(image, ax=panels, label="Rate over the unit's peak")
    letter_panels(panels)
    names = _named(where).values()
    caption = f"Every fitted field ({', '.join(names)}), in order of the place of its peak."
    figures.save(figure, "_".join(["fields", *names]), caption=caption)


def _unit(data: AnalysisData, unit: dict[str, Any], figures: FigureSet) -> None:
    figure, labels = new_figure(height=4.8), _named(unit)
    panels = figure.subplot_mosaic("AAAABB\nCCCDDD")
    plot_run(panels["A"], data, unit)
    plot_ks(panels["B"], data.curve("ks", **unit))
    panels["B"].set_title(f"KS plot: {p_text(data.rows('ks', **unit).iloc[0])}")
    for axes, spline in ((panels["C"], "spatial"), (panels["D"], "temporal")):
        plot_spline(axes, data, spline, unit)
        tests = data.rows(f"{spline}_change", recommended=True, status="ok", **unit)
        if len(tests):
            least = p_text(tests.sort_values("p").iloc[0])
            axes.set_title(f"Change: {'least ' * (len(tests) > 1)}{least}")
    panels["C"].legend()
    letter_panels(panels.values())
    title = f"Unit {unit['unit']} ({', '.join(v for k, v in labels.items() if k != 'unit')})"
    figure.suptitle(title, wrap=True)
    caption = (
        f"{title}. A: the path, with the spikes that were modelled and the chosen times. B: the KS "
        "plot, a check of the model's fit. C: the field at those times. D: how the time since the "
        f"last spike scales the rate. Shading gives {100 * data.settings.confidence:g}% limits for "
        "each point alone."
    )
    figures.save(figure, "_".join(labels.values()), caption=caption, kind="unit", labels=labels)


def path_of(data: AnalysisData, unit: dict[str, Any], **changed: Any) -> Trajectory:
    settings = data.settings.model_copy(update=changed)
    groups = dict(paths(data.recording(unit["recording"]).position, settings))
    return groups.get(None) or groups[unit["group"]]


def plot_run(axes: Axes, data: AnalysisData, unit: dict[str, Any]) -> None:
    """Position against time, with the modelled spikes and a line at each chosen time."""
    path = path_of(data, unit)
    width = max(path.bin_width, (path.stop - path.start) / _MOST_PATH_POINTS)
    whole = path_of(data, unit, running_direction="both", min_speed=0.0, bin_width=width)
    gaps = np.flatnonzero(np.diff(whole.bins) > 1) + 1
    line = (np.insert(values, gaps, np.nan) for values in (whole.times, whole.position))
    axes.plot(*line, color=PALE, linewidth=0.8)
    spikes, path = observed_part(data.recording(unit["recording"]), unit["unit"], path)
    fired = Train.of(spikes, path).fired > 0
    axes.plot(path.times[fired], path.position[fired], ".", color=INK, ms=1.5, rasterized=True)
    for colour, (term, _) in zip(COLOURS, _times(data.curve("spatial", **unit)), strict=False):
        axes.axvline(float(term), color=colour)
    axes.set(xlabel="Time (s)", ylabel=POSITION, xlim=(path.start, path.stop))


def plot_spline(axes: Axes, data: AnalysisData, spline: str, unit: dict[str, Any]) -> None:
    for colour, (term, curve) in zip(COLOURS, _times(data.curve(spline, **unit)), strict=False):
        axes.fill_between(
            curve["x"], curve["ci_low"], curve["ci_high"], color=colour, alpha=0.2, lw=0
        )
        axes.plot(curve["x"], curve["estimate"], color=colour, label=f"{term} s")
    if spline == "spatial":
        axes.set(xlabel=POSITION, ylabel="Rate (spikes/s)")
    else:
        axes.axhline(1, color=GREY, linewidth=0.6)
        axes.set(xscale="log", xlabel="Time since the last spike (ms)", ylabel="Factor on the rate")
        axes.xaxis.set_major_formatter(lambda seconds, _: f"{1000 * seconds:g}")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.minorticks_off()
    axes.set_ylim(0, None)
