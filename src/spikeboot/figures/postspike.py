"""Spike-triggered averages over their jitter baselines."""

from matplotlib.axes import Axes

from spikeboot.figures.data import AnalysisData, strongest
from spikeboot.figures.output import FigureSet
from spikeboot.figures.style import GREY, INK, ORANGE, PALE, new_figure


def draw(data: AnalysisData, figures: FigureSet) -> None:
    rows = data.rows("ssa_adjusted")
    for pair in strongest(rows, ("recording", "unit", "channel"), figures.settings.max_units):
        figure = new_figure(4.8, 3.0)
        axes = figure.subplots()
        plot_spta(axes, data, pair)
        row = data.rows("ssa_adjusted", **pair).iloc[0]
        title = f"Unit {pair['unit']} → {pair['channel']} ({pair['recording']})"
        axes.set_title(f"{title}\n{row['n']:,} spikes, adjusted SSA p = {row['p']:.2g}")
        caption = f"{title}: the spike-triggered average over its jitter baseline."
        figures.save(figure, "_".join(pair.values()), caption=caption, kind="unit", labels=pair)


def plot_spta(axes: Axes, data: AnalysisData, pair: dict[str, str]) -> None:
    spta, baseline = data.curve("spta", **pair), data.curve("baseline", **pair)
    lags = 1000 * spta["x"]
    start, stop = data.settings.effect_window
    axes.axvspan(1000 * start, 1000 * stop, color=ORANGE, alpha=0.15, lw=0, label="effect window")
    band = f"{data.settings.confidence:.0%} pointwise band"
    axes.fill_between(lags, baseline["ci_low"], baseline["ci_high"], color=PALE, label=band)
    axes.plot(lags, baseline["estimate"], color=GREY, label="jitter baseline")
    axes.plot(lags, spta["estimate"], color=INK, label="SpTA")
    unit = data.recording(pair["recording"]).emg.unit or "file's units"
    axes.set(xlabel="Time from spike (ms)", ylabel=f"Rectified EMG ({unit})")
    axes.legend()
