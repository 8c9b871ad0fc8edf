"""Panels shared by the `bootstrap` and `permutation` methods."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spikeboot.analyses.core.finished import AnalysisData, strongest
from spikeboot.analyses.core.job import Job, PooledJob
from spikeboot.analyses.shared.general.findings import place
from spikeboot.analyses.shared.general.labels import statistic_label, time_label, value_label
from spikeboot.analyses.shared.general.measurements import Measurement, measurements
from spikeboot.analyses.shared.response_panels import ordered_colours, unit_title
from spikeboot.plotting.figure_set import FigureSet, Kind
from spikeboot.plotting.style import COLOURS, GREY, INK

KEYS = ("recording", "unit", "group")
MOST_COMPONENTS = 3
_MOST_POINTS = 2000
_MOST_NAMED = 16


def featured(rows: pd.DataFrame, figures: FigureSet, neutral: float) -> list[dict[str, Any]]:
    """The data sets that get a figure. The only one always does."""
    ranked = rows.sort_values("estimate", key=lambda x: -np.abs(x - neutral), kind="stable")
    alone = len(rows[list(KEYS)].drop_duplicates()) == 1
    return strongest(ranked, KEYS, 1 if alone else figures.settings.max_units)


def save_featured(figures: FigureSet, key: dict[str, Any], figure: Figure, caption: str) -> None:
    labels = {name: value for name, value in key.items() if not pd.isna(value)}
    title = unit_title(labels) if "unit" in labels else ", ".join(labels.values()) or "All units"
    figure.suptitle(title)
    name = "_".join(labels.values()) or "pooled"
    kind: Kind = "unit" if "unit" in labels else "population"
    figures.save(figure, name, caption=f"{title}. {caption}", kind=kind, labels=labels)


def measurement(data: AnalysisData, key: dict[str, Any]) -> Measurement:
    job: Job[Any] | PooledJob[Any]
    found = data.metadata.get("choice", {}).get("units")
    if data.settings.pools():
        recordings = [data.recording(name) for name in data.metadata["recordings"]]
        job = PooledJob(recordings, data.settings, 0, data.summary, found).without_idle()
    else:
        units = None if pd.isna(key["unit"]) else [key["unit"]]
        job = Job(data.recording(key["recording"]), data.settings, 0, data.rows, units, found)
    return next(m for m in measurements(job) if m.group is None or m.group == key["group"])


def shortened(name: str, most: int) -> str:
    """Without its middle, since long names often differ at their ends."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[-((most - 1) // 2) :]}"


def time_axis(axes: Axes, settings: Any) -> None:
    axes.set_xlabel(time_label(settings))
    axes.locator_params(axis="x", nbins=5)


def plot_data(axes: Axes, found: Measurement, settings: Any) -> None:
    """The observations: a scatter, a series, the mean of each column, or a strip a sample."""
    samples, names = found.samples, found.layout.levels or ["response", "baseline"]
    if settings.value and not found.layout.levels:
        names = [settings.value[0] if len(settings.value) == 1 else "value", settings.baseline]
    every = -(-max(map(len, samples)) // _MOST_POINTS)
    axes.set_ylabel(value_label(settings))
    if samples[0].ndim > 1:
        _plot_means(axes, found, names, settings)
    elif settings.predictors:
        x = found.x(settings.predictors[:1])
        axes.plot(x[::every], samples[0][::every], ".", ms=3, alpha=0.7)
        axes.set_xlabel(settings.predictors[0])
    elif getattr(settings, "block_length", None) or settings.statistic == "autoregression":
        axes.plot(np.arange(len(samples[0]))[::every] + 1, samples[0][::every], lw=0.7)
        axes.set_xlabel("Observation")
    else:
        if len(samples) == 2 and found.layout.design["paired"] and len(samples[0]) <= 60:
            axes.plot([0.2, 0.8], samples, color=GREY, lw=0.4)
        colours = COLOURS if len(samples) <= len(COLOURS) else ordered_colours(len(samples))
        for index, sample in enumerate(samples):
            shown = sample[::every]
            spread = np.arange(len(shown)) * 0.618 % 1 - 0.5
            axes.plot(index + 0.3 * spread, shown, ".", ms=3, alpha=0.7, color=colours[index])
        step, width = -(-len(samples) // 12), 14 if len(samples) <= 2 else 10
        ticks = [shortened(str(name), width) for name in names[: len(samples) : step]]
        turned = sum(map(len, ticks)) > 28
        axes.set_xticks(range(0, len(samples), step), ticks, rotation=90 * turned)
        axes.set(xlim=(-0.6, len(samples) - 0.4), xlabel=settings.group or "")


def plot_bins(axes: Axes, values: pd.Series, settings: Any, **style: Any) -> None:
    edges = np.linspace(settings.window[0], settings.window[1], settings.n_bins + 1)
    axes.step(edges, np.append(values, values.iloc[-1]), where="post", **style)


def _plot_means(axes: Axes, found: Measurement, names: list[str], settings: Any) -> None:
    x = np.arange(found.samples[0].shape[1])
    if len(found.samples) > len(COLOURS):
        axes.set_prop_cycle(color=ordered_colours(len(found.samples)))
    named = 1 < len(found.samples) <= 2 * len(COLOURS)
    for sample, name in zip(found.samples, names, strict=False):
        means, label = pd.DataFrame(sample).mean(), shortened(name, 20) if named else None
        if settings.n_bins:
            plot_bins(axes, means, settings, label=label)
        else:
            axes.plot(x, means, "o", ms=3, label=label)
    if named:
        axes.legend(title=settings.group)
    if settings.n_bins:
        time_axis(axes, settings)
        return
    step, columns = -(-len(x) // 12), settings.value or found.units
    axes.set_xticks(
        x[::step], [str(name) for name in columns[::step]], rotation=90 * bool(settings.value)
    )
    axes.set(xlabel="" if settings.value else "Unit", title="Means")


def plot_ranked(axes: Axes, rows: pd.DataFrame, settings: Any, column: str = "q") -> None:
    """Every estimate in order, with any limits, coloured where `column` is significant."""
    alpha = settings.alpha
    ordered = rows.sort_values("estimate", ignore_index=True)
    found, tested = (ordered[column] < alpha) & ordered["quotable"], ordered[column].notna().any()
    others = "not significant" + ", or with a warning" * bool(
        np.any((ordered[column] < alpha) & ~found)
    )
    for part, colour, label in (
        (ordered[found], COLOURS[0], f"{column} < {alpha:g}"),
        (ordered[~found], GREY if tested else INK, others),
    ):
        axes.vlines(part.index + 1, part["ci_low"], part["ci_high"], color=colour, lw=0.7)
        axes.plot(
            part.index + 1,
            part["estimate"],
            ".",
            color=colour,
            ms=4,
            label=label if len(part) else None,
        )
    if tested:
        axes.axhline(settings.null_value or settings.neutral, color=GREY, lw=0.6)
        # Framed, or its dot would pass for a unit.
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), labelspacing=0.2, frameon=True)
    peak = "\nat its peak" * bool(rows["x"].notna().any())
    axes.set(xlabel="Rank", ylabel=statistic_label(settings) + peak)
    if len(ordered) <= _MOST_NAMED:
        apart = ordered.assign(term=ordered["term"] if ordered["term"].nunique() > 1 else None)
        names = [shortened(place(row, apart).strip(" ()"), 18) for _, row in apart.iterrows()]
        axes.set_xticks(ordered.index + 1, names, rotation=90)
        axes.set_xlabel("")
