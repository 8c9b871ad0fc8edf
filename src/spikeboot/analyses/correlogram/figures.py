"""Single pairs' correlograms, and the matrices that lead to them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.correlogram.matrix_figure import draw_matrix
from spikeboot.analyses.correlogram.pair_curves import PairCurves, pair_curves
from spikeboot.analyses.correlogram.trains import Trains
from spikeboot.analyses.shared.p_text import p_text
from spikeboot.methods.correlogram.curves import Bins, lag_counts
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    VERMILION,
    letter_panels,
    new_figure,
)
from spikeboot.resampling.nulls.interval_jitter import Jittered

_MOST_RECORDINGS = 4


def draw(data: AnalysisData, figures: FigureSet) -> None:
    rows = data.rows("connection")
    tested = rows[rows["status"] == "ok"]
    # Artefacts have the smallest p of all, so sound findings go before them.
    tested = tested.assign(later=~(tested["quotable"] & (tested["q"] < data.settings.alpha)))
    ranked = tested.sort_values(["later", "p"], kind="stable")
    shown = ranked.head(figures.settings.max_units).reset_index(drop=True)
    trains: dict[str, Trains] = {}
    for row in shown.to_dict("records"):
        if (name := row["recording"]) not in trains:
            trains[name] = Trains(data.recording(name), data.settings)
        _pair(data, row, trains[name], figures)
    for name in ranked["recording"].unique()[:_MOST_RECORDINGS]:
        rows, drawn = (frame[frame["recording"] == name] for frame in (ranked, shown))
        draw_matrix(data, rows, drawn, figures)


def _edges(bins: Bins) -> np.ndarray:
    return 1000 * (bins.start + bins.width * np.arange(bins.count + 1))


def _pair(data: AnalysisData, row: dict[str, Any], trains: Trains, figures: FigureSet) -> None:
    settings, unit, other = data.settings, row["unit"], row["unit2"]
    curves = pair_curves(trains[unit], trains.moved(unit), trains[other], settings)
    figure = new_figure(height=4.6)
    panels = figure.subplot_mosaic("AAA;BCD", height_ratios=[3, 2])
    window, level = 1000 * np.array(settings.scales.effect_window), 100 * settings.confidence
    _correlogram(panels["A"], curves, window, level)
    panels["A"].set_xlabel(f"Lag of unit {other} after unit {unit} (ms)")
    _excess(panels["B"], curves, window, 1000 * settings.scales.jitter, row["n"])
    for letter, name in (("C", unit), ("D", other)):
        _own(panels[letter], trains[name], max(map(abs, settings.scales.lags)), curves.bins.width)
        panels[letter].set_title(f"Unit {name}", fontsize=8)
    warnings = f"\nWarning: {row['flags'].replace(',', ', ')}" * bool(row["flags"])
    figure.suptitle(
        f"Units {unit} and {other} ({row['recording']})\n{row['estimate']:.3g} extra spikes "
        f"for each spike ({level:g}% limits {row['ci_low']:.3g} to {row['ci_high']:.3g}), "
        f"{p_text(row)}{warnings}",
        fontsize=9,
    )
    letter_panels(panels.values())
    caption = (
        f"A: spikes of unit {other} around the {row['n']:,} spikes of unit {unit}. Under jitter, "
        f"the whole correlogram stays within the band {level:g}% of the time. A real peak raises "
        "the baseline beside it, so the dips there need not be real. B: the correlogram less the "
        "baseline, near the effect window. C and D: each unit's autocorrelogram."
    )
    labels = {key: row[key] for key in ("recording", "unit", "unit2")}
    figures.save(figure, "_".join(labels.values()), caption=caption, kind="unit", labels=labels)


def _correlogram(axes: Axes, curves: PairCurves, window: np.ndarray, level: float) -> None:
    edges, baseline = _edges(curves.bins), curves.baseline
    axes.axvspan(*window, color=ORANGE, alpha=0.3, linewidth=0, label="Effect window")
    axes.stairs(
        curves.counts, edges, color=INK, linewidth=0.9, label="Observed", baseline=None, zorder=4
    )
    axes.stairs(baseline.mean, edges, color=BLUE, label="Jitter baseline", baseline=None, zorder=3)
    band: dict[str, Any] = {
        "color": BLUE,
        "alpha": 0.2,
        "linewidth": 0,
        "label": f"{level:g}% band by chance",
    }
    axes.stairs(baseline.band_high, edges, baseline=baseline.band_low, fill=True, **band)
    if curves.predictor is not None:
        axes.stairs(
            curves.predictor,
            edges,
            color=GREEN,
            linewidth=0.7,
            label="Shift predictor",
            baseline=None,
            zorder=2,
        )
    axes.set(
        xlim=edges[[0, -1]], ylim=(0, None), ylabel=f"Spikes in {1000 * curves.bins.width:.3g} ms"
    )
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, borderaxespad=0.2)


def _excess(axes: Axes, curves: PairCurves, window: np.ndarray, jitter: float, n: int) -> None:
    lags = 1000 * curves.bins.centres
    near = (lags > window[0] - jitter) & (lags < window[1] + jitter)
    excess = ((curves.counts - curves.baseline.mean) / (n * curves.bins.width))[near]
    axes.axvspan(*window, color=ORANGE, alpha=0.3, linewidth=0)
    axes.bar(
        lags[near], excess, 1000 * curves.bins.width, color=np.where(excess > 0, VERMILION, BLUE)
    )
    axes.set(xlabel="Lag (ms)", ylabel="Excess (spikes/s)")


def _own(axes: Axes, train: Jittered, reach: float, width: float) -> None:
    bins = Bins.about_zero(reach, width)
    counts = lag_counts(train.times, train, bins)
    counts[bins.count // 2] -= len(train.times)
    axes.stairs(counts / (len(train.times) * width), _edges(bins), fill=True, color=GREY)
    axes.set(xlabel="Lag (ms)", ylabel="Rate (spikes/s)")
