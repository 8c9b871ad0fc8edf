"""The map of effects, and each pair's average, scan and diagnostics."""

from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from spikeboot.analyses.core.finished import AnalysisData, strongest
from spikeboot.analyses.postspike.map_figure import PAIR, draw_map
from spikeboot.analyses.shared.p_text import p_text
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

Pair = dict[str, str]
LAG = "Time from spike (ms)"
TITLE_LETTERS = 85


def draw(data: AnalysisData, figures: FigureSet) -> None:
    tests = pd.concat([data.rows("scan"), data.rows("ssa_overlap"), data.rows("ssa")])
    # The unadjusted test ranks a pair only where the recommended ones could not be made.
    tests = tests.assign(p=tests["p"] + ~tests["recommended"])
    pairs = strongest(tests, PAIR, figures.settings.max_units)
    for number, pair in enumerate(pairs, start=1):
        _draw_pair(data, pair, number, figures)
    draw_map(data, pairs, figures)


def pair_name(pair: Pair) -> str:
    return f"unit {pair['unit']} → {pair['channel']} ({pair['recording']})"


def emg_unit(data: AnalysisData, pair: Pair) -> str:
    return data.recording(pair["recording"]).signal_with(pair["channel"]).unit or "a.u."


def shade_effect_window(axes: Axes, data: AnalysisData) -> None:
    start, stop = data.settings.effect_window
    axes.axvspan(1000 * start, 1000 * stop, color=ORANGE, alpha=0.15, lw=0, label="effect window")


def _result(data: AnalysisData, statistic: str, pair: Pair) -> str:
    row = data.rows(statistic, **pair).iloc[0]
    if row["status"] != "ok":
        return row["status"].replace("_", " ")
    return p_text(row) if np.isnan(row["x"]) else f"{1000 * row['x']:.3g} ms, {p_text(row)}"


def _draw_pair(data: AnalysisData, pair: Pair, number: int, figures: FigureSet) -> None:
    checked = not data.curve("adjustment", **pair).empty
    figure = new_figure(height=5.5 if checked else 3.3)
    heights = [0.2, 3, 2, 0.2] if checked else [0.2, 3]
    grid = figure.add_gridspec(len(heights), 4, height_ratios=heights)
    panels = [figure.add_subplot(grid[1, :2]), figure.add_subplot(grid[1, 2:])]
    plot_spta(panels[0], data, pair)
    _mark_effect(panels[0], data, pair)
    panels[0].set_title(f"Effect window: {_result(data, 'ssa_overlap', pair)}")
    _plot_scan(panels[1], data, pair)
    handles, _ = panels[0].get_legend_handles_labels()
    key = figure.add_subplot(grid[0, :], frameon=False, xticks=[], yticks=[])
    key.legend(handles=handles, loc="center", ncols=6, columnspacing=1, borderaxespad=0)
    name, n = pair_name(pair), data.rows("ssa", **pair)["n"].iloc[0]
    figure.suptitle(fill(f"Pair {number}: {name}, {n:,} spikes", TITLE_LETTERS))
    caption = (
        f"Pair {number}, {name}. A: the spike-triggered average over its jitter baseline, with the "
        "bands expected of no effect. B: T in each window of the scan."
    )
    if checked:
        for column, plot in enumerate(
            (plot_block_variance, plot_autocorrelation, plot_adjustment, plot_shuffled)
        ):
            panels.append(figure.add_subplot(grid[2, column]))
            plot(panels[-1], data, pair)
            panels[-1].set_ylabel(panels[-1].get_ylabel().replace(" (", "\n("))
        panels[-1].set_xlabel("Lag (ms)")
        handles = [panels[2].lines[-1], panels[3].patches[0], panels[5].lines[-1]]
        key = figure.add_subplot(grid[3, :], frameon=False, xticks=[], yticks=[])
        key.legend(handles=handles, loc="center", ncols=3, borderaxespad=0)
        caption += (
            " C to E check the settings, which are dashed. C: the variance of the fragment test "
            "should be level beyond the block size. D: successive spikes' contrasts should be "
            "uncorrelated (in the grey band) beyond the last lag used. E: the adjustment for the "
            "baseline should be level beyond the jitter. "
            "F: the average after shuffling the intervals "
            "between spikes (green); an offset shows that rate and EMG vary together."
        )
    rows = [data.rows("ssa_overlap", **pair), data.rows("scan", **pair)]
    flags = pd.concat([*rows, data.curve("baseline", **pair).head(1)])["flags"]
    if raised := sorted(set(",".join(flags).split(",")) - {""}):
        caption += f" Flags: {', '.join(raised)}."
    letter_panels(panels)
    figures.save(figure, "_".join(pair.values()), caption=caption, kind="unit", labels=pair)


def plot_average(axes: Axes, data: AnalysisData, pair: Pair) -> None:
    spta = data.curve("spta", **pair)
    axes.plot(1000 * spta["x"], spta["estimate"], color=INK, linewidth=1, label="average")
    axes.set(xlabel=LAG, ylabel=f"Rectified EMG ({emg_unit(data, pair)})")


def plot_spta(axes: Axes, data: AnalysisData, pair: Pair) -> None:
    baseline, level = data.curve("baseline", **pair), f"{100 * data.settings.confidence:g}%"
    lags = 1000 * baseline["x"]
    shade_effect_window(axes, data)
    plot_average(axes, data, pair)
    axes.plot(lags, baseline["estimate"], color=GREY, zorder=1.5, label="jitter baseline")
    low, high = baseline["ci_low"], baseline["ci_high"]
    axes.fill_between(lags, low, high, color=PALE, label=f"{level} pointwise")
    band = baseline[["band_low", "band_high"]].to_numpy()
    lines = axes.plot(lags, band, color=GREY, linestyle=":", linewidth=0.8, zorder=1.5)
    lines[0].set_label(f"{level} simultaneous")


def _mark_effect(axes: Axes, data: AnalysisData, pair: Pair) -> None:
    ends = pd.concat(data.rows(name, status="ok", **pair) for name in ("onset", "offset"))
    if len(ends):
        spta, times = data.curve("spta", **pair), ends["estimate"].to_numpy()
        heights = np.interp(times, spta["x"], spta["estimate"])
        axes.plot(1000 * times, heights, "o", color=VERMILION, markersize=4, label="onset, offset")


def _plot_scan(axes: Axes, data: AnalysisData, pair: Pair) -> None:
    shade_effect_window(axes, data)
    axes.axhline(0, color=GREY, linewidth=0.6)
    windows = data.curve("scan", **pair).groupby("term", sort=False)
    lines = [axes.plot(1000 * w["x"], w["estimate"], label=width)[0] for width, w in windows]
    best = data.rows("scan", status="ok", **pair)
    t = best["estimate"] / best["se"]
    chosen = axes.plot(1000 * best["x"], t, "o", color=INK, mfc="none", label="best")
    if lines:
        axes.legend(handles=lines + chosen, title="Width", title_fontsize=7, handlelength=1)
    axes.set(
        xlabel="Window's centre (ms)",
        ylabel="T (effect / its SE)",
        title=f"Scan: {_result(data, 'scan', pair)}",
    )


def _mark_setting(axes: Axes, data: AnalysisData, name: str, pair: Pair) -> None:
    if (value := getattr(data.settings, name)) == "auto":
        value = data.rows(name, **pair)["estimate"].iloc[0]
    axes.axvline(value, color=VERMILION, linestyle="--", linewidth=0.8, label="the setting used")


def plot_block_variance(axes: Axes, data: AnalysisData, pair: Pair) -> None:
    curve = data.curve("block_variance", **pair)
    axes.plot(curve["x"], curve["estimate"], ".-", color=BLUE, linewidth=0.6, markersize=2)
    _mark_setting(axes, data, "block_size", pair)
    axes.set(xlabel="Block size (spikes)", ylabel="Relative variance", ylim=(0, None))


def plot_autocorrelation(axes: Axes, data: AnalysisData, pair: Pair) -> None:
    curve = data.curve("autocorrelation", **pair)
    noise = 1.96 / np.sqrt(data.rows("ssa", **pair)["n"].iloc[0])
    axes.axhspan(-noise, noise, color=PALE, linewidth=0, label="chance autocorrelations")
    axes.vlines(curve["x"], 0, curve["estimate"], color=BLUE)
    axes.plot(curve["x"], curve["estimate"], ".", color=BLUE, markersize=4)
    _mark_setting(axes, data, "autocovariances", pair)
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel="Lag (spikes)", ylabel="Autocorrelation")


def plot_adjustment(axes: Axes, data: AnalysisData, pair: Pair) -> None:
    curve = data.curve("adjustment", **pair)
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.plot(1000 * curve["x"], curve["estimate"], ".-", color=BLUE)
    axes.axvline(1000 * data.settings.jitter, color=VERMILION, linestyle="--", linewidth=0.8)
    axes.set(xlabel="Jitter SD (ms)", ylabel=f"Adjustment ({emg_unit(data, pair)})")


def plot_shuffled(axes: Axes, data: AnalysisData, pair: Pair) -> None:
    plot_average(axes, data, pair)
    curve = data.curve("spta_shuffled", **pair)
    label = "intervals shuffled"
    axes.plot(1000 * curve["x"], curve["estimate"], color=GREEN, linewidth=1, label=label)
