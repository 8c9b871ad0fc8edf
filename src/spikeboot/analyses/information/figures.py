"""A unit's joint distribution and resampled information, and the population's estimates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.information.run import trial_stimuli
from spikeboot.analyses.shared.p_text import p_text
from spikeboot.analyses.shared.response_panels import (
    BY_CHANCE,
    Unit,
    add_key,
    add_raster,
    featured_units,
    from_spikes,
    grey_label,
    ordered_colours,
    plot_distribution,
    plot_resamples,
    response_label,
    save_unit,
    trials_by_level,
    unit_trials,
)
from spikeboot.analyses.shared.trials import event_times, trial_responses
from spikeboot.arrays import Bools
from spikeboot.methods.information.stimuli import code_stimuli
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import BLUE, GREY, VERMILION, letter_panels, new_figure

_MOST_ROWS = 40
_NAME = 12
_MOST_RASTER_GROUPS = 50
_UNCORRECTED = "#F5D7BF"
_RAW: dict[str, Any] = {"color": VERMILION, "ls": ":", "label": "raw estimate"}
_BITS = "Information (bits)"


def draw(data: AnalysisData, figures: FigureSet) -> None:
    _draw_population(data, figures)
    for unit in featured_units(data.rows("information_widened"), figures):
        caption = (
            "The share of trials with each stimulus and response. The information's bootstrap "
            "distribution (orange, with the raw estimate dotted) is moved down by twice its bias "
            "(blue) to give the corrected estimate (solid) and its widened limits (dashed). If "
            "trials were too few, the estimate is from coarser bins instead. Last, "
            "the raw estimate against its null distribution."
        )
        save_unit(figures, _unit_figure(data, unit), unit, caption)


def _unit_figure(data: AnalysisData, unit: Unit) -> Figure:
    stimulus = data.settings.stimulus
    groups = _with_short_names(_trials_by_stimulus(data, unit))
    spikes = from_spikes(data, unit) and len(groups) <= _MOST_RASTER_GROUPS
    figure = new_figure(7.2 if spikes else 5.6, 4.0)
    grid, panels = figure.add_gridspec(1, 2 + spikes, width_ratios=[5] * spikes + [4, 4]), []
    if spikes:
        colours = ordered_colours(len(groups))
        panels.append(add_raster(figure, grid[0], data, unit, groups, stimulus, colours=colours))
    stacked = grid[-1].subgridspec(2, 1)
    panels += [figure.add_subplot(place) for place in (grid[-2], stacked[0], stacked[1])]
    plot_joint(panels[-3], data, unit, groups, stimulus)
    plot_debiasing(panels[-2], data, unit)
    raw = data.rows("information_raw", **unit).iloc[0]
    null = data.curve("information_null", **unit)
    plot_resamples(panels[-1], null, *BY_CHANCE)
    panels[-1].axvline(raw["estimate"], **_RAW)
    panels[-1].set_xlabel("Raw information (bits)")
    coarse = data.rows("information_widened", **unit)["x"].notna().any()
    panels[-1].set_title("Fine bins: " * int(coarse) + p_text(raw))
    add_key(figure, panels[-2:])
    letter_panels(panels)
    return figure


def _with_short_names(groups: dict[str, Bools]) -> dict[str, Bools]:
    """Long names lose characters from wherever leaves them all different."""
    for start in (5, *range(_NAME)):
        end = _NAME - 1 - start
        names = [n if len(n) <= _NAME else f"{n[:start]}…{n[len(n) - end :]}" for n in groups]
        if len(set(names)) == len(names):
            return dict(zip(names, groups.values(), strict=True))
    return {
        f"{i + 1}: {name[: _NAME - 5]}…": trials for i, (name, trials) in enumerate(groups.items())
    }


def _trials_by_stimulus(data: AnalysisData, unit: Unit) -> dict[str, Bools]:
    """A stimulus that was binned is named by each bin's median."""
    recording, settings = data.recording(unit["recording"]), data.settings
    (stimuli, names), used = trial_stimuli(recording, settings), unit_trials(data, unit)
    if settings.window is not None:
        used = used & ~np.isnan(event_times(recording, settings.align))
    coded = code_stimuli(np.where(used, stimuli, np.nan), settings.stimulus_bins)
    if names is not None or not coded.binned:
        return trials_by_level(data, unit, settings.stimulus)
    members = [coded.codes == code for code in range(coded.codes.max() + 1)]
    medians = [np.median(stimuli[trials]) for trials in members]
    labels = ([f"{median:.{digits}g}" for median in medians] for digits in range(3, 18))
    distinct = next(each for each in labels if len(set(each)) == len(each))
    return dict(zip(distinct, members, strict=True))


def plot_joint(
    axes: Axes, data: AnalysisData, unit: Unit, groups: Mapping[str, Bools], label: str
) -> None:
    """The share of trials with each stimulus and response."""
    recording = data.recording(unit["recording"])
    values = trial_responses(recording, [unit["unit"]], data.settings).values[0]
    groups = {name: trials for name, trials in groups.items() if np.isfinite(values[trials]).any()}
    responses = [values[trials & ~np.isnan(values)] for trials in groups.values()]
    distinct = np.unique(np.concatenate(responses))
    span = distinct[-1] - distinct[0]
    # Whole steps of a spike count to a row, or some rows would hold more values than others.
    least = max(np.diff(distinct).min(), span / 1000)
    step = least * np.ceil(span / least / _MOST_ROWS - 1e-6)
    edges = np.arange(distinct[0] - least / 2, distinct[-1] + step, step)
    counts = np.array([np.histogram(group, edges)[0] for group in responses]).T
    columns = np.arange(len(groups) + 1) - 0.5
    mesh = axes.pcolormesh(
        columns,
        edges,
        100 * counts / counts.sum(),
        cmap="Greys",
        norm=PowerNorm(0.5),
        rasterized=True,
    )
    axes.figure.colorbar(mesh, cax=axes.inset_axes((1.03, 0.25, 0.04, 0.5)), label="Trials (%)")
    every = -(-len(groups) // 8)
    names = list(groups)[::every]
    axes.set_xticks(range(0, len(groups), every), names, rotation=90 * (len("".join(names)) > 16))
    axes.set(xlabel=label, ylabel=response_label(data, unit))


def plot_debiasing(axes: Axes, data: AnalysisData, unit: Unit, kind: str = "widened") -> None:
    raw, row = (data.rows(f"information_{name}", **unit).iloc[0] for name in ("raw", kind))
    curve = data.curve("information_resampled", **unit)
    plot_resamples(axes, curve, "raw bootstrap", _UNCORRECTED)
    axes.axvline(raw["estimate"], **_RAW)
    limits, title = (row["ci_low"], row["ci_high"]), f"{row['estimate']:.2f} bits"
    shifted = curve.assign(x=curve["x"] - 2 * (raw["estimate"] - row["estimate"]))
    if not np.isnan(row["x"]):  # the estimate is not from this bootstrap
        shifted, title = curve[:0], f"{title} in {row['x']:g} bins\n{p_text(row)}"
    plot_distribution(
        axes, shifted, _BITS, observed=row["estimate"], limits=limits, name="corrected"
    )
    axes.set_title(title + ", may be too high" * ("bias_remains" in row["flags"]))


def _draw_population(data: AnalysisData, figures: FigureSet) -> None:
    alpha = data.settings.alpha
    kinds = ("raw", "analytic", "bootstrap")
    raw, analytic, resampled = (data.rows(f"information_{name}")["estimate"] for name in kinds)
    rows = data.rows("information_widened")
    figure = new_figure(7.2, 2.8)
    ranked, corrections = figure.subplots(1, 2, width_ratios=(3, 2))
    ordered = rows[rows["status"] == "ok"].sort_values("estimate", ignore_index=True)
    found = (ordered["q"] < alpha) & ordered["quotable"]
    for units, colour, label in (
        (ordered[found], BLUE, f"informative (q < {alpha:.3g})"),
        (ordered[~found], GREY, grey_label(ordered, alpha, "not significant")),
    ):
        ranked.vlines(units.index + 1, units["ci_low"], units["ci_high"], color=colour, lw=0.5)
        ranked.plot(units.index + 1, units["estimate"], ".", color=colour, ms=3, label=label)
    ranked.axhline(0, color=GREY, lw=0.6)
    ranked.set(xlabel="Rank of the unit", ylabel="Corrected information (bits)")
    ranked.locator_params(axis="x", integer=True)
    ranked.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
    corrections.axline((0, 0), slope=1, color=GREY, lw=0.6, label="no correction")
    corrections.plot(raw, resampled, ".", color=BLUE, ms=4, label="bootstrap")
    corrections.plot(raw, analytic, "+", color=VERMILION, ms=4, mew=0.7, label="analytic")
    corrections.set(xlabel="Raw information (bits)", ylabel="Corrected information (bits)")
    corrections.legend(loc="upper left")
    letter_panels([ranked, corrections])
    caption = "A: each unit's information with its widened limits. B: the two corrections."
    figures.save(figure, "population", caption=caption)
