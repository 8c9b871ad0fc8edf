"""The calibration figure: every false-positive rate and coverage, against its bound."""

import numpy as np
import pandas as pd

from spikeboot.calibration.measure import ALPHA, LEAST_COVERAGE, MOST_FALSE_POSITIVES
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import BLUE, GREY, INK, ORANGE, VERMILION, letter_panels, new_figure

_PANELS = (
    ("false_positives", "False positives at nominal 5% (%)", ALPHA, MOST_FALSE_POSITIVES, (0, 0.2)),
    ("coverage", "Coverage at nominal 95% (%)", 1 - ALPHA, LEAST_COVERAGE, (0.8, 1)),
)
_MARKS = {
    "not recommended": (GREY, ".", 12),
    "recommended": (BLUE, "o", 12),
    "recommended, with a warning": (ORANGE, "s", 12),
    "recommended, outside the bound": (VERMILION, "X", 45),
}


def draw(table: pd.DataFrame, figures: FigureSet) -> None:
    source = np.where(table["data"] == "simulated", "simulated", "real trains")
    lines = table["method"] + ", " + source
    order = list(table["method"].unique())
    methods = sorted(
        lines.unique(), key=lambda line: (order.index(line.partition(",")[0]), "real" in line)
    )
    figure = new_figure(height=1.4 + 0.27 * len(methods))
    panels = figure.subplots(1, 2, sharey=True)
    kinds = np.select(
        [~table["recommended"], table["verdict"] == "flagged", table["verdict"] == "fail"],
        [0, 2, 3],
        default=1,
    )
    spread = (np.arange(len(table)) * 0.618 % 1 - 0.5) * 0.6
    height = lines.map(methods.index).to_numpy() + spread
    for axes, (measure, label, nominal, bound, span) in zip(panels, _PANELS, strict=True):
        for kind, (name, (colour, marker, size)) in enumerate(_MARKS.items()):
            shown = (table["measure"] == measure).to_numpy() & (kinds == kind)
            rates = 100 * table["rate"][shown].clip(*span)
            axes.scatter(rates, height[shown], size, colour, marker=marker, lw=0, label=name)
        axes.axvline(100 * nominal, color=INK, linewidth=0.6, label="nominal rate")
        axes.axvline(100 * bound, color=INK, linewidth=0.6, linestyle=":", label="bound")
        axes.set_xlabel(label)
    panels[0].set_xticks(range(0, 21, 5), ["0", "5", "10", "15", "≥ 20"])
    panels[1].set_xticks(range(80, 101, 5), ["≤ 80", "85", "90", "95", "100"])
    panels[0].set_yticks(range(len(methods)), methods)
    panels[0].set_ylim(len(methods) - 0.4, -0.6)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    letter_panels(panels)
    caption = (
        "A point for each case and statistic. Solid lines are nominal and dotted lines the bounds. "
        "Real trains were given invented designs. "
        "False positives above 20% and coverage below 80% are drawn at those values."
    )
    figures.save(figure, "calibration", caption=caption)
