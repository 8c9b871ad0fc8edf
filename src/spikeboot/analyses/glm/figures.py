"""A GLM's rates, history and goodness of fit."""

from textwrap import wrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.glm.behaviour_figure import draw_behaviour
from spikeboot.analyses.glm.population_figure import draw_population
from spikeboot.analyses.shared.p_text import p_text
from spikeboot.analyses.shared.response_panels import unit_title
from spikeboot.analyses.shared.response_text import has_flag
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.fit_checks import plot_autocorrelation, plot_ks
from spikeboot.plotting.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    SKY,
    letter_panels,
    new_figure,
)

_KEYS = ["recording", "unit", "group"]
_MOST_TERMS = 20
_MOST_BARS = 80
_LINE = 29
_TALLEST = 3
"""An axis ends at this multiple of the largest estimate, however far a limit reaches."""


def draw(data: AnalysisData, figures: FigureSet) -> None:
    fits = data.rows("ks")
    fits = fits[fits["status"] == "ok"]
    if len(fits) > 1:
        draw_population(data, fits, figures)
    busiest = fits.sort_values("n", ascending=False, kind="stable")
    for labels in busiest[_KEYS].head(figures.settings.max_units).to_dict("records"):
        _unit(data, labels, figures)
        draw_behaviour(data, labels, figures)


def time_label(data: AnalysisData) -> str:
    return f"Time from {data.settings.align} (s)"


def _kind(curve: pd.DataFrame) -> str:
    return "bootstrap" if has_flag(curve, "parametric_limits").any() else "jackknife"


def plot_stimulus(axes: Axes, curve: pd.DataFrame, fisher: pd.DataFrame) -> None:
    """Each pulse's rate, between its Fisher limits and its own."""
    x = curve["x"].to_numpy()
    step = np.diff(x).max()
    if len(x) <= _MOST_BARS:
        for rows, shift, colour, name in (
            (fisher, -1, GREY, "Fisher"),
            (curve, 1, INK, _kind(curve)),
        ):
            where = x + 0.14 * step * shift
            axes.vlines(
                where, rows["ci_low"], rows["ci_high"], colour, lw=1, label=f"{name} limits"
            )
        axes.plot(x, curve["estimate"], "o", color=BLUE, markersize=2.5, label="estimate")
    else:
        limits = curve["ci_low"], curve["ci_high"]
        axes.fill_between(x, *limits, step="mid", color=SKY, lw=0, label=f"{_kind(curve)} limits")
        for side, name in (("ci_low", "Fisher limits"), ("ci_high", "")):
            axes.step(x, fisher[side], where="mid", color=GREY, lw=0.4, label=name)
        axes.step(x, curve["estimate"], where="mid", color=BLUE, lw=0.8, label="estimate")
    axes.set(xlim=(x[0] - step / 2, x[-1] + step / 2), ylabel="Rate (spikes/s)")


def _plot_rates(axes: Axes, curve: pd.DataFrame, fisher: pd.DataFrame, xlabel: str) -> None:
    """Against time or, for a model with one rate, as a row like a coefficient's."""
    if len(curve) > 1:
        plot_stimulus(axes, curve, fisher)
        (first, last), x = axes.get_xlim(), curve["x"].to_numpy()
        edges = np.r_[first, (x[1:] + x[:-1]) / 2, last]
        for side, name in (("band_low", "simultaneous band"), ("band_high", "")):
            axes.stairs(curve[side], edges, baseline=None, color=SKY, lw=0.6, label=name)
        top = min(axes.get_ylim()[1], _TALLEST * curve["estimate"].replace(np.inf, 0).max())
        axes.set(xlabel=xlabel, ylim=(0, top or None))
        return
    for rows, y, colour, name in ((fisher, 0.3, GREY, "Fisher"), (curve, 0, INK, _kind(curve))):
        axes.hlines(y, rows["ci_low"], rows["ci_high"], colour, lw=1, label=f"{name} limits")
    axes.plot(curve["estimate"], [0], "o", color=BLUE, markersize=3.5, label="estimate")
    axes.set_yticks([0], ["base rate"], size=7)
    axes.set(xlabel="Rate (spikes/s)", xlim=(0, None), ylim=(-0.8, 0.8))


def _plot_coefficients(
    axes: Axes, rows: pd.DataFrame, fisher: pd.DataFrame, jackknife: pd.DataFrame
) -> None:
    """An infinite estimate or limit is drawn at the edge. `jackknife` is for the first rows."""
    both = pd.concat([rows, fisher, jackknife])[["estimate", "ci_low", "ci_high"]].to_numpy()
    finite = np.append(both[np.isfinite(both)], 0.0)
    margin = 0.15 * (np.ptp(finite) or 1.0)
    low, high, y = finite.min() - margin, finite.max() + margin, np.arange(len(rows))
    for part, shift, colour in ((fisher, -0.18, GREY), (rows, 0, INK), (jackknife, 0.18, ORANGE)):
        ends = part[["ci_low", "ci_high"]].clip(low, high).to_numpy().T
        axes.hlines(y[: len(part)] + shift, ends[0], ends[1], colour, lw=1)
    values = rows["estimate"].to_numpy()
    for marker, which in (("o", np.isfinite), ("<", np.isneginf), (">", np.isposinf)):
        shown = np.clip(values, low, high)[which(values)], y[which(values)]
        axes.plot(*shown, marker, color=BLUE, markersize=3.5, clip_on=False, in_layout=False)
    axes.axvline(0, color=GREY, linewidth=0.6)
    axes.set_yticks(y, _names(rows), size=7)
    axes.locator_params("x", nbins=5)
    axes.set(xlim=(low, high), ylim=(len(rows) - 0.5, -0.5), xlabel="Coefficient (log gain)")


def _names(rows: pd.DataFrame) -> list[str]:
    """On up to three lines. A longer one loses its middle, since its end tells it from the next."""
    source = rows["channel"].fillna("unit " + rows["unit2"].astype("string") + ",").fillna("")
    wrapped = (wrap(name, _LINE) for name in (source + " " + rows["term"]).str.strip())
    return ["\n".join(one if len(one) <= 3 else [one[0] + "…", *one[-2:]]) for one in wrapped]


def _height(rows: pd.DataFrame) -> int:
    """In lines of text."""
    return len(rows) * max(name.count("\n") + 1 for name in _names(rows))


def _unit(data: AnalysisData, labels: dict[str, Any], figures: FigureSet) -> None:
    def rows(suffix: str, *statistics: str) -> pd.DataFrame:
        return pd.concat(data.rows(name + suffix, **labels) for name in statistics).head(
            _MOST_TERMS
        )

    kinds = {
        "Own history": ("history",),
        "Covariates": ("covariate", "signal", "coupling", "behaviour"),
    }
    kinds = {title: names for title, names in kinds.items() if len(rows("", *names))}
    most = max((len(rows("", *names)) for names in kinds.values()), default=0)
    curve = data.curve("stimulus", **labels)
    parametric = _kind(curve) == "bootstrap"
    lines = max((_height(rows("", *names)) for names in kinds.values()), default=0)
    heights = [2.2 if len(curve) > 1 else 1.1, *[max(1.3, 0.7 + 0.14 * lines)] * bool(kinds), 2.1]
    figure = new_figure(height=sum(heights))
    # Each row is laid out alone, so that long names squeeze no other.
    strips: Any = figure.subfigures(len(heights), height_ratios=heights)
    panels = [strips[0].subplots()]
    _plot_rates(panels[0], curve, data.curve("stimulus_fisher", **labels), time_label(data))
    if parametric and len(rows("_jackknife", "covariate")):
        panels[0].plot([], [], color=ORANGE, lw=1, label="jackknife limits")
    panels[0].legend(
        ncols=5, columnspacing=1.2, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0
    )
    for column, (title, statistics) in enumerate(kinds.items()):
        axes = strips[1].add_subplot(1, len(kinds), column + 1)
        own, fisher, jackknife = (rows(form, *statistics) for form in ("", "_fisher", "_jackknife"))
        _plot_coefficients(axes, own, fisher, jackknife if parametric else jackknife[:0])
        axes.set_title(title)
        panels.append(axes)
    checks = {"ks": ("KS plot", plot_ks), "autocorrelation": ("Independence", plot_autocorrelation)}
    for column, (name, (title, plot)) in enumerate(checks.items()):
        axes = strips[-1].add_subplot(1, 2, column + 1)
        plot(axes, data.curve(name, **labels))
        axes.set_title(f"{title}: {p_text(data.rows(name, **labels).iloc[0])}")
        panels.append(axes)
    letter_panels(panels)
    given = {key: value for key, value in labels.items() if pd.notna(value)}
    name = unit_title(given)
    figure.suptitle(name, wrap=True)
    caption = (
        f"{name}. The model's rates are those with no recent spike and covariates at 0. Limits "
        f"are {100 * data.settings.confidence:g}%: grey by Fisher's information, black by the "
        f"{'bootstrap, and orange by the jackknife' if parametric else 'jackknife'}. An arrowhead "
        "is an infinite estimate. In the last "
        "two panels, shading shows where a true model's rescaled intervals would lie."
    )
    if has_flag(data.rows("ks", **labels), "overdispersed").any():
        caption += " Trials differ more than the model allows."
    if most == _MOST_TERMS:
        caption += f" A panel shows the first {_MOST_TERMS} coefficients at most."
    figures.save(
        figure, "_".join(["glm", *given.values()]), caption=caption, kind="unit", labels=given
    )
