"""Figure 2A-F, and the running percentiles by which the paper judges convergence."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.place_field.figures import path_of, plot_run, plot_spline
from spikeboot.analyses.shared.p_text import p_text
from spikeboot.analyses.shared.response_panels import add_key
from spikeboot.papers.sarma2011.replicates import audited_limits, plot_running_limits
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.fit_checks import plot_ks
from spikeboot.plotting.style import COLOURS, GREY, INK, letter_panels, new_figure
from spikeboot.simulate.datasets.plasticity import CELL, DURATION, START

_UNIT = {"recording": "plasticity", "unit": "1", "group": None}
_POSITION = "Position (cm)"
_AREAS = {
    "spatial": "Area between the fields (spikes/s × cm)",
    "temporal": "Area between the factors (decades)",
}


def draw_figure2(folder: Path, figures: FigureSet) -> None:
    data = AnalysisData(folder / "analyses" / "field")
    _figure(data, figures)
    _traces(data, figures)


def _figure(data: AnalysisData, figures: FigureSet) -> None:
    figure = new_figure(height=6.6)
    panels = figure.subplot_mosaic("AAAABB\nCCCDDD\nEEEFFF", height_ratios=[1.1, 1.1, 0.8])
    plot_run(panels["A"], data, _UNIT)
    plot_ks(panels["B"], data.curve("ks"))
    panels["B"].set_title(p_text(data.rows("ks").iloc[0]))
    held = []
    for spline, curves, areas in (("spatial", "C", "E"), ("temporal", "D", "F")):
        plot_spline(panels[curves], data, spline, _UNIT)
        share, area = _plot_truth(panels[curves], data, spline)
        _plot_areas(panels[areas], data, spline, area)
        held.append(share)
    panels["A"].set_ylabel(_POSITION)
    panels["C"].set_xlabel(_POSITION)
    panels["C"].legend(loc="upper left")
    add_key(figure, [panels["E"]])
    letter_panels(panels.values())
    tests = [data.rows(f"{name}_change", recommended=True).iloc[0] for name in _AREAS]
    squared = [
        p_text(row) + " (too few replicates to be sure)" * (not row["converged"]) for row in tests
    ]
    caption = (
        "Figure 2A-F. A: the path, the spikes on runs towards 0, and the two times. B: the KS "
        f"plot. C, D: the two splines, with 95% percentile limits from {data.settings.resamples} "
        f"replicates, which hold the truth (dashed) at {held[0]:.0%} and {held[1]:.0%} of the "
        "points. These are the paper's plain percentiles, which shrink to 0 where no spike fell; "
        "the default limits are wider. "
        "E, F: the replicates' signed areas between the two times, with the paper's test "
        "and the true area (dashed). The recommended test, of the squared difference, gives "
        f"{squared[0]} and {squared[1]}."
    )
    figures.save(figure, "figure2", caption=caption, kind="illustration")


def _plot_truth(axes: Axes, data: AnalysisData, spline: str) -> tuple[float, float]:
    """Also gives the share of points whose limits hold it, and its signed area between times."""
    path, spikes = path_of(data, _UNIT), data.recording("plasticity").spike_times("1")
    held, areas = [], []
    for colour, (term, curve) in zip(
        COLOURS, data.curve(spline).groupby("term", sort=False), strict=False
    ):
        x, progress = curve["x"].to_numpy(), (float(str(term)) - START) / DURATION
        scale = CELL.scale(spikes, path.times + path.bin_width / 2, path.position, progress)
        truth = getattr(CELL, spline)(x, progress) * (scale if spline == "spatial" else 1 / scale)
        axes.plot(x, truth, color=colour, linestyle="--", linewidth=0.8)
        held.append((curve["ci_low"] <= truth) & (truth <= curve["ci_high"]))
        areas.append(np.trapezoid(truth, x if spline == "spatial" else np.log10(x)))
    axes.plot([], [], color=INK, linestyle="--", linewidth=0.8, label="truth")
    axes.set_ylim(0, max(axes.get_ylim()[1], 1.05 * axes.dataLim.ymax))
    return float(np.mean(held)), float(areas[1] - areas[0])


def _plot_areas(axes: Axes, data: AnalysisData, spline: str, truth: float) -> None:
    shares = data.curve(f"{spline}_change")
    axes.bar(shares["x"], shares["estimate"], width=np.diff(shares["x"]).mean(), color=GREY)
    axes.axvline(0, color=INK, linewidth=0.8, label="no change")
    axes.axvline(truth, color=INK, linestyle="--", linewidth=0.8, label="truth")
    title = p_text(data.rows(f"{spline}_change", variant="paper").iloc[0])
    axes.set(xlabel=_AREAS[spline], ylabel="Share of replicates", title=title)


def _traces(data: AnalysisData, figures: FigureSet) -> None:
    figure = new_figure(height=2.4)
    panels = iter(figure.subplots(1, 4))
    audited = audited_limits(data, "plasticity")
    for spline, title, scale, label in (
        ("spatial", "{:.0f} cm", 1, "Rate (spikes/s)"),
        ("temporal", "{:.0f} ms after a spike", 1000, "Factor on the rate"),
    ):
        for term in data.curve(spline)["term"].unique():
            points = [p for p in audited if (p[0]["statistic"], p[0].get("term")) == (spline, term)]
            labels, limits = max(points, key=lambda point: point[1].draws.mean())
            running = plot_running_limits(axes := next(panels), limits)
            axes.set(title=f"At {term} s,\n{title.format(scale * labels['x'])}", ylabel=label)
    figure.legend([running], ["running 2.5th and 97.5th percentiles"], loc="outside lower left")
    letter_panels(figure.axes)
    caption = (
        "Convergence of Figure 2C and D: the 2.5th and 97.5th percentiles where each curve is "
        "highest, recomputed at every tenth replicate."
    )
    figures.save(figure, "figure2_convergence", caption=caption, kind="illustration")
