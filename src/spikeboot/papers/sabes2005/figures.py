"""A worked figure for each section. The notes print none, so all but one are illustrations."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spikeboot.analyses.bootstrap.figures import plot_band, plot_resampled
from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.permutation.figures import plot_null
from spikeboot.analyses.shared.general.panels import measurement, plot_data, time_axis
from spikeboot.analyses.shared.p_text import p_text
from spikeboot.analyses.shared.response_panels import add_key
from spikeboot.plotting.figure_set import FigureSet, Kind
from spikeboot.plotting.style import BLUE, GREY, INK, VERMILION, letter_panels, new_figure
from spikeboot.simulate.datasets.lecture import SLOPE, WEIGHT

_THETA, _RATE, _SPEED = "Theta energy (µV²)", "Rate (spikes/s)", "Speed (cm/s)"
_MEAN_THETA, _SLOPE = "Mean theta energy (µV²)", "Slope (spikes/cm)"


class _Lecture:
    def __init__(self, folder: Path, figures: FigureSet) -> None:
        self._folder, self._figures = folder, figures
        self._histograms: list[Axes] = []

    def data(self, name: str) -> AnalysisData:
        return AnalysisData(self._folder / "analyses" / name)

    def experiment(self, name: str) -> pd.DataFrame:
        return pd.read_csv(self._folder / f"{name}.tsv", sep="\t")

    def row(self, name: str) -> pd.Series:
        return self.data(name).summary.iloc[0]

    def observations(self, axes: Axes, name: str, **labels: str) -> None:
        data = self.data(name)
        plot_data(axes, measurement(data, self.row(name).to_dict()), data.settings)
        axes.set(**labels)

    def resampled(self, axes: Axes, name: str, label: str) -> None:
        plot_resampled(axes, self.data(name), self.row(name))
        self._histograms.append(axes)
        axes.set(xlabel=label, title=f"SE {self.row(name)['se']:.3g}")

    def null(self, axes: Axes, name: str, label: str) -> None:
        plot_null(axes, self.data(name), self.row(name))
        self._histograms.append(axes)
        axes.set(xlabel=label, title=p_text(self.row(name)))

    def save(self, figure: Figure, section: str, caption: str, kind: Kind = "illustration") -> None:
        add_key(figure, (axes for axes in self._histograms if axes in figure.axes))
        if len(figure.axes) > 1:
            letter_panels(figure.axes)
        name = f"section_{section.replace('.', '_')}"
        self._figures.save(figure, name, caption=f"Section {section}. {caption}", kind=kind)


def draw(folder: Path, figures: FigureSet) -> None:
    lecture = _Lecture(folder, figures)
    _standard_error(lecture)
    _empirical_distribution(lecture)
    _bias_and_other_statistics(lecture)
    _data_structures(lecture)
    _intervals(lecture)
    _two_samples(lecture)
    _general_formulation(lecture)
    _regression(lecture)
    _open_questions(lecture)


def _theta(lecture: _Lecture) -> np.ndarray:
    return lecture.data("theta").recording("reaches").table["theta"].to_numpy()


def _standard_error(lecture: _Lecture) -> None:
    figure, theta = new_figure(5.4, 2.6), _theta(lecture)
    sample, means = figure.subplots(1, 2)
    sample.hist(theta, 12, color=BLUE)
    sample.set(xlabel=_THETA, ylabel="Trials")
    sample.locator_params(axis="y", integer=True)
    lecture.resampled(means, "theta", _MEAN_THETA)
    caption = (
        "A: a skewed sample of 40. B: its resamples' means, with the estimate (solid) and 95% "
        f"limits (dashed). Their SD is the bootstrap's standard error; the formula gives "
        f"{theta.std() / len(theta) ** 0.5:.3g}, with the factor 1/√N that the notes leave out."
    )
    lecture.save(figure, "1.1", caption)


def _empirical_distribution(lecture: _Lecture) -> None:
    figure, theta = new_figure(3.6, 2.6), _theta(lecture)
    axes = figure.subplots()
    for index, resample in enumerate(np.random.default_rng(1).choice(theta, (15, len(theta)))):
        axes.ecdf(resample, color=GREY, lw=0.4, label=None if index else "resamples")
    axes.ecdf(theta, color=BLUE, lw=1.8, label="the sample")
    axes.set(xlabel=_THETA, ylabel="Cumulative share of trials")
    axes.legend(loc="lower right")
    caption = "The empirical distribution, and 15 experiments on it: draws with replacement."
    lecture.save(figure, "1.2", caption)


def _bias_and_other_statistics(lecture: _Lecture) -> None:
    figure, ratios = new_figure(height=2.7), lecture.experiment("small_samples")
    bias, variance, covariance = figure.subplots(1, 3)
    normal = ratios.dropna()
    bias.plot(normal["n"], normal["theory"], color=INK, lw=0.8, label="normal, in theory")
    for (name, rows), marker in zip(ratios.groupby("distribution"), "so", strict=True):
        bias.errorbar(rows["n"], rows["ratio"], 2 * rows["mc_error"], fmt=marker, ms=3, label=name)
    bias.axhline(1, color=GREY, lw=0.6)
    bias.set(xscale="log", xlabel="Sample size, N", ylabel="Bootstrap SE / true SE")
    bias.set_xticks(normal["n"], normal["n"])
    bias.minorticks_off()
    bias.legend(loc="lower right")
    lecture.resampled(variance, "endpoint_variance", "Variance of endpoints (mm²)")
    _covariance(covariance, lecture.data("endpoint_mean"))
    caption = (
        "A: the bootstrap's standard error of a mean is too small at small N (4,000 samples a "
        "point, ± 2 Monte Carlo errors); this is the simulation that the notes describe. B and C "
        "are illustrations: the error of a variance, and the covariance of a vector statistic, the "
        "mean endpoint, as ellipses of 1 and 2 SDs."
    )
    lecture.save(figure, "1.3", caption, "replication")


def _covariance(axes: Axes, data: AnalysisData) -> None:
    table, centre = data.recording("reaches").table, data.rows("mean")["estimate"].to_numpy()
    xx, xy, yy = data.rows("covariance")["estimate"]
    turn = np.linspace(0, 2 * np.pi, 100)
    ellipse = np.linalg.cholesky([[xx, xy], [xy, yy]]) @ [np.cos(turn), np.sin(turn)]
    axes.plot(table["end_x"], table["end_y"], ".", color=GREY, ms=2)
    for size in (1, 2):
        axes.plot(*(centre[:, None] + size * ellipse), color=BLUE)
    axes.set(xlabel="Endpoint x (mm)", ylabel="Endpoint y (mm)")


def _data_structures(lecture: _Lecture) -> None:
    figure = new_figure(height=4.6)
    top, bottom = figure.subplots(2, 3)
    lecture.observations(top[0], "difference", xlabel="", ylabel=_RATE)
    lecture.resampled(bottom[0], "difference", "Difference of means (spikes/s)")
    lecture.observations(top[1], "residuals", xlabel=_SPEED, ylabel=_RATE)
    lecture.resampled(bottom[1], "residuals", _SLOPE)
    lecture.observations(top[2], "autoregression", xlabel="Sample", ylabel="Hormone level (a.u.)")
    lecture.resampled(bottom[2], "autoregression", "Weight of the previous sample")
    caption = (
        "Data above, and their bootstrap below. A, D: two samples, redrawn apart. B, E: a "
        f"regression, by its residuals (true slope {SLOPE}). C, F: an AR(1) series, by its "
        f"residuals (true weight {WEIGHT}). Dashed lines are studentised 95% limits."
    )
    lecture.save(figure, "1.4", caption)


def _intervals(lecture: _Lecture) -> None:
    figure, rows, psth = new_figure(height=2.7), lecture.data("theta").summary, lecture.data("psth")
    kinds, curve = figure.subplots(1, 2)
    kinds.hlines(rows["variant"], rows["ci_low"], rows["ci_high"], color=BLUE, lw=2.5)
    kinds.axvline(rows["estimate"].iloc[0], color=INK, lw=0.8)
    kinds.set(xlabel=_MEAN_THETA, ylabel="95% interval", ymargin=0.1)
    plot_band(curve, psth.curve("mean"))
    time_axis(curve, psth.settings)
    curve.set_ylabel(_RATE)
    caption = (
        "A: the notes' normal and percentile intervals, and four more, for the skewed sample of "
        "section 1.1, whose mean is the black line. B: the same idea for a curve, a PSTH."
    )
    lecture.save(figure, "1.5", caption)


def _two_samples(lecture: _Lecture) -> None:
    figure = new_figure(height=4.6)
    panels = figure.subplots(2, 3).ravel()
    lecture.observations(panels[0], "means", xlabel="", ylabel=_RATE)
    lecture.null(panels[1], "means", "Difference of means (spikes/s)")
    lecture.null(panels[2], "medians", "Difference of medians (spikes/s)")
    lecture.null(panels[3], "variances", "Difference of variances (mm²)")
    lecture.null(panels[4], "hotelling", "Hotelling’s T²")
    lecture.null(panels[5], "paired", "Mean change from rest (spikes/s)")
    caption = (
        "A: two samples. B to F: a statistic (line) against its values with the labels permuted: "
        "mean and median rates, the variance of endpoints along y, and endpoints as vectors. "
        "F answers the notes' question about pairs: swap within each."
    )
    lecture.save(figure, "2.1", caption)


def _general_formulation(lecture: _Lecture) -> None:
    figure = new_figure(3.6, 2.9)
    axes = figure.subplots()
    axes.axline((0, 0), slope=1, color=GREY, lw=0.6)
    for shift, rows in lecture.experiment("p_values").groupby("shift"):
        label = f"shifted by {shift:g}" if shift else "no difference"
        axes.plot(rows["level"], rows["rejected"], ".-", ms=4, label=label)
    axes.set(xlabel="Significance level", ylabel="Share of experiments rejected")
    axes.legend(loc="lower right")
    caption = (
        "Why it works. In 2,000 experiments with two log-normal samples of 7, the exact test "
        "rejects a true null hypothesis as often as its level says, and a false one more often."
    )
    lecture.save(figure, "2.2", caption)


def _regression(lecture: _Lecture) -> None:
    figure = new_figure(height=2.6)
    scatter, fit, nested = figure.subplots(1, 3)
    lecture.observations(scatter, "fit", xlabel=_SPEED, ylabel=_RATE)
    lecture.null(fit, "fit", "R² of speed")
    lecture.null(nested, "nested", "R² of theta, after speed")
    caption = (
        "A, B: a fit against fits with x permuted; R² orders them as the sum of squared errors "
        "does. C: model selection, where theta energy in truth adds nothing."
    )
    lecture.save(figure, "2.3", caption)


def _open_questions(lecture: _Lecture) -> None:
    figure = new_figure(5.6, 4.6)
    (psth, flat), (scatter, slope) = figure.subplots(2, 2)
    lecture.observations(psth, "flat_rate")
    lecture.null(flat, "flat_rate", "Variance over time (spikes²/s²)")
    lecture.observations(scatter, "slope", xlabel=_SPEED, ylabel=_RATE)
    null = lecture.data("slope").settings.null_value
    centre = lecture.data("slope").recording("reaches").table[["speed", "rate"]].mean()
    scatter.axline(tuple(centre), slope=lecture.row("slope")["estimate"], label="fitted")
    scatter.axline(tuple(centre), slope=null, color=VERMILION, ls="--", label=f"slope {null:g}")
    scatter.legend(loc="upper left")
    lecture.null(slope, "slope", f"r of speed with rate − {null:g} × speed")
    caption = (
        "The notes' open questions. A, B: is the rate flat? Bins are permuted within each trial. "
        f"C, D: is the slope {null:g}? Speed is permuted against what that slope leaves over."
    )
    lecture.save(figure, "2.4", caption)
