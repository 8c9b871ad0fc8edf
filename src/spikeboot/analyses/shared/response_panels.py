"""Panels shared by the methods that work on one response a unit and trial."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from spikeboot.analyses.core.finished import AnalysisData, strongest
from spikeboot.analyses.shared.selection import factor
from spikeboot.analyses.shared.trials import event_times, selected_trials
from spikeboot.arrays import Bools, Floats
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.raster import aligned_spikes, plot_raster
from spikeboot.plotting.style import COLOURS, INK, SKY
from spikeboot.recording.model import Recording
from spikeboot.recording.observed import Intervals

Unit = dict[str, Any]
"""A unit's `recording`, `unit` and `group`."""
BY_CHANCE = ("by chance", "#B0B0B0")
"""The name and colour of a null distribution."""


def featured_units(rows: pd.DataFrame, figures: FigureSet) -> list[Unit]:
    """Many units share the smallest p there is, so the larger estimate goes first."""
    ranked = rows.sort_values("estimate", ascending=False, kind="stable")
    return strongest(ranked, ("recording", "unit", "group"), figures.settings.max_units)


def unit_title(labels: Mapping[str, str]) -> str:
    where = ", ".join(value for name, value in labels.items() if name != "unit")
    return f"Unit {labels['unit']} ({where})"


def save_unit(figures: FigureSet, figure: Figure, unit: Unit, caption: str) -> None:
    labels = {name: value for name, value in unit.items() if not pd.isna(value)}
    title = unit_title(labels)
    figure.suptitle(title)
    name = "_".join(labels.values())
    figures.save(figure, name, caption=f"{title}. {caption}", kind="unit", labels=labels)


def from_spikes(data: AnalysisData, unit: Unit) -> bool:
    return data.settings.window is not None and data.recording(unit["recording"]).has("spikes")


def response_label(data: AnalysisData, unit: Unit) -> str:
    return "Response" if data.settings.window is None else "Rate (spikes/s)"


def unit_trials(data: AnalysisData, unit: Unit) -> Bools:
    """The trials behind a unit's rows."""
    where = dict(data.settings.where)
    if not pd.isna(unit["group"]):
        where[data.settings.by] = [unit["group"]]
    return selected_trials(data.recording(unit["recording"]), where)


def trials_by_level(
    data: AnalysisData, unit: Unit, column: str, levels: Sequence[str] | None = None
) -> dict[str, Bools]:
    trials, chosen = data.recording(unit["recording"]).trials, unit_trials(data, unit)
    codes, names = factor(trials, column, source="trials", key="column", levels=levels)
    members = {name: chosen & (codes == code) for code, name in enumerate(names)}
    return {name: trials for name, trials in members.items() if trials.any()}


def ordered_colours(count: int) -> Floats:
    return colormaps["viridis"](np.linspace(0, 0.9, count))


def add_raster(
    figure: Figure,
    place: SubplotSpec,
    data: AnalysisData,
    unit: Unit,
    groups: Mapping[str, Bools],
    label: str,
    **options: Any,
) -> Axes:
    """A PSTH over a raster around the response window, by group of trials. Gives the PSTH.

    It shows the trials that were analysed, over time in which all of them were observed.
    """
    recording, (start, stop) = data.recording(unit["recording"]), data.settings.window
    events, observed = event_times(recording, data.settings.align), recording.observed(unit["unit"])
    seen = observed.covers(events + start, events + stop)
    shown = seen & np.any(list(groups.values()), axis=0)
    span = _observed_span(recording, observed, events, shown, (start, stop))
    spikes = recording.spike_times(unit["unit"])
    aligned = {
        name: aligned_spikes(spikes, events[trials & seen], span)
        for name, trials in groups.items()
        if np.any(trials & seen)
    }
    colours = zip(groups, cycle(options.pop("colours", COLOURS)))
    options["colours"] = [colour for name, colour in colours if name in aligned]
    grid = place.subgridspec(2, 1, height_ratios=(1, 2))
    psth, raster = figure.add_subplot(grid[0]), figure.add_subplot(grid[1])
    options = {"smoothing": (stop - start) / 10, "event": data.settings.align} | options
    plot_raster(raster, psth, aligned, span, window=(start, stop), **options)
    raster.set_ylabel(fill(label, 25))
    return psth


def _observed_span(
    recording: Recording,
    observed: Intervals,
    events: Floats,
    shown: Bools,
    window: tuple[float, float],
) -> tuple[float, float]:
    """The window, and up to its length on each side."""
    (start, stop), times = window, events[shown]
    stretches = observed.pairs[observed.starts.searchsorted(times + (start + stop) / 2) - 1]
    bounds = [stretches]
    if "start" in recording.trials and not recording.is_continuous:
        bounds.append(recording.trials[["start", "stop"]].to_numpy(float)[shown])
    firsts, lasts = np.vstack([each - times[:, None] for each in bounds]).T
    first, last = firsts.max(initial=2 * start - stop), lasts.min(initial=2 * stop - start)
    return min(first, start), max(last, stop)


def plot_distribution(
    axes: Axes,
    curve: pd.DataFrame,
    label: str,
    *,
    observed: float,
    limits: Sequence[float] = (),
    name: str = "observed",
) -> None:
    """A stored histogram, with a line for the data. It is a null's unless it has limits."""
    plot_resamples(axes, curve, *(("bootstrap", SKY) if len(limits) else BY_CHANCE))
    axes.axvline(observed, color=INK, label=name)
    for limit in limits:
        axes.axvline(limit, color=INK, ls="--", lw=0.8, label="confidence limits")
    axes.set_xlabel(label)


def plot_resamples(axes: Axes, curve: pd.DataFrame, name: str, colour: str) -> None:
    x, shares = curve["x"].to_numpy(), 100 * curve["estimate"].to_numpy()
    if len(x) > 1:
        edges = np.append(x, 2 * x[-1] - x[-2]) - (x[1] - x[0]) / 2
        axes.stairs(shares, edges, fill=True, color=colour, label=name)
    elif len(x):
        axes.vlines(x, 0, shares, color=colour, lw=4, label=name)
    axes.set_ylabel("Resamples (%)")
    axes.locator_params(axis="x", nbins=5)


def add_key(figure: Figure, panels: Iterable[Axes]) -> None:
    """One legend for these panels, along the bottom."""
    named = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in panels)
    if key := {name: handle for pairs in named for handle, name in pairs}:
        style: dict[str, Any] = {"columnspacing": 1.2, "handlelength": 1.6, "handletextpad": 0.5}
        inches = sum(0.35 + 0.052 * len(name) for name in key)
        rows = 1 + (inches > figure.get_figwidth() - 1)  # leaving room for "Simulated data"
        columns = -(-len(key) // rows)
        figure.legend(key.values(), key, loc="outside lower left", ncols=columns, **style)


def grey_label(rows: pd.DataFrame, alpha: float, label: str) -> str:
    """For the units that aren't counted as found, which include any that aren't quotable."""
    return label + ", or with a warning" * bool(np.any((rows["q"] < alpha) & ~rows["quotable"]))
