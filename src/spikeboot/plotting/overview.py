"""One ingested recording at a glance, so that a wrong clock or unit is seen at once."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from spikeboot.arrays import Floats
from spikeboot.phrases import counted
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    VERMILION,
    letter_panels,
    new_figure,
)
from spikeboot.recording.model import Recording
from spikeboot.recording.observed import Intervals
from spikeboot.recording.stability import unsteady_units

_TIME_BINS = 400
_COLOURS = {"Spikes": BLUE, "Trials": ORANGE, "EMG": GREEN, "Signals": GREY, "Position": PURPLE}
_REFRACTORY_MS = 2.0


def draw(recording: Recording, figures: FigureSet) -> None:
    """A recording with nothing but a free-form table gets no figure."""
    units = recording.unit_ids
    trains = [recording.spike_times(unit) for unit in units] if recording.has("spikes") else []
    spans = _coverage(recording, trains)
    if spans:
        _draw_timeline(recording, trains, spans, figures)
    elif recording.has("responses"):
        _draw_responses(recording, figures)


def _coverage(recording: Recording, trains: Sequence[Floats]) -> dict[str, Floats]:
    """Each source's stretches of time, a row a stretch."""
    spans = {}
    if fired := [times for times in trains if len(times)]:
        first, last = min(t[0] for t in fired), max(t[-1] for t in fired)
        extent = Intervals.of([first, max(last, first + 1e-3)])
        spans["Spikes"] = ((extent & recording.observed()) or extent).pairs
    if recording.has("trials") and "start" in recording.trials:
        spans["Trials"] = recording.trials[["start", "stop"]].to_numpy(float)
    for kind, name in (("emg", "EMG"), ("signals", "Signals")):
        if recording.has(kind):
            signal = getattr(recording, kind)
            starts, lengths = np.array(signal.segments, float).T
            spans[name] = np.column_stack([starts, starts + lengths / signal.rate])
    if recording.has("position"):
        times = recording.position.dropna(subset="x")["time"].to_numpy()
        if len(times) > 1:
            cuts = np.flatnonzero(np.diff(times) > 10 * np.median(np.diff(times)))
            spans["Position"] = np.column_stack([times[np.r_[0, cuts + 1]], times[np.r_[cuts, -1]]])
    return spans


def _draw_timeline(
    recording: Recording, trains: Sequence[Floats], spans: dict[str, Floats], figures: FigureSet
) -> None:
    low, high = min(s.min() for s in spans.values()), max(s.max() for s in spans.values())
    edges = np.linspace(low, max(high, low + 1e-3), _TIME_BINS + 1)
    bars = 0.45 + 0.22 * len(spans)
    caption = "The time that each source covers, on the recording's one clock."
    if "Spikes" not in spans:
        figure = new_figure(height=bars + 0.7)
        _plot_coverage(figure.subplots(), spans, edges)
    else:
        figure = new_figure(height=bars + 4.4)
        panels = figure.subplot_mosaic("AA\nBB\nCD", height_ratios=[1.8, bars - 0.3, 1.6])
        _plot_activity(panels["A"], recording, trains, edges)
        unsteady = _mark_unsteady_units(panels["A"], recording, edges)
        _plot_coverage(panels["B"], spans, edges)
        panels["A"].sharex(panels["B"])
        _plot_rates(panels["C"], recording, Intervals.of(spans["Spikes"]))
        _plot_intervals(panels["D"], trains)
        letter_panels(panels.values())
        caption = (
            "A, each unit's rate over time, as a share of its own peak; grey where it wasn't "
            f"observed.{unsteady} B, the time that each source covers; bars that don't line up "
            "mean a wrong time unit or clock. C, mean rates while observed. D, the intervals "
            f"between a unit's spikes, all units together; the line marks {_REFRACTORY_MS:g} ms."
        )
    figure.suptitle(f"Recording {recording.name}"[:90])
    figures.save(figure, "overview", caption=caption)


def _mark_unsteady_units(axes: Axes, recording: Recording, edges: Floats) -> str:
    """Gives the caption's sentence on them."""
    changes, units = unsteady_units(recording), recording.unit_ids
    for unit, change in changes.items():
        starts, stops = np.clip(change.doubtful.pairs, edges[0], edges[-1]).T
        rows = np.full(len(starts), units.index(unit))
        axes.hlines(rows, starts, stops, color=VERMILION, linewidth=min(1.2, 150 / len(units)))
    said = " Orange lines mark where a unit's rate differs abruptly from the rest of its time."
    return said * bool(changes)


def _plot_activity(
    axes: Axes, recording: Recording, trains: Sequence[Floats], edges: Floats
) -> None:
    units = recording.unit_ids
    counts = np.array([np.diff(np.searchsorted(times, edges)) for times in trains])
    shares = counts / np.maximum(counts.max(axis=1, keepdims=True), 1)
    # Gaps narrower than a bin, as between trials, would only stripe the picture.
    for row, unit in zip(shares, units, strict=True):
        gaps = ~recording.observed(unit)
        row[gaps.covers(edges[:-1], edges[1:])] = np.nan
    axes.set_facecolor("0.8")
    extent = (edges[0], edges[-1], len(units) - 0.5, -0.5)
    image = axes.imshow(
        shares, cmap="Blues", vmin=0, vmax=1, aspect="auto", extent=extent, interpolation="nearest"
    )
    scale = axes.inset_axes((1.01, 0, 0.012, 1))
    axes.figure.colorbar(image, cax=scale, label="Rate / peak", ticks=[0, 1])
    shown = range(0, len(units), -(-len(units) // 8))
    axes.set_yticks(shown, [_short(units[i]) for i in shown])
    axes.set_ylabel("Unit")
    axes.tick_params(labelbottom=False)


def _plot_coverage(axes: Axes, spans: dict[str, Floats], edges: Floats) -> None:
    pixel = (edges[-1] - edges[0]) / 1000
    for row, (name, stretches) in enumerate(spans.items()):
        # Stretches closer than a pixel are drawn as one, and none is drawn thinner than a pixel.
        ordered = stretches[np.argsort(stretches[:, 0])]
        stops = np.maximum.accumulate(ordered[:, 1])
        cuts = np.flatnonzero(ordered[1:, 0] - stops[:-1] > pixel / 2)
        starts, stops = ordered[np.r_[0, cuts + 1], 0], stops[np.r_[cuts, -1]]
        bars = list(zip(starts, np.maximum(stops - starts, pixel), strict=True))
        axes.broken_barh(bars, (row - 0.3, 0.6), color=_COLOURS[name], linewidth=0, snap=False)
    names = [f"{n} ({len(s):,})" if n == "Trials" else n for n, s in spans.items()]
    axes.set_yticks(range(len(spans)), names)
    axes.set(xlabel="Time (s)", ylim=(len(spans) - 0.5, -0.5))
    axes.set_xlim(edges[0] - 5 * pixel, edges[-1] + 5 * pixel)


def _plot_rates(axes: Axes, recording: Recording, span: Intervals) -> None:
    units = recording.unit_ids
    trains = [recording.observed_spikes(unit) for unit in units]
    seconds = [(span & recording.observed(unit)).duration or np.nan for unit in units]
    rates = np.array([len(times) for times in trains]) / seconds
    _plot_by_unit(axes, units, rates, "Mean rate (spikes/s)")
    silent = sum(not len(times) for times in trains)
    title = f"{counted(sum(map(len, trains)), 'spike')} from {counted(len(units), 'unit')}"
    axes.set_title(title + f" ({silent:,} silent)" * bool(silent))


def _plot_by_unit(axes: Axes, units: list[str], values: Floats, label: str) -> None:
    axes.vlines(range(len(units)), 0, values, color=BLUE, linewidth=min(6, 150 / len(units)))
    shown = range(0, len(units), -(-len(units) // 7))
    names = [_short(units[i]) for i in shown]
    slanted = sum(map(len, names)) > 40
    axes.set_xticks(shown, names, rotation=30 * slanted, ha="right" if slanted else "center")
    axes.set(xlabel="Unit", ylabel=label, xlim=(-0.5 - len(units) / 50, len(units) * 1.02 - 0.5))
    if not np.any(values < 0):
        axes.set_ylim(bottom=0)


def _plot_intervals(axes: Axes, trains: Sequence[Floats]) -> None:
    edges = np.logspace(-3, 8, 111) * (1 - 1e-9)  # Whole milliseconds fall inside a bin.
    counts = np.zeros(len(edges) - 1)
    short = 0
    for times in trains:
        intervals = np.diff(times) * 1e3
        counts += np.histogram(np.clip(intervals, edges[0], edges[-1]), edges)[0]
        short += int(np.sum(intervals < _REFRACTORY_MS - 1e-6))
    used = np.flatnonzero(counts)
    low, high = (edges[used[0]], edges[used[-1] + 1]) if len(used) else (1, 1000)
    axes.stairs(100 * counts / max(1, counts.sum()), edges, fill=True, color=BLUE)
    axes.axvline(_REFRACTORY_MS, color=GREY, linestyle=":")
    axes.set(xscale="log", xlim=(min(low, 0.5), max(high, 1000)))
    axes.set(xlabel="Interval between spikes (ms)", ylabel="Intervals (%)")
    axes.xaxis.set_major_formatter(FuncFormatter(_power_of_ten))
    axes.minorticks_off()
    axes.set_title(f"{100 * short / max(1, counts.sum()):.2f}% under {_REFRACTORY_MS:g} ms")


def _power_of_ten(value: float, _: int) -> str:
    raised = f"{np.log10(value):.0f}".translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{value:g}" if 0.005 < value < 5000 else f"10{raised}"


def _draw_responses(recording: Recording, figures: FigureSet) -> None:
    units = recording.unit_ids
    totals = recording.responses.groupby(["unit", "trial"])["value"].sum(min_count=1)
    values = totals.groupby("unit")
    figure = new_figure(height=2.4)
    means, counts = figure.subplots(1, 2)
    _plot_by_unit(means, units, values.mean().reindex(units).to_numpy(), "Mean response")
    _plot_by_unit(counts, units, values.count().reindex(units).to_numpy(), "Trials with a value")
    counts.yaxis.set_major_locator(MaxNLocator(integer=True))
    letter_panels([means, counts])
    figure.suptitle(f"Recording {recording.name}"[:90])
    measure = "as a count over all bins" if recording.binned else "in the file's own unit"
    caption = f"A, each unit's mean response, {measure}. B, its number of trials."
    figures.save(figure, "overview", caption=caption)


def _short(name: str) -> str:
    return name if len(name) <= 14 else f"{name[:6]}…{name[-7:]}"
