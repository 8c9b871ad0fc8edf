"""Figure 3, and the paper's findings as they come out here."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.postspike.figures import plot_spta
from spikeboot.analyses.postspike_power.figures import TEST_COLOURS, plot_power, power_legend
from spikeboot.analyses.shared.response_panels import add_key
from spikeboot.methods.postspike.contrast_tests import PAPER_TESTS
from spikeboot.papers.perel2014.parents import PARENTS, pair_of
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import GREY, VERMILION, letter_panels, new_figure

_CURVES = ("power_by_spikes", "power_by_effect")
_INFORMATIVE = (0.1, 0.95)


def rank_tests(points: pd.DataFrame) -> str:
    """In words: whether power grows, and which test is weakest away from floor and ceiling."""
    power = points.pivot(index=["recording", "curve", "x"], columns="variant", values="estimate")
    power = power[list(PAPER_TESTS)]
    steps = power.groupby(["recording", "curve"]).diff().dropna().to_numpy()
    middle = power[power.mean(axis=1).between(*_INFORMATIVE)]
    weakest, strongest = middle.idxmin(axis=1), middle.idxmax(axis=1)
    return (
        f"Power rises or holds in {np.sum(steps >= 0)} of {steps.size} steps. Of the "
        f"{len(middle)} points with a mean power from {_INFORMATIVE[0]} to {_INFORMATIVE[1]}, MFA "
        f"is the weakest of the paper's four tests at {(weakest == 'mfa').sum()}, and SSA the "
        f"strongest at {(strongest == 'ssa').sum()}."
    )


def draw_curves(effects: AnalysisData, power: AnalysisData, figures: FigureSet) -> None:
    figure = new_figure(height=7.0)
    panels = figure.subplots(3, 3)
    for row, (name, title) in zip(panels, PARENTS.items(), strict=True):
        for axes, curve in zip(row, _CURVES, strict=False):
            plot_power(axes, power, curve, pair_of(name))
        plot_spta(row[2], effects, pair_of(name))
        row[1].set_title(title)
    figure.legend(handles=power_legend(power), loc="outside upper center", ncols=8, columnspacing=1)
    add_key(figure, [panels[0, 2]])
    letter_panels(panels.ravel())
    caption = (
        "Figure 3. Power against sample size (left) and effect size (middle), from 2,000 data sets "
        "a point, and each parent's average with its baseline and bands (right). In I the bend is "
        "so sharp that jitter lowers the baseline, and the pair is flagged. "
    )
    caption += rank_tests(pd.concat(power.curve(curve) for curve in _CURVES))
    figures.save(figure, "figure3", caption=caption, kind="illustration")


def draw_findings(analyses: Path, figures: FigureSet) -> None:
    power, reflected, thresholded = (
        AnalysisData(analyses / name) for name in ("power", "reflected", "thresholded")
    )
    figure = new_figure(height=2.9)
    panels = figure.subplots(1, 3, width_ratios=[1.5, 1, 1])
    rates = power.rows("false_positive_rate").set_index(["recording", "variant"])
    _plot_levels(panels[0], rates)
    reflection = _plot_against(panels[1], power, reflected, "by_effect", "Thinned by reflection")
    threshold = _plot_against(panels[2], power, thresholded, "by_spikes", "With a threshold")
    panels[1].set_xlabel("Power, thinned by jitter")
    panels[2].set_xlabel("Power, with every snippet")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper left", ncols=2)
    tests = [Line2D([], [], color=c, ls="", marker=".", label=t) for t, c in TEST_COLOURS.items()]
    figure.legend(
        handles=tests, loc="outside upper right", ncols=5, columnspacing=0.5, handletextpad=0
    )
    letter_panels(panels)
    curved = 100 * rates.loc["precision_grip", "estimate"]
    plain, adjusted = (curved[[test + end for test in PAPER_TESTS]] for end in ("", "_adjusted"))
    caption = (
        "Findings that the paper states without a figure. A: rejections with no effect, with 95% "
        f"limits; in each group SSA, MFA, MFAE and FFA. On the curved baseline they are "
        f"{plain.min():.1f} to {plain.max():.1f}%, and {adjusted.min():.1f} to "
        f"{adjusted.max():.1f}% once adjusted. B: thinning by reflection changes power by at most "
        f"{reflection:.2f}, where the paper found no difference; reflection moves spikes to times "
        f"when this muscle is quieter. C: a threshold changes it by at most {threshold:.2f}. B and "
        "C are for the strong facilitation, with a line where the two powers are equal."
    )
    figures.save(figure, "findings", caption=caption, kind="illustration")


def _plot_levels(axes: Axes, rates: pd.DataFrame) -> None:
    places = (5.5 * np.arange(len(PARENTS))[:, None] + np.arange(len(PAPER_TESTS))).ravel()
    for shift, end, colour in ((-0.17, "", VERMILION), (0.17, "_adjusted", GREY)):
        rows = rates.loc[[(parent, test + end) for parent in PARENTS for test in PAPER_TESTS]]
        axes.vlines(places + shift, 100 * rows["ci_low"], 100 * rows["ci_high"], colour, lw=0.7)
        label = "adjusted" if end else "unadjusted"
        axes.plot(places + shift, 100 * rows["estimate"], ".", color=colour, label=label)
    axes.axhline(5, color=GREY, linestyle=":", linewidth=0.8)
    axes.set_xticks(places[::4] + 1.5, ["strong", "weak", "curved"])
    axes.set(xlabel="Parent data set", ylabel="Rejected with no effect (%)", ylim=(0, None))


def _plot_against(
    axes: Axes, usual: AnalysisData, other: AnalysisData, curve: str, label: str
) -> float:
    """Gives the largest difference in power."""
    first, second = (data.curve(f"power_{curve}") for data in (usual, other))
    both = first.merge(second, on=["recording", "variant", "x"])
    both = both[both["variant"].isin(list(TEST_COLOURS))]
    axes.axline((0, 0), slope=1, color=GREY, linewidth=0.6)
    axes.scatter(both["estimate_x"], both["estimate_y"], 8, both["variant"].map(TEST_COLOURS))
    axes.set_ylabel(label)
    return float((both["estimate_x"] - both["estimate_y"]).abs().max())
