"""All the spectra together, the units' locking, and single spectra with their phases."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from spikeboot.analyses.core.finished import AnalysisData, strongest
from spikeboot.analyses.shared.p_text import p_text
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALE,
    SKY,
    VERMILION,
    letter_panels,
    new_figure,
)

_KEYS = ["recording", "unit", "unit2", "channel", "group", "variant"]
_MOST_SPECTRA, _MOST_NAMED, _MOST_POOLS = 200, 24, 12
_FREQUENCY, _PHASE = "Frequency (Hz)", "Phase (°; 0 is the signal's peak)"
_TURN = np.arange(0, 361, 90)


def draw(data: AnalysisData, figures: FigureSet) -> None:
    rows = data.rows("coherence", status="ok").sort_values(
        ["p", "estimate"], ascending=[True, False]
    )
    pools, single = rows[rows["variant"].notna()], rows[rows["variant"].isna()]
    if len(single) > 1:
        _spectra(data, single, figures)
    locked = data.rows("ppc", status="ok", variant=None)
    if len(locked) > 1:
        _locking(data, locked, figures)
    for labels in strongest(pools, _KEYS, _MOST_POOLS):
        _one(data, labels, figures)
    for labels in strongest(pd.concat([single, locked]), _KEYS, figures.settings.max_units):
        _one(data, labels, figures)


def _name(labels: Any) -> str:
    own = {key: labels[key] for key in _KEYS if pd.notna(labels[key])}
    other = own.get("channel", own.get("unit2"))
    name = own.get("unit", "Pooled units") + (f" with {other}" if other else "")
    return name + (f", {own['group']}" if "group" in own else "")


def _significant(data: AnalysisData, rows: pd.DataFrame) -> pd.Series:
    return rows["quotable"] & (rows["q"] < data.settings.alpha)


def _spectra(data: AnalysisData, rows: pd.DataFrame, figures: FigureSet) -> None:
    shown = rows.head(_MOST_SPECTRA)
    named, several = len(shown) <= _MOST_NAMED, shown["recording"].nunique() > 1
    figure = new_figure(height=1.4 + 0.13 * min(len(shown), _MOST_NAMED))
    axes, places = figure.subplots(), shown[_KEYS].assign(place=np.arange(len(shown)))
    curves = data.curve("coherence", status="ok", unit=shown["unit"].unique().tolist())
    curves = curves.merge(places)
    top = max(curves["estimate"].quantile(0.999), 1e-9)
    for place, curve in curves.groupby("place"):
        x = curve["x"].to_numpy()
        edges, sides = np.r_[x - x[0] / 2, x[-1] + x[0] / 2], place + np.array([-0.5, 0.5])
        values = curve["estimate"].to_numpy()[None]
        image = axes.pcolormesh(edges, sides, values, vmin=0, vmax=top, rasterized=True)
    above = curves[curves["estimate"] > curves["band_high"]]
    dots: dict[str, Any] = {"color": VERMILION, "ms": 4 if named else 1.5, "mew": 0}
    axes.plot(above["x"], above["place"], ".", label="Above its threshold", **dots)
    for edge, label in zip(data.settings.band, ("Tested band", None), strict=True):
        axes.axvline(edge, color=SKY, ls="--", lw=1, label=label)
    axes.set(xlabel=_FREQUENCY, ylim=(len(shown) - 0.5, -0.5))
    if named:
        names = [
            f"{row['recording']}: " * several + _name(row) + "*" * star
            for row, star in zip(shown.to_dict("records"), _significant(data, shown), strict=True)
        ]
        axes.set_yticks(places["place"], names, fontsize=6)
    else:
        axes.set_ylabel("Pairs, from the smallest p")
    figure.legend(loc="outside upper right", ncols=2)
    figure.colorbar(image, label="Squared coherence", aspect=max(8, min(len(shown), 20)))
    which = (
        "every pair" if len(shown) == len(rows) else f"the {len(shown)} pairs with the smallest p"
    )
    starred = f" A star marks a quotable result with q < {data.settings.alpha:.3g} in the band."
    caption = f"The coherence spectrum of {which}. Each threshold holds over its whole spectrum."
    figures.save(figure, "spectra", caption=caption + starred * named)


def _locking(data: AnalysisData, rows: pd.DataFrame, figures: FigureSet) -> None:
    figure = new_figure(height=2.8)
    left, right = figure.subplots(1, 2, sharey=True)
    phases = data.rows("preferred_phase", status="ok")[[*_KEYS, "estimate", "ci_low", "ci_high"]]
    rows = rows.merge(phases, "left", _KEYS, suffixes=("", "_phase"))
    found, size = _significant(data, rows), 4 if len(rows) < 60 else 2
    kinds = (
        (rows["quotable"] & ~found, GREY, "Not significant"),
        (~rows["quotable"], ORANGE, "With a warning"),
        (found, BLUE, f"q < {data.settings.alpha:.3g}"),
    )
    for chosen, colour, label in kinds:
        if not len(own := rows[chosen]):
            continue
        left.vlines(own["n"], own["ci_low"], own["ci_high"], color=colour, lw=0.6, alpha=0.5)
        left.plot(own["n"], own["estimate"], "o", color=colour, ms=size, label=label)
        low, high = own["ci_low_phase"], own["ci_high_phase"]
        for turn in (0, -360):
            ends = low + turn, low + (high - low) % 360 + turn
            right.hlines(own["estimate"], *ends, color=colour, lw=0.6, alpha=0.5)
        right.plot(own["estimate_phase"], own["estimate"], "o", color=colour, ms=size)
    left.set(xlabel="Spikes", ylabel="Pairwise phase consistency")
    if rows["n"].max() > 30 * rows["n"].min():
        left.set_xscale("log")
        left.xaxis.set_major_formatter("{x:,.0f}")
    right.set(xlabel=f"Preferred {_PHASE.lower()}", xlim=(0, 360), xticks=_TURN)
    figure.legend(loc="outside upper center", ncols=3)
    letter_panels([left, right])
    caption = (
        "Locking at {:g}–{:g} Hz, with a point for each unit and channel, and lines for limits. "
        "A: against the number of spikes. B: against the preferred phase, where there is one."
    )
    figures.save(figure, "locking", caption=caption.format(*data.settings.band))


def _one(data: AnalysisData, labels: dict[str, Any], figures: FigureSet) -> None:
    spectrum, locking = (data.rows(name, status="ok", **labels) for name in ("coherence", "ppc"))
    figure, shown = new_figure(height=3.2), []
    widths = [1.5] * len(spectrum) + [1] * len(locking)
    panels = list(figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0])
    if len(spectrum):
        _plot_spectrum(panels[0], data, labels, spectrum.iloc[0])
        shown.append(
            "The coherence spectrum. By chance it passes its threshold anywhere in "
            f"{100 * data.settings.alpha:g}% of records."
        )
    if len(locking):
        _plot_phases(panels[-1], data, labels, locking.iloc[0])
        shown.append("The spikes' phases in the band.")
    if len(panels) > 1:
        letter_panels(panels)
        shown = [f"{letter}: {text}" for letter, text in zip("AB", shown, strict=True)]
    title = "Unit " * pd.notna(labels["unit"]) + f"{_name(labels)} ({labels['recording']})"
    flags = {
        flag for rows in (spectrum, locking) for cell in rows["flags"] for flag in cell.split(",")
    }
    warnings = ", ".join(sorted(flags - {"", *data.settings.notes}))
    figure.suptitle(title + f"\nWarning: {warnings}" * bool(warnings), wrap=True)
    own = {key: name for key, name in labels.items() if pd.notna(name)}
    figures.save(
        figure,
        "_".join(own.values()),
        caption=" ".join([f"{title}.", *shown]),
        kind="unit" if "unit" in own else "population",
        labels=own,
    )


def _legend(axes: Axes) -> None:
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=2)


def _plot_spectrum(axes: Axes, data: AnalysisData, labels: dict[str, Any], row: pd.Series) -> None:
    curve, crossed = (data.curve(name, **labels) for name in ("coherence", "shift_predictor"))
    axes.axvspan(*data.settings.band, color=PALE, alpha=0.6, lw=0, label="Tested band")
    axes.plot(curve["x"], curve["band_high"], color=VERMILION, lw=0.8, label="Threshold")
    if len(crossed):
        axes.plot(crossed["x"], crossed["estimate"], color=BLUE, lw=0.8, label="With other trials")
    axes.plot(curve["x"], curve["estimate"], color=INK, label="Coherence")
    title = f"{row['estimate']:.2g} at {row['x']:.3g} Hz, {p_text(row)}"
    axes.set(xlabel=_FREQUENCY, ylabel="Squared coherence", title=title)
    axes.set(xlim=(0, curve["x"].max()), ylim=(0, None))
    _legend(axes)


def _plot_phases(axes: Axes, data: AnalysisData, labels: dict[str, Any], row: pd.Series) -> None:
    curve = data.curve("phases", **labels)
    axes.bar(curve["x"], curve["estimate"], 360 / len(curve), color=GREY, ec="white", lw=0.3)
    axes.axhline(1 / len(curve), color=INK, ls=":", lw=0.8, label="No locking")
    height = 1.1 * curve["estimate"].max()
    for phase in data.rows("preferred_phase", status="ok", **labels).itertuples():
        reach = np.array([[phase.estimate - phase.ci_low], [phase.ci_high - phase.estimate]]) % 360
        centres = phase.estimate + np.array([-360, 0, 360])
        style: dict[str, Any] = {"color": BLUE, "ms": 3, "label": "Preferred, with limits"}
        axes.errorbar(centres, [height] * 3, xerr=reach.repeat(3, axis=1), fmt="o", **style)
    title = f"PPC {row['estimate']:.2g}, {p_text(row)}"
    axes.set(xlabel=_PHASE, ylabel=f"Share of {row['n']:,.0f} spikes", title=title)
    axes.set(xlim=(0, 360), xticks=_TURN, ylim=(0, 1.08 * height))
    _legend(axes)
