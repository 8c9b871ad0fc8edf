"""Responses: all the units' together, and single units' rasters, PSTHs and cumulative excess."""

from textwrap import shorten

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from spikeboot.analyses.core.finished import AnalysisData, strongest
from spikeboot.analyses.response.inputs import spans_of, train_of
from spikeboot.analyses.response.text import responders
from spikeboot.analyses.shared.p_text import p_text
from spikeboot.analyses.shared.response_panels import Unit, save_unit, unit_trials
from spikeboot.analyses.shared.response_text import has_flag
from spikeboot.analyses.shared.trials import event_times
from spikeboot.methods.response.spans import Span
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.raster import aligned_spikes
from spikeboot.plotting.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    PALE,
    SKY,
    VERMILION,
    letter_panels,
    new_figure,
)

_KEYS = ["recording", "unit", "group"]
_MS = 1000
_MOST_NAMED, _MOST_SPIKES, _COLUMNS = 40, 20_000, 400


def draw(data: AnalysisData, figures: FigureSet) -> None:
    rows = data.rows("response", status="ok")
    if len(rows):
        _population(data, rows, figures)
    # Many units share the smallest p there is, so the most sharply timed go first.
    onsets = data.rows("latency").assign(width=lambda own: own["ci_high"] - own["ci_low"])
    ranked = rows.merge(onsets[[*_KEYS, "width"]], on=_KEYS).sort_values("width", kind="stable")
    for unit in strongest(ranked, _KEYS, figures.settings.max_units):
        _unit(data, unit, figures)


def _shown(data: AnalysisData) -> Span:
    """The window, with the baseline unless that is far from it."""
    spans = np.array(list(spans_of(data.settings).values()))
    if np.ptp(spans) > 1.5 * np.diff(spans).sum():
        spans = spans[:1]
    length = spans[0, 1] - spans[0, 0]
    return max(spans.min(), spans[0, 0] - 2 * length), min(spans.max(), spans[0, 1] + 2 * length)


def _time_label(data: AnalysisData) -> str:
    return f"Time from {data.settings.align} (ms)"


def _population(data: AnalysisData, rows: pd.DataFrame, figures: FigureSet) -> None:
    found = responders(data.summary, data.settings.alpha)
    shown = (found if len(found) else rows)[[*_KEYS, "estimate"]]
    shown = shown.merge(data.rows("latency"), on=_KEYS, suffixes=("_response", ""))
    shown = shown.merge(data.rows("baseline_rate"), on=_KEYS, suffixes=("", "_rest"))
    shown = shown.sort_values("estimate", kind="stable", ignore_index=True)
    span, places = _shown(data), np.arange(len(shown))
    times = np.linspace(*span, _COLUMNS)
    curves = data.curve("psth", status="ok").fillna({"group": ""}).groupby(_KEYS)
    changes = np.empty((len(shown), _COLUMNS))
    for place, row in enumerate(shown.fillna({"group": ""}).itertuples()):
        curve = curves.get_group((row.recording, row.unit, row.group)).sort_values("x")
        middles = (curve["x"].to_numpy()[1:] + curve["x"].to_numpy()[:-1]) / 2
        change = curve["estimate"].to_numpy()[middles.searchsorted(times)] - row.estimate_rest
        changes[place] = change / (np.abs(change).max() or 1)
    figure = new_figure(height=2.2 + 0.11 * min(len(shown), _MOST_NAMED))
    rates, onsets = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    extent = (_MS * span[0], _MS * span[1], len(shown) - 0.5, -0.5)
    style = {"cmap": "RdBu_r", "vmin": -1, "vmax": 1, "interpolation": "nearest"}
    image = rates.imshow(changes, aspect="auto", extent=extent, **style)
    label = "Change from rest, scaled to the unit's largest"
    figure.colorbar(image, ax=rates, location="top", label=label, ticks=[-1, 0, 1], aspect=35)
    rates.set(xlabel=_time_label(data), ylabel="Unit")
    if len(shown) <= _MOST_NAMED:
        named = [key for key in _KEYS if key == "unit" or rows[key].nunique() > 1]
        names = shown[named].apply(lambda own: ", ".join(own), axis=1)
        rates.set_yticks(places, [shorten(name, 60, placeholder="…") for name in names], fontsize=6)
    sound, excited = shown["quotable"] & bool(len(found)), shown["estimate_response"] > 0
    # The sign is that of the main phase, and the latency that of the first.
    several = sound & has_flag(shown, "several_phases")
    single = sound & ~several
    kinds = {"Excited": (single & excited, VERMILION), "Suppressed": (single & ~excited, BLUE)}
    kinds["Several phases"] = several, INK
    kinds["With a warning"] = ~sound & bool(len(found)), GREY
    for label, (members, colour) in kinds.items():
        if len(own := shown[members]):
            onsets.hlines(own.index, _MS * own["ci_low"], _MS * own["ci_high"], colour, lw=0.7)
            size = 3 if len(shown) <= _MOST_NAMED else 1.2
            onsets.plot(_MS * own["estimate"], own.index, "o", color=colour, ms=size, label=label)
    onsets.set(xlabel="Latency (ms)")
    if len(found):
        onsets.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
        caption = (
            f"The {len(found)} of {len(rows)} that responded (q < {data.settings.alpha:.3g}), in "
            "order of latency. A: each one's PSTH, less its rate at rest. B: latency, with limits."
        )
    else:
        onsets.set_visible(False)
        caption = (
            "No unit has a response that can be quoted. Each one's PSTH, less its rate at rest."
        )
    letter_panels([rates, onsets] if len(found) else [])
    figures.save(figure, "responses", caption=caption)


def _unit(data: AnalysisData, unit: Unit, figures: FigureSet) -> None:
    figure, span = new_figure(height=6), _shown(data)
    panels = figure.subplots(3, 1, sharex=True, height_ratios=(1.2, 1, 1))
    raster, psth, cumulative = panels
    _plot_raster(raster, data, unit, span)
    _plot_psth(psth, data, unit)
    curve = _in_order(data, "cumulative", unit)
    band = curve["ms"], curve["band_low"], curve["band_high"]
    cumulative.fill_between(*band, color=PALE, lw=0, label="By chance")
    cumulative.plot(curve["ms"], curve["estimate"], color=INK, label="Recorded")
    cumulative.set(xlabel=_time_label(data), xlim=_MS * np.array(span))
    cumulative.set_ylabel("Cumulative excess\n(spikes/trial)")
    for axes in (psth, cumulative):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    test = data.rows("response", **unit).iloc[0]
    raster.set_title(f"{test['n']:,} trials, {p_text(test)}")
    letter_panels(panels)
    level, reference = f"{100 * data.settings.confidence:g}%", data.settings.baseline
    caption = (
        f"A: its spikes. B: its PSTH, with a {level} band for all times at once; bars are limits. "
        f"C: its spikes so far, less those due at the {'baseline' if reference else 'mean'} rate. "
        f"Without a response, {level} of such curves stay inside the grey band."
    )
    save_unit(figures, figure, unit, caption)


def _plot_raster(axes: Axes, data: AnalysisData, unit: Unit, span: Span) -> None:
    recording, settings = data.recording(unit["recording"]), data.settings
    events = np.where(unit_trials(data, unit), event_times(recording, settings.align), np.nan)
    train = train_of(recording, unit["unit"], events, settings)
    for start, stop in spans_of(settings).values():
        trials = aligned_spikes(train.spikes, train.events, (start, stop))
        times = np.concatenate(trials)
        rows = np.repeat(np.arange(len(trials)), [len(trial) for trial in trials]) + 1
        style = {"ms": np.clip(100 / len(trials), 1, 6), "mew": 0.6, "color": INK}
        axes.plot(_MS * times, rows, "|", rasterized=len(times) > _MOST_SPIKES, **style)
    if settings.baseline and span != spans_of(settings)["window"]:
        axes.axvspan(
            *_MS * np.array(settings.baseline), color=PALE, alpha=0.5, lw=0, label="Baseline"
        )
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    axes.set(ylabel="Trial", ylim=(len(train.events) + 0.5, 0.5))
    axes.locator_params(axis="y", integer=True)


def _in_order(data: AnalysisData, name: str, unit: Unit) -> pd.DataFrame:
    """With a break between the baseline and the window, unless they touch."""
    curve = data.curve(name, **unit)
    (_, end), *later = sorted(spans_of(data.settings).values())
    if later and later[0][0] > end:
        curve = pd.concat([curve, pd.DataFrame({"x": [(end + later[0][0]) / 2]})])
    return curve.sort_values("x").assign(ms=lambda own: _MS * own["x"])


def _plot_psth(axes: Axes, data: AnalysisData, unit: Unit) -> None:
    curve = _in_order(data, "psth", unit)
    band = curve["ms"], curve["band_low"], curve["band_high"]
    label = f"{100 * data.settings.confidence:g}% band"
    axes.fill_between(*band, step="mid", color=SKY, alpha=0.35, lw=0, label=label)
    axes.step(curve["ms"], curve["estimate"], where="mid", color=BLUE, lw=1, label="PSTH")
    rest = data.rows("baseline_rate", **unit)["estimate"].iloc[0]
    axes.axhline(rest, color=GREY, lw=0.8, ls="--", label="At rest")
    top = curve["band_high"].max()
    marks = (("latency", "Onset", VERMILION, 1.06), ("peak_latency", "Peak", GREEN, 1.14))
    for statistic, name, colour, height in marks:
        for row in data.rows(statistic, status="ok", **unit).itertuples():
            axes.hlines(height * top, _MS * row.ci_low, _MS * row.ci_high, colour)
            label = f"{name}, {round(_MS * row.estimate, 1):,g} ms"
            axes.plot(_MS * row.estimate, height * top, "o", color=colour, ms=3, label=label)
    for row in data.rows("duration", **unit).dropna(subset="x").itertuples():
        stop = np.fmin(row.x + row.estimate, data.settings.window[1])
        axes.hlines(1.22 * top, _MS * row.x, _MS * stop, GREY, lw=3, label="Main phase")
    axes.set(ylabel="Rate (spikes/s)", ylim=(0, 1.28 * top))
