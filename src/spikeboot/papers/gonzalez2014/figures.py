"""Figures 1 to 3 on simulated spikes; Figures 4 and 5 and the tables, which are replications."""

from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.synchrony.figures import (
    INDEX,
    TIME,
    level_styles,
    plot_p_over_time,
    plot_rho,
)
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import BLUE, GREY, INK, SKY, VERMILION, letter_panels, new_figure
from spikeboot.simulate.datasets.arousal import STIMULUS_TIME

_CENTRE = "Window's centre (s from the trial's start)"
_EFFECTS = {"condition_effect": "stimulus", "pair_effect": "difference in orientation"}


def draw(folder: Path, figures: FigureSet) -> None:
    data = AnalysisData(folder / "analyses" / "sliding")
    _curves(data, figures)
    _p_values(data, figures)
    _rho(data, figures)
    densities = pd.read_csv(folder / "densities.tsv", sep="\t")
    for number, effect in enumerate(_EFFECTS, start=4):
        _densities(densities[densities["effect"] == effect], number, _EFFECTS[effect], figures)
    _tables(pd.read_csv(folder / "tables.tsv", sep="\t"), figures)


def _mark_stimulus(axes: Axes) -> Line2D:
    return axes.axvline(STIMULUS_TIME, color=GREY, linestyle="-.", linewidth=0.7, label="stimulus")


def _curves(data: AnalysisData, figures: FigureSet) -> None:
    figure = new_figure(height=4.8)
    panels = figure.subplots(2, 1, sharex=True, sharey=True)
    curves = data.curve("iccsi_mean")
    styles = level_styles(data, curves["term"])
    for axes, stimulus in zip(panels, ("bs", "bf"), strict=True):
        pairs = curves[curves["group"] == stimulus].groupby(["term", "unit", "unit2"])
        for (level, *_), pair in pairs:
            axes.plot(pair["x"], pair["estimate"], color=styles[level]["color"], linewidth=0.6)
        axes.set(title=f"Stimulus {stimulus}", ylabel=INDEX)
        onset = _mark_stimulus(axes)
    panels[1].set_xlabel(TIME)
    keys = [Line2D([], [], **style) for style in styles.values()]
    figure.legend(
        handles=[*keys, onset], title="Difference in\norientation", loc="outside right center"
    )
    letter_panels(panels)
    caption = (
        "Figure 1. The synchrony curve of each of 28 pairs, averaged over the four trials of each "
        "stimulus, which comes at the vertical line."
    )
    figures.save(figure, "figure1", caption=caption, kind="illustration")


def _p_values(data: AnalysisData, figures: FigureSet) -> None:
    figure = new_figure(height=4.8)
    panels = figure.subplots(2, 1, sharex=True)
    for axes, (effect, name) in zip(panels, _EFFECTS.items(), strict=True):
        plot_p_over_time(axes, data.rows(effect), 0.05, ("f", "direct", "chi_square"))
        axes.set_title(f"Effect of the {name}")
        _mark_stimulus(axes)
    panels[1].set_xlabel(_CENTRE)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    letter_panels(panels)
    caption = (
        "Figure 2. P-values in 40 s windows, each from the same 30 projections, by the paper's "
        "three calibrations and by the recommended test. Any p under 0.00001 is drawn at that "
        "value."
    )
    figures.save(figure, "figure2", caption=caption, kind="illustration")


def _rho(data: AnalysisData, figures: FigureSet) -> None:
    figure = new_figure()
    axes = figure.subplots()
    plot_rho(axes, data, data.metadata["recordings"][0])
    _mark_stimulus(axes)
    axes.legend(ncols=4, loc="lower right", bbox_to_anchor=(1, 1))
    axes.set_xlabel(_CENTRE)
    caption = (
        "Figure 3. The estimated correlation between pairs that share a unit, in each window and "
        "projection. The bootstraps would truncate an estimate of 0.5 or more."
    )
    figures.save(figure, "figure3", caption=caption, kind="illustration")


def _densities(table: pd.DataFrame, number: int, effect: str, figures: FigureSet) -> None:
    lines: dict[str, dict] = {
        "direct": {"label": "exact (direct bootstrap)", "color": SKY, "linewidth": 3},
        "chi_square": {"label": "χ² form (equation 20)", "color": INK},
        "f": {"label": "F distribution", "color": VERMILION, "linestyle": "--"},
    }
    figure = new_figure(height=4.6)
    panels = figure.subplots(2, 2, sharex=True, sharey=True).ravel()
    for axes, (rho, rows) in zip(panels, table.groupby("rho"), strict=True):
        for name, style in lines.items():
            line = rows[rows["calibration"] == name]
            axes.plot(line["f"], line["density"], **style)
        axes.set(title=f"ρ = {rho:g}", xlabel="F statistic", ylabel="Null density")
        axes.set(xlim=(0, 10 if number == 4 else 5), ylim=(0, 1))
        axes.label_outer()
    panels[0].legend()
    letter_panels(panels)
    caption = (
        f"Figure {number}. The density of F when the {effect} has no effect, from a million draws "
        "with 8 units and 2 × 4 trials, against the F distribution."
    )
    figures.save(figure, f"figure{number}", caption=caption, kind="replication")


def _tables(table: pd.DataFrame, figures: FigureSet) -> None:
    figure = new_figure(height=2.8)
    panels = figure.subplots(1, 3)
    titles = ("Table 1: stimulus", "Table 2: orientation", "Table 3: interaction")
    for axes, title, (_, rows) in zip(panels, titles, table.groupby("table"), strict=True):
        axes.axline((0, 0), slope=1, color=GREY, linewidth=0.6)
        for test, colour, marker in (("bootstrap", BLUE, "o"), ("F", VERMILION, "x")):
            cells = rows[rows["test"] == test]
            axes.scatter(
                cells["paper"], cells["ours"], 10, colour, marker=marker, lw=0.7, label=test
            )
        axes.set(title=title, xlabel="Share rejected in the paper")
    panels[0].set_ylabel("Share rejected here")
    panels[0].legend()
    letter_panels(panels)
    caption = (
        "Tables 1 to 3. Each cell, from 5,000 data sets of 500 resamples, against the printed "
        f"value, with a line where they are equal. The largest difference is "
        f"{(table['ours'] - table['paper']).abs().max():.3f}."
    )
    figures.save(figure, "tables", caption=caption, kind="replication")
