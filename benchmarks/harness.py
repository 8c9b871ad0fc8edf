"""Timing, peak memory, and the rows of the benchmark table."""

import os
import resource
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar
from unittest.mock import patch

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Result:
    case: str
    measured: str
    goal: str = ""
    met: bool | None = None


def _cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed(work: Callable[[], Answer], repeats: int = 3) -> tuple[float, Answer]:
    """The least CPU time of a few runs, child processes included, and the last answer."""
    best = float("inf")
    for _ in range(repeats):
        before = _cpu_seconds()
        answer = work()
        best = min(best, _cpu_seconds() - before)
    return best, answer


def speedup(
    case: str, ours: float, peer: str, theirs: float, *, goal: float | None, share: float = 1.0
) -> Result:
    """`share` is the fraction of the work that a slow peer was timed on."""
    ratio = theirs / share / ours
    scaled = "" if share == 1 else f", timed on {100 * share:.3g}% of the work"
    measured = f"**{ratio:,.1f}×**: {ours:.3g} s against {theirs / share:,.3g} s ({peer}{scaled})"
    return Result(case, measured, f"{goal:g}×" if goal else "", ratio >= goal if goal else None)


def _profile(work: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[float, float, float]:
    first, _ = timed(lambda: work(*arguments), repeats=1)
    # VmHWM, since ru_maxrss carries the parent's peak across exec.
    own = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return first, own / 1024, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024


def isolated(work: Callable[..., Any], *arguments: Any) -> tuple[float, float]:
    """CPU seconds and peak MB of a module-level function in a new process, or of a child of it."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        seconds, own, child = pool.submit(_profile, work, arguments).result()
    return seconds, max(own, child)


def scaling(case: str, work: Callable[[int], Any]) -> Iterator[Result]:
    """Compile time, then time and memory at ten times the size. `work` takes the size factor."""
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        cold, _ = isolated(work, 1)
        small, small_mb = isolated(work, 1)
        large, large_mb = isolated(work, 10)
    yield Result(f"{case}: first-call compile time", f"{max(0.0, cold - small):.1f} s")
    yield Result(
        f"{case}: ten times the size",
        f"{small:.2f} s and {small_mb:.0f} MB become {large:.2f} s and {large_mb:.0f} MB",
    )
