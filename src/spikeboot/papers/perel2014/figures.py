"""Figures 1 to 6. The paper's recordings are not public, so all are on simulated parents."""

from pathlib import Path

from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.postspike.figures import (
    plot_adjustment,
    plot_autocorrelation,
    plot_average,
    plot_block_variance,
    plot_shuffled,
    shade_effect_window,
)
from spikeboot.analyses.shared.response_panels import add_key
from spikeboot.papers.perel2014 import power_figures, trace_figures
from spikeboot.papers.perel2014.parents import PARENTS, pair_of
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import letter_panels, new_figure

_JITTERS = ("5 ms", "10 ms", "30 ms", "60 ms")


def draw(folder: Path, figures: FigureSet) -> None:
    data = AnalysisData(folder / "analyses" / "effects")
    power = AnalysisData(folder / "analyses" / "power")
    trace_figures.draw(data, figures)
    power_figures.draw_curves(data, power, figures)
    _choices(data, figures)
    _shuffled(data, figures)
    _jittered(data, figures)
    power_figures.draw_findings(folder / "analyses", figures)


def _choices(data: AnalysisData, figures: FigureSet) -> None:
    figure = new_figure(height=4.4)
    panels = figure.subplots(2, 3, sharey="row")
    for (top, bottom), (name, title) in zip(panels.T, PARENTS.items(), strict=True):
        plot_block_variance(top, data, pair_of(name))
        plot_autocorrelation(bottom, data, pair_of(name))
        top.set(title=title, ylim=(0, 1.5))
    add_key(figure, panels[1, :1])
    letter_panels(panels.ravel())
    caption = (
        "Figure 4. A to C: the variance of the mean contrast against the FFA's block size, over "
        "that at size 1. D to F: the contrasts' autocorrelations, with the range expected of none "
        "in grey. Dashed lines mark the block size and the last lag, L, that were used."
    )
    figures.save(figure, "figure4", caption=caption, kind="illustration")


def _shuffled(data: AnalysisData, figures: FigureSet) -> None:
    figure = new_figure(4.8)
    axes = figure.subplots()
    shade_effect_window(axes, data)
    plot_shuffled(axes, data, pair_of("flexion"))
    axes.legend(loc="center right")
    caption = (
        "Figure 5. Shuffling the intervals between spikes removes the effect, but also lowers the "
        "whole average, because the cell fires most while the muscle is active."
    )
    figures.save(figure, "figure5", caption=caption, kind="illustration")


def _jittered(data: AnalysisData, figures: FigureSet) -> None:
    figure, pair = new_figure(), pair_of("flexion")
    panels = figure.subplots(1, 2)
    plot_average(panels[0], data, pair)
    for sd in _JITTERS:
        curve = data.curve("spta_jittered", term=sd, **pair)
        panels[0].plot(1000 * curve["x"], curve["estimate"], label=f"σ = {sd}")
    panels[0].legend()
    plot_adjustment(panels[1], data, pair)
    letter_panels(panels)
    caption = (
        "Figure 6. A: the average, and its expectation after Gaussian jitter of SD σ. B: the "
        "adjustment falls from the mean contrast at σ = 0, and is level by 30 ms (dashed)."
    )
    figures.save(figure, "figure6", caption=caption, kind="illustration")
