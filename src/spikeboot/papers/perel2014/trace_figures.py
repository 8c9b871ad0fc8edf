"""Figures 1 and 2: from a stretch of one recording to its average and its test."""

from statistics import NormalDist

import numpy as np
from matplotlib.axes import Axes

from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.postspike.figures import LAG, plot_average, plot_spta, shade_effect_window
from spikeboot.analyses.shared.p_text import p_text
from spikeboot.methods.postspike.signal import rectify
from spikeboot.papers.perel2014.parents import pair_of
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import BLUE, GREY, INK, VERMILION, letter_panels, new_figure

_PAIR = pair_of("flexion")
_RECTIFIED = "Rectified (µV)"


class _Stretch:
    """One second of the recording, around the spike that ends its quickest run of twenty."""

    def __init__(self, data: AnalysisData) -> None:
        recording = data.recording(_PAIR["recording"])
        spikes, emg = recording.spike_times(_PAIR["unit"]), recording.emg
        self.marked = spikes[20 + np.argmin(spikes[20:200] - spikes[:180])]
        self.spikes = spikes[np.abs(spikes - self.marked) < 0.5]
        raw = emg.read(_PAIR["channel"])
        self.signal = rectify(raw, rate=emg.rate)
        shown = round(self.marked * emg.rate) + np.arange(*self.signal.lag_samples((-0.5, 0.5)))
        self.times, self.raw = shown / emg.rate, raw[shown]
        self.rectified = self.signal.values[shown]

    def plot_spikes(self, axes: Axes) -> None:
        axes.vlines(self.spikes, 0, 1, color=INK, linewidth=0.6)
        axes.set(yticks=[], ylabel="Spikes")


def draw(data: AnalysisData, figures: FigureSet) -> None:
    stretch = _Stretch(data)
    _data_set(data, stretch, figures)
    _methods(data, stretch, figures)


def _share_time(panels: list[Axes]) -> None:
    for axes in panels[:-1]:
        axes.sharex(panels[-1])
        axes.tick_params(labelbottom=False)
    panels[-1].set_xlabel("Time (s)")


def _data_set(data: AnalysisData, stretch: _Stretch, figures: FigureSet) -> None:
    figure = new_figure(height=5.6)
    panels = figure.subplot_mosaic("AA;BB;CC;DE", height_ratios=[0.5, 1.2, 1.2, 2])
    stretch.plot_spikes(panels["A"])
    traces = {"B": (stretch.raw, "EMG (µV)"), "C": (stretch.rectified, _RECTIFIED)}
    for key, (values, label) in traces.items():
        panels[key].plot(stretch.times, values, color=INK, linewidth=0.4)
        panels[key].set_ylabel(label)
    for key in "ABC":
        panels[key].axvline(stretch.marked, color=VERMILION, linewidth=1)
    _share_time([panels[key] for key in "ABC"])
    lags, (start, stop) = stretch.times - stretch.marked, data.settings.lags
    inside = (lags >= start) & (lags < stop)
    panels["D"].plot(1000 * lags[inside], stretch.rectified[inside], color=INK, linewidth=0.8)
    panels["D"].set(xlabel=LAG, ylabel=_RECTIFIED)
    plot_average(panels["E"], data, _PAIR)
    for key in "DE":
        shade_effect_window(panels[key], data)
    letter_panels(panels.values())
    caption = (
        "Figure 1. A to C: a second of spikes, EMG and rectified EMG. D: the snippet of the spike "
        "marked in orange. E: the average of all snippets. The band is 6 to 16 ms after the spike."
    )
    figures.save(figure, "figure1", caption=caption, kind="illustration")


def _methods(data: AnalysisData, stretch: _Stretch, figures: FigureSet) -> None:
    figure = new_figure(height=5.6)
    panels = figure.subplot_mosaic("ss;AA;BB;CD", height_ratios=[0.4, 1.1, 1.1, 2.4])
    stretch.plot_spikes(panels["s"])
    panels["A"].plot(stretch.times, stretch.rectified, color=INK, linewidth=0.4)
    panels["A"].set_ylabel(_RECTIFIED)
    signal = stretch.signal
    edges = signal.contrast_edges(data.settings.effect_window)
    contrasts = signal.contrasts(signal.locate(stretch.spikes)[1], edges)[0]
    panels["B"].axhline(0, color=GREY, linewidth=0.6)
    panels["B"].plot(stretch.spikes, contrasts, ".", color=BLUE)
    panels["B"].set_ylabel("Contrast Y (µV)")
    _share_time([panels[key] for key in "sAB"])
    plot_spta(panels["C"], data, _PAIR)
    panels["C"].margins(y=0.15)
    panels["C"].set_ylim(bottom=data.curve("baseline", **_PAIR)["band_low"].min() - 0.3)
    panels["C"].legend(loc="upper right", handlelength=1, fontsize=6, borderaxespad=0)
    test = data.rows("ssa", **_PAIR).iloc[0]
    t, grid = test["estimate"] / test["se"], np.linspace(-4, 4, 161)
    panels["D"].plot(grid, list(map(NormalDist().pdf, grid)), color=GREY, label="with no effect")
    panels["D"].axvline(t, color=VERMILION, label="observed")
    panels["D"].set(xlabel="T of the SSA", ylabel="Density", ylim=(0, None))
    panels["D"].legend(loc="upper right", bbox_to_anchor=(0.93, 1))
    letter_panels(panels[key] for key in "sBCD")
    caption = (
        "Figure 2. A: spikes and rectified EMG. B: each spike's contrast. C: the average over its "
        f"jitter baseline and bands. D: the SSA's T is {t:.1f} ({p_text(test)})."
    )
    figures.save(figure, "figure2", caption=caption, kind="illustration")
