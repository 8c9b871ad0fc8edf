"""What a job will take on one core. Shards, the time left and a cluster's requests rest on this.

The rates are rough. They come from the tour and the benchmarks of whole studies.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil
from typing import Any

from spikeboot.analyses.core.settings import MOST_SHARDS, AnalysisSettings
from spikeboot.pipeline.cache.receipts import Cost
from spikeboot.pipeline.planning.sizes import Size

SHARD_SECONDS = 20.0
"""Long beside a job's start, and short enough that one recording fills a laptop."""
_REPEATED_SHARE, _LONGEST_SHARD = 0.08, 90.0
"""Shards are made longer where more than this share of each would repeat the others."""
_USUAL_RESAMPLES = 5000
_PARAMETRIC_REPLICATES = 3000
_WORTH_SHARING = 4 * _USUAL_RESAMPLES
_START, _LIBRARIES_MB = 0.5, 300.0


@dataclass(frozen=True)
class _Rate:
    """Seconds for one result, such as a unit's or a pair's, with the usual number of resamples."""

    each: float
    per_1000_trials: float = 0.0
    per_million_spikes: float = 0.0
    draws: bool = True
    """Whether the work grows with a count of `resamples`."""


_RATES = {
    "bootstrap": _Rate(0.004, per_1000_trials=0.005),
    "permutation": _Rate(0.002, per_1000_trials=0.004),
    "tuning": _Rate(0.004, per_1000_trials=0.004),
    "tuning_comparison": _Rate(0.003, per_1000_trials=0.004),
    "information": _Rate(0.003, per_1000_trials=0.012),
    "clustering": _Rate(0.002),
    "decoding": _Rate(0.002, per_1000_trials=0.005),
    "response": _Rate(0.1, per_million_spikes=10),
    "rate_map": _Rate(0.2, per_million_spikes=20),
    "glm": _Rate(0.08, per_1000_trials=0.2, draws=False),
    "place_field": _Rate(6, per_million_spikes=1000),
    "postspike": _Rate(0.045, per_million_spikes=1.8),
    "postspike_power": _Rate(5, per_million_spikes=50),
    "coherence": _Rate(0.1, per_million_spikes=5),
    "correlogram": _Rate(0.0003, per_million_spikes=0.06, draws=False),
    "synchrony": _Rate(0.005, per_1000_trials=0.5, per_million_spikes=20, draws=False),
}
_UNKNOWN = _Rate(0.1, per_million_spikes=10)
_BINS_LIKE_ONE = 15


def _results(settings: Any, size: Size) -> float:
    """How many units, pairs, or units with channels, the analysis takes."""
    units = min(len(settings.units or ()) or size.units, size.units)
    pairs = getattr(settings, "pairs", None)
    if isinstance(pairs, list | tuple):
        return len(pairs)
    if pairs or settings.method == "synchrony":
        return units * units / 2
    if "channels" in type(settings).model_fields:
        return units * max(len(settings.channels or ()) or size.channels, 1)
    return units


def _work(settings: AnalysisSettings, size: Size) -> float:
    rate, trials = _RATES.get(settings.method, _UNKNOWN), size.trials or size.rows / size.units
    each = rate.each + rate.per_1000_trials * trials / 1e3
    each += rate.per_million_spikes * size.spikes / size.units / 1e6
    each *= 1 + getattr(settings, "n_bins", 0) / _BINS_LIKE_ONE
    if rate.draws and settings.resamples != "auto":
        each *= 0.2 + 0.8 * settings.resamples / _USUAL_RESAMPLES
    if settings.method == "glm":
        each += _refits(settings, size)
    return each * _results(settings, size)


def _refits(glm: Any, size: Size) -> float:
    """Seconds for a unit's replicates, unless `auto` draws only a few, and for its behaviour."""
    replicates = glm.resamples
    if replicates == "auto":
        replicates = _PARAMETRIC_REPLICATES * (glm.limits == "parametric" or not glm.refit_history)
    each = 0.002 + 0.2 * size.spikes / size.units / 1e6
    return replicates * each + len(glm.behaviour) * max(size.rows, size.samples / 30) / 7000


def _preparation(settings: Any, size: Size) -> float:
    """Seconds to read and prepare the channels, which every shard spends again."""
    if "channels" not in type(settings).model_fields:
        return 0.0
    return (len(settings.channels or ()) or size.channels) * size.samples / 2.5e7


def shard_count(settings: AnalysisSettings, size: Size) -> int:
    """It never depends on the cores, so that neither does the cache."""
    if settings.shards != "auto":
        return settings.shards
    most = len(settings.units or ()) or size.units
    if settings.split_by == "resamples":
        # Shards can share only the resamples that are certain to be drawn.
        count = 0 if settings.resamples == "auto" else settings.resamples
        most = count // _WORTH_SHARING
    seconds = min(_preparation(settings, size) / _REPEATED_SHARE, _LONGEST_SHARD)
    count = round(_work(settings, size) / max(SHARD_SECONDS, seconds))
    return max(1, min(count, ceil(most), MOST_SHARDS))


def _held_mb(size: Size) -> float:
    return _LIBRARIES_MB + (24 * size.spikes + 60 * size.rows) / 1e6


def resampling_cost(settings: AnalysisSettings, size: Size, shards: int = 1) -> Cost:
    uses_signals = "channels" in type(settings).model_fields
    megabytes = _held_mb(size) + uses_signals * 40 * size.samples / 1e6
    megabytes += min(_results(settings, size) / shards * 0.2, 300)  # their resamples
    repeated = _START + size.spikes / 3e7 + _preparation(settings, size)
    return Cost(repeated + _work(settings, size) / shards, megabytes, size.is_guess)


def ingest_cost(size: Size) -> Cost:
    seconds = size.spikes / 4e6 + size.channels * size.samples / 5e7 + size.text_mb / 60
    return Cost(_START + seconds, _held_mb(size), size.is_guess)


def overview_cost(size: Size) -> Cost:
    return Cost(2 * _START + size.spikes / 5e6, _held_mb(size), size.is_guess)


def joining_cost(settings: AnalysisSettings, sizes: Iterable[Size]) -> Cost:
    """Of a job that reads all of an analysis's rows."""
    rows = sum(_results(settings, size) for size in sizes)
    return Cost(_START + rows / 5e4, _LIBRARIES_MB + rows / 500)


def drawing_cost(figures: int, sizes: Iterable[Size]) -> Cost:
    return Cost(_START * (3 + figures), max(map(_held_mb, sizes), default=_LIBRARIES_MB))


def total(costs: Iterable[Cost]) -> Cost:
    """Of jobs that run one after another."""
    seconds, megabytes, guesses = zip(Cost(0, 0), *costs, strict=True)
    return Cost(sum(seconds), max(megabytes), any(guesses))


def duration(seconds: float) -> str:
    """As coarse as the estimates are."""
    if seconds < 57.5:
        return f"{max(1, round(seconds)) if seconds < 10 else 5 * round(seconds / 5)} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def described(cost: Cost) -> str:
    return f"about {duration(cost.seconds)} on one core, and {cost.megabytes / 1e3:.1f} GB a job"
