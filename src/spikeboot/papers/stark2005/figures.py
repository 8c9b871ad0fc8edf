"""Figure 1, which is a calculation, and Figures 2 to 5 on simulated recordings."""

from pathlib import Path

import numpy as np

from spikeboot.analyses.clustering import figures as clustering
from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.information.figures import plot_debiasing, plot_joint
from spikeboot.analyses.shared.response_panels import (
    Unit,
    add_key,
    add_raster,
    ordered_colours,
    trials_by_level,
)
from spikeboot.analyses.tuning.figures import plot_bootstraps, plot_polar_curve, plot_resultant
from spikeboot.analyses.tuning_comparison.figures import plot_both_curves, plot_permutations
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import BLUE, GREY, INK, letter_panels, new_figure
from spikeboot.resampling.intervals import distinct_samples

_DIRECTION = "Direction (°)"


def draw(folder: Path, figures: FigureSet) -> None:
    analyses = folder / "analyses"
    _distinct_samples(figures)
    _information(AnalysisData(analyses / "information"), figures)
    _tuning(AnalysisData(analyses / "tuning"), figures)
    _comparison(AnalysisData(analyses / "comparison"), figures)
    sites = clustering.clustering_figure(AnalysisData(analyses / "clustering"))
    caption = f"Figure 5. Preferred grips of 49 units at 19 sites. {clustering.CAPTION}"
    figures.save(sites, "figure5", caption=caption, kind="illustration")


def _only_unit(data: AnalysisData) -> Unit:
    return data.summary[["recording", "unit", "group"]].iloc[0].to_dict()


def _distinct_samples(figures: FigureSet) -> None:
    figure, sizes = new_figure(3.6, 2.8), range(1, 21)
    axes = figure.subplots()
    axes.plot(sizes, [np.log10(distinct_samples(size)) for size in sizes], "o-", ms=3, color=BLUE)
    axes.axhline(3, color=GREY, ls="--", lw=0.8)
    axes.text(20, 3.2, "1,000 resamples", color=GREY, ha="right")
    axes.set(xlabel="Sample size", ylabel="Distinct bootstrap samples (log₁₀)")
    axes.set_xticks([1, 5, 10, 15, 20])
    caption = (
        "Figure 1. A sample of n has C(2n − 1, n) distinct bootstrap samples. Below n = 7 they "
        "are fewer than the 1,000 resamples that confidence limits call for."
    )
    figures.save(figure, "figure1", shows_data=False, caption=caption, kind="replication")


def _information(data: AnalysisData, figures: FigureSet) -> None:
    figure, unit = new_figure(height=4.8), _only_unit(data)
    grid, groups = figure.add_gridspec(2, 2), trials_by_level(data, unit, "direction")
    look = {"colours": ordered_colours(len(groups)), "smoothing": 0.015}
    psth = add_raster(figure, grid[:, 0], data, unit, groups, _DIRECTION, **look)
    joint, limits = (figure.add_subplot(grid[row, 1]) for row in (0, 1))
    plot_joint(joint, data, unit, groups, _DIRECTION)
    plot_debiasing(limits, data, unit, "bootstrap")
    add_key(figure, [limits])
    letter_panels([psth, joint, limits])
    caption = (
        "Figure 2. A: a unit's spikes in 553 trials, with the 400 ms window shaded. B: the joint "
        "distribution of direction and response. C: the bootstrap distribution (orange, with the "
        "raw estimate dotted), moved down by twice its bias (blue), with the corrected estimate "
        "(solid) and its 99% limits (dashed). This is the paper's correction, which can leave "
        "some bias when many responses are seen only once or twice."
    )
    figures.save(figure, "figure2", caption=caption, kind="illustration")


def _tuning(data: AnalysisData, figures: FigureSet) -> None:
    figure, unit = new_figure(6.4, 5.0), _only_unit(data)
    grid = figure.add_gridspec(2, 2, height_ratios=(3, 2))
    joint, polar = figure.add_subplot(grid[0, 0]), figure.add_subplot(grid[0, 1], polar=True)
    histograms = [figure.add_subplot(grid[1, column]) for column in (0, 1)]
    plot_joint(joint, data, unit, trials_by_level(data, unit, "direction"), _DIRECTION)
    curve, rows = data.curve("tuning"), data.summary.set_index("statistic")
    direction, estimates = rows.loc["preferred_direction"], rows["estimate"]
    plot_polar_curve(polar, curve, 360)
    angles = np.arange(361)
    fitted = np.exp(
        estimates["von_mises_kappa"] * np.cos(np.radians(angles - direction["estimate"]))
    )
    scale = curve["estimate"].sum() / fitted[curve["x"].astype(int)].sum()
    polar.plot(np.radians(angles), scale * fitted, ":", color=INK, label="von Mises fit")
    plot_resultant(polar, direction, estimates["concentration"], 360)
    polar.set_title("Rate (spikes/s)")
    plot_bootstraps(histograms[0], histograms[1], data, unit)
    add_key(figure, [polar, *histograms])
    letter_panels([joint, polar, *histograms])
    caption = (
        "Figure 3. A: the joint distribution of direction and rate in 245 trials. B: the tuning "
        "curve, its resultant as a share of the radius, the 99% wedge, and the von Mises fit "
        "(dotted). C, D: bootstrap distributions, with the estimates and their 99% limits."
    )
    figures.save(figure, "figure3", caption=caption, kind="illustration")


def _comparison(data: AnalysisData, figures: FigureSet) -> None:
    figure, unit = new_figure(6.4, 5.0), _only_unit(data)
    polar = figure.add_subplot(2, 2, 1, polar=True)
    nulls = [figure.add_subplot(2, 2, place) for place in (2, 3, 4)]
    plot_both_curves(polar, data, unit)
    plot_permutations(nulls, data, unit)
    add_key(figure, nulls)
    letter_panels([polar, *nulls])
    caption = (
        "Figure 4. A: a unit's tuning for two grips, with each resultant (thick) and its 99% "
        "wedge. B to D: the three statistics (lines) against 5,000 permutations of grip within "
        "each direction."
    )
    figures.save(figure, "figure4", caption=caption, kind="illustration")
