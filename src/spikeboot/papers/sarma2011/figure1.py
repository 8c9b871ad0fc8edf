"""Figure 1B-D, and the running percentiles by which the paper judges convergence."""

from pathlib import Path

import numpy as np

from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.glm.figures import plot_stimulus, time_label
from spikeboot.analyses.shared.p_text import p_text
from spikeboot.papers.sarma2011.replicates import audited_limits, plot_running_limits
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.fit_checks import plot_ks
from spikeboot.plotting.raster import aligned_spikes
from spikeboot.plotting.style import GREY, INK, VERMILION, letter_panels, new_figure
from spikeboot.simulate.datasets.scenes import true_rate


def draw_figure1(folder: Path, figures: FigureSet) -> None:
    data = AnalysisData(folder / "analyses" / "stimulus")
    _figure(data, figures)
    _traces(data, figures)


def _figure(data: AnalysisData, figures: FigureSet) -> None:
    figure = new_figure(height=4.6)
    panels = figure.subplot_mosaic("B.\nCD", width_ratios=[2.3, 1], height_ratios=[1, 1.3])
    recording, window = data.recording("scenes"), data.settings.window
    spikes = recording.spike_times(data.settings.units[0])
    trials = aligned_spikes(spikes, recording.trials["start"].to_numpy(), window)
    numbers = range(1, len(trials) + 1)
    panels["B"].eventplot(trials, lineoffsets=numbers, colors=INK, linewidths=0.4, linelengths=0.7)
    panels["B"].set(xlim=window, ylim=(len(trials) + 0.6, 0.4), ylabel="Trial")
    panels["B"].set_xlabel(time_label(data))

    curve, fisher = data.curve("stimulus"), data.curve("stimulus_fisher")
    truth = true_rate(curve["x"].to_numpy())
    edges = np.linspace(window[0], window[1], len(curve) + 1)
    panels["C"].stairs(truth, edges, baseline=None, color=VERMILION, linewidth=0.8, label="truth")
    plot_stimulus(panels["C"], curve, fisher)
    panels["C"].set(xlabel=time_label(data), ylim=(0, None))
    panels["C"].legend(loc="upper left", ncols=2)
    plot_ks(panels["D"], data.curve("ks"))
    panels["D"].set_title(p_text(data.rows("ks").iloc[0]))
    letter_panels(panels.values(), first="B")

    limits = ["ci_low", "ci_high"]
    apart = (curve[limits] - fisher[limits]).abs().div(fisher["ci_high"] - fisher["ci_low"], axis=0)
    held = np.sum((curve["ci_low"] <= truth) & (truth <= curve["ci_high"]))
    caption = (
        f"Figure 1B-D. B: {len(trials)} trials. C: the rate in each of {len(curve)} pulses, with "
        f"95% limits from Fisher's information and from {data.settings.resamples:,} replicates "
        f"with the history fixed. The two differ by a median of {np.median(apart):.0%} of an "
        f"interval's width, and {held} of the bootstrap intervals hold the truth. D: the KS plot."
    )
    figures.save(figure, "figure1", caption=caption, kind="illustration")


def _traces(data: AnalysisData, figures: FigureSet) -> None:
    figure = new_figure(height=2.4)
    audited = audited_limits(data, "scenes")
    pulses = [(at["x"], limits) for at, limits in audited if at["statistic"] == "stimulus"][1::2]
    panels = figure.subplots(1, len(pulses))
    fisher = data.curve("stimulus_fisher").set_index("x")
    for axes, (time, limits) in zip(panels, pulses, strict=True):
        running = plot_running_limits(axes, limits)
        for side in ("ci_low", "ci_high"):
            ends = [0, len(limits.draws)], [fisher[side][time]] * 2
            (analytic,) = axes.plot(*ends, color=GREY, linestyle=":", linewidth=0.8)
        axes.set_title(f"Pulse at {time:g} s")
    panels[0].set_ylabel("Rate (spikes/s)")
    names = ["running percentiles", "Fisher limits"]
    figure.legend([running, analytic], names, loc="outside upper center", ncols=2)
    letter_panels(panels)
    caption = (
        "Convergence of Figure 1C: the 2.5th and 97.5th percentiles of four pulses, recomputed at "
        "every tenth replicate."
    )
    figures.save(figure, "figure1_convergence", caption=caption, kind="illustration")
