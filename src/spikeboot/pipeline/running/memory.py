"""Whether an analysis's resamples can fit in memory, told before they are drawn.

No method says what it needs. Each is run with a few resamples and then with twice as many, on one
unit where units stand apart, and the growth of its peak is extended to the count that was asked.
"""

import os
import time
import tracemalloc
from dataclasses import replace
from typing import Any, NoReturn

from spikeboot.analyses.core.job import Job
from spikeboot.analyses.core.results import Results
from spikeboot.analyses.core.settings import AnalysisSettings
from spikeboot.analyses.registry import method_module
from spikeboot.errors import InputError
from spikeboot.recording.model import Recording

LIMIT_VARIABLE = "SPIKEBOOT_MEMORY_GB"
_FEW = 500
_WORTH_A_TRIAL = 40 * _FEW
_TRIAL_SHARE = 0.005
_TRIAL_SECONDS = 2
_SHAPING_KEYS = ("bin_width", "bins", "window", "lags")


def memory_faults(recording: Recording, settings: AnalysisSettings) -> list[str]:
    """For `check`. A fault begins with its key, and those of other kinds are left to the others."""
    fault = _fault(Job(recording, settings, 0, _not_yet_run))
    return [fault] if fault else []


def require_memory(job: Job[Any]) -> None:
    if fault := _fault(job):
        raise InputError(fault)


def _not_yet_run(analysis: str) -> NoReturn:
    raise InputError(f"'{analysis}' has to run first.")


def _fault(job: Job[Any]) -> str | None:
    count = job.settings.resamples
    if count == "auto" or count <= _WORTH_A_TRIAL:  # `auto` bounds itself
        return None
    limit, shaping = _limit(), _shaping(job.settings)
    try:
        fixed, each = _cost(_of_one_unit(job), count, limit)
    except InputError:  # the work itself will say so
        return None
    except MemoryError:
        return f"resamples: even {_FEW} don't fit in memory. Ask for fewer points{shaping}."
    if (needed := fixed + each * count) <= limit:
        return None
    most = max(1, int(0.8 * (limit - fixed) / each))
    return (
        f"resamples: {count:,} need about {needed / 1e9:.3g} GB of memory, and there is "
        f"{limit / 1e9:.3g} GB. Lower `resamples` to {_rounded_down(most):,} or to `auto`, or ask "
        f"for fewer points{shaping}. For a larger machine, give its memory in {LIMIT_VARIABLE}."
    )


def _limit() -> float:
    import psutil

    given = os.environ.get(LIMIT_VARIABLE)
    try:
        return float(given) * 1e9 if given else psutil.virtual_memory().total
    except ValueError:
        raise InputError(f"{LIMIT_VARIABLE} is '{given}'. Give a number, such as 64.") from None


def _shaping(settings: AnalysisSettings) -> str:
    keys = [f"`{key}`" for key in _SHAPING_KEYS if getattr(settings, key, None) is not None]
    return f" with {' or '.join(keys)}" if keys else ""


def _rounded_down(count: int) -> int:
    step = 10 ** (len(str(count)) - 1)
    return count // step * step


def _of_one_unit(job: Job[Any]) -> Job[Any]:
    """The liveliest, since nothing is drawn for a silent one."""
    recording = job.recording
    if not job.settings.independent_units or len(job.units) < 2:
        return job
    if recording.has("spikes"):
        activity = {unit: len(recording.spike_times(unit)) for unit in job.units}
    elif recording.has("responses"):
        activity = recording.responses.groupby("unit")["value"].nunique().to_dict()
    else:
        activity = {}
    return replace(job, shard_units=[max(job.units, key=lambda unit: activity.get(unit, 0))])


def _cost(job: Job[Any], count: int, limit: float) -> tuple[float, float]:
    """Bytes in all, and bytes a resample."""
    _run(job, _FEW // 2)  # imports and compiling are not the work's
    started = time.process_time()
    peak = _peak(job, _FEW)
    seconds = max(time.process_time() - started, 1e-3)
    if peak * count / _FEW <= limit:
        return 0.0, peak / _FEW
    # Enough that the resamples outweigh the arrays in which a block of them is made.
    affordable = _FEW * min(_TRIAL_SECONDS / seconds, limit / peak / 10)
    some = max(_FEW, int(min(_TRIAL_SHARE * count, affordable)))
    first = peak if some == _FEW else _peak(job, some)
    each = max(1.0, (_peak(job, 2 * some) - first) / some)
    return first - each * some, each


def _peak(job: Job[Any], count: int) -> int:
    tracemalloc.start()
    try:
        _run(job, count)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _run(job: Job[Any], count: int) -> None:
    brief = replace(job, settings=job.settings.model_copy(update={"resamples": count}))
    void = Results(job.recording.name, lambda curves: None, lambda evidence: None)
    method_module(job.settings.method, "run").analyse(brief, void)
