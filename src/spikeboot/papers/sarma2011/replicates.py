"""The running percentiles by which the paper judges convergence."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.core.job import Job
from spikeboot.analyses.core.results import Auditable, Results
from spikeboot.analyses.registry import method_module
from spikeboot.plotting.style import BLUE
from spikeboot.resampling.evidence import PercentileLimits
from spikeboot.resampling.running import checkpoints, running_quantile


def audited_limits(
    data: AnalysisData, recording: str
) -> list[tuple[dict[str, Any], PercentileLimits]]:
    """Labels and draws of audited limits. No table keeps them, but the seed gives them again."""
    evidence: list[Auditable] = []
    seed, run = data.metadata["seed"], method_module(data.settings.method, "run")
    job = Job(data.recording(recording), data.settings, seed, lambda _: pd.DataFrame())
    run.analyse(job, Results(recording, lambda _: None, evidence.append))
    return [(e.labels, e.evidence) for e in evidence if isinstance(e.evidence, PercentileLimits)]


def plot_running_limits(axes: Axes, limits: PercentileLimits) -> Line2D:
    drawn = checkpoints(len(limits.draws))
    for level in limits.levels:
        (line,) = axes.plot(drawn, running_quantile(limits.draws, level), color=BLUE)
    axes.set_xlabel("Replicates")
    return line
