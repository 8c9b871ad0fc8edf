"""Each parent's power against the number of spikes and the size of the effect."""

from textwrap import fill
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from spikeboot.analyses.core.finished import AnalysisData, strongest
from spikeboot.analyses.postspike.figures import TITLE_LETTERS, Pair, pair_name
from spikeboot.analyses.postspike.map_figure import PAIR
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    letter_panels,
    new_figure,
)

TEST_COLOURS = {"ssa": BLUE, "mfa": ORANGE, "mfae": GREEN, "ffa": PURPLE, "ssa_overlap": INK}


def draw(data: AnalysisData, figures: FigureSet) -> None:
    for pair in strongest(data.rows("parent_effect"), PAIR, figures.settings.max_units):
        figure = new_figure(height=3.0)
        panels = figure.subplots(1, 2, sharey=True)
        plot_power(panels[0], data, "power_by_spikes", pair)
        style: dict[str, Any] = {"color": GREY, "ls": "-.", "lw": 0.6, "label": "target power"}
        target = panels[0].axhline(data.settings.target_power, **style)
        plot_power(panels[1], data, "power_by_effect", pair)
        figure.legend(handles=[*power_legend(data), target], loc="outside right center")
        n = data.rows("parent_effect", **pair)["n"].iloc[0]
        figure.suptitle(
            fill(f"Power for an effect like {pair_name(pair)}, {n:,} spikes", TITLE_LETTERS)
        )
        letter_panels(panels)
        caption = (
            f"How often each test finds an effect like that of {pair_name(pair)}, (A) against the "
            "number of spikes and (B) against the share of them that keep the effect. ssa_overlap "
            "is the recommended test. The others are those of Perel et al., with and without the "
            "adjustment for a curved baseline."
        )
        figures.save(figure, "_".join(pair.values()), caption=caption, kind="unit", labels=pair)


def power_legend(data: AnalysisData) -> list[Line2D]:
    tests = [Line2D([], [], color=colour, label=test) for test, colour in TEST_COLOURS.items()]
    lines = {"adjusted": "-", "unadjusted": "--"}
    kinds = [Line2D([], [], color=GREY, ls=ls, label=name) for name, ls in lines.items()]
    level = Line2D([], [], color=GREY, ls=":", lw=0.8, label=f"α = {data.settings.alpha:g}")
    return [*tests, *kinds, level]


def plot_power(axes: Axes, data: AnalysisData, curve: str, pair: Pair) -> None:
    by_effect = curve == "power_by_effect"
    for variant, points in data.curve(curve, **pair).groupby("variant", sort=False):
        test = str(variant).removesuffix("_adjusted")
        line = "--" if test == variant != "ssa_overlap" else ".-"
        x = points["x"] * (100 if by_effect else 1)
        axes.plot(x, points["estimate"], line, color=TEST_COLOURS[test], lw=0.9, markersize=3)
    axes.axhline(data.settings.alpha, color=GREY, linestyle=":", linewidth=0.8)
    label = "Spikes"
    if by_effect:
        sizes = data.rows("false_positive_rate", **pair)["n"]
        label = f"Effect kept (% of {sizes.iloc[0]:,} spikes)" if len(sizes) else "Effect kept (%)"
    axes.set(xlabel=label, ylabel="Power", ylim=(0, 1.02))
