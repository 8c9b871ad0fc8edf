"""Figures of statistics that are taken bin by bin."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.shared.general.labels import statistic_label
from spikeboot.analyses.shared.general.measurements import Measurement, bin_centres
from spikeboot.analyses.shared.general.panels import measurement, plot_data, shortened, time_axis
from spikeboot.analyses.shared.p_text import p_text
from spikeboot.analyses.shared.response_panels import ordered_colours
from spikeboot.analyses.shared.trials import event_times
from spikeboot.plotting.raster import aligned_spikes
from spikeboot.plotting.style import COLOURS, GREY, INK, ORANGE, letter_panels, new_figure

_MOST_TRIALS = 300
_MOST_NAMED = 12


def time_course_figure(
    data: AnalysisData, key: dict[str, Any], plots: list[Callable[[Axes], None]]
) -> tuple[Figure, str]:
    """Any raster, and the groups' means, above the `plots`. Gives the start of the caption too."""
    settings, found, shown = data.settings, measurement(data, key), []
    steps: list[Callable[[Axes], None]] = []
    if pd.notna(key["unit"]) and data.recording(key["recording"]).has("spikes"):
        steps.append(lambda axes: _plot_raster(axes, data, key, found))
        shown.append(f"the spikes of up to {_MOST_TRIALS} trials")
    is_plotted = settings.method == "bootstrap" or settings.correction
    if not (settings.statistic == "mean" and is_plotted):
        steps.append(lambda axes: plot_data(axes, found, settings))
        shown.append("the mean over trials")
    steps += plots
    figure = new_figure(5.6, 0.7 + 1.6 * len(steps))
    panels = figure.subplots(len(steps), sharex=True, squeeze=False)[:, 0]
    for axes, step in zip(panels, steps, strict=True):
        step(axes)
        axes.axvline(0, color=GREY, lw=0.6, zorder=0)
        axes.set(xlim=settings.window, xlabel="")
        if axes.get_legend_handles_labels()[0]:
            axes.legend(
                loc="upper left", bbox_to_anchor=(1, 1), borderaxespad=0.3, labelspacing=0.2
            )
    time_axis(panels[-1], settings)
    if len(panels) > 1:
        letter_panels(panels)
    return figure, "From the top: " + "".join(f"{part}; " for part in shown)


def _plot_raster(axes: Axes, data: AnalysisData, key: dict[str, Any], found: Measurement) -> None:
    recording, settings = data.recording(key["recording"]), data.settings
    events, first, middles = event_times(recording, settings.align), 0, []
    every = -(-sum(map(len, found.layout.rows)) // _MOST_TRIALS)
    count = len(found.layout.levels)
    colours = ordered_colours(count) if count > len(COLOURS) else COLOURS if count else [INK]
    for rows, sample, colour in zip(found.layout.rows, found.samples, colours, strict=False):
        seen = events[rows[~np.isnan(sample).all(axis=1)]][::every]
        trials = aligned_spikes(recording.spike_times(key["unit"]), seen, settings.window)
        places = first + np.repeat(np.arange(len(trials)), [len(trial) for trial in trials])
        style: Any = {"ms": 1.5, "mew": 0.5, "color": colour, "rasterized": len(places) > 5000}
        axes.plot(np.concatenate([[], *trials]), places, "|", **style)
        middles.append(first + len(trials) / 2)
        first += len(trials)
    axes.set(ylabel=f"{first} trials", ylim=(first, -1), yticks=[])
    if levels := found.layout.levels:
        step = -(-len(levels) // 8)
        axes.set_yticks(middles[::step], [shortened(name, 12) for name in levels[::step]])


def shade_clusters(axes: Axes, curve: pd.DataFrame, row: pd.Series, settings: Any) -> None:
    """The bins of the significant clusters, and the largest cluster's p."""
    found, half = curve["p"].to_numpy() < settings.alpha, settings.bin_width / 2
    edges = np.flatnonzero(np.diff(found, prepend=False, append=False)).reshape(-1, 2)
    x, label = curve["x"].to_numpy(), f"cluster with p < {settings.alpha:g}"
    for index, (start, stop) in enumerate(edges):
        style: Any = {"color": ORANGE, "alpha": 0.25, "lw": 0, "label": None if index else label}
        axes.axvspan(x[start] - half, x[stop - 1] + half, zorder=0, **style)
    if settings.statistic != "f":
        axes.axhline(settings.null_value or settings.neutral, color=GREY, lw=0.6)
    axes.set_title(f"Largest cluster: {p_text(row)}" if np.any(curve["p"] < 1) else "No cluster")


def plot_all_courses(axes: Axes, data: AnalysisData, rows: pd.DataFrame) -> None:
    """A line of pixels for each row, in the order of their peaks."""
    settings, keys = data.settings, ["recording", "unit", "group", "term", "variant"]
    ordered = rows.sort_values("x", kind="stable")[keys].fillna("")
    points = data.curve(settings.name, status="ok").fillna(dict.fromkeys(keys, ""))
    values = ordered.merge(points, on=keys, how="left")["estimate"].to_numpy()
    values = values.reshape(len(rows), len(bin_centres(settings))) - settings.neutral
    largest = np.fmax.reduce(np.abs(values), axis=1, keepdims=True)
    signed = bool(np.any(values < 0))
    image = axes.imshow(
        values / np.where(largest > 0, largest, 1),
        cmap="RdBu_r" if signed else "viridis",
        vmin=-1 if signed else 0,
        vmax=1,
        aspect="auto",
        interpolation="nearest",
        extent=(*settings.window, len(rows) + 0.5, 0.5),
    )
    name = statistic_label(settings, with_unit=False) + f" − {settings.neutral}" * bool(
        settings.neutral
    )
    axes.figure.colorbar(image, ax=axes, label=f"{name},\nscaled to its peak")
    time_axis(axes, settings)
    axes.set_ylabel("In order of the peak's time")
    axes.locator_params(axis="y", integer=True)
    if len(rows) <= _MOST_NAMED and rows["unit"].is_unique and rows["unit"].notna().all():
        axes.set_yticks(range(1, len(rows) + 1), [shortened(u, 12) for u in ordered["unit"]])
        axes.set_ylabel("Unit")
