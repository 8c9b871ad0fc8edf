"""What the workflow itself costs: planning a large study, and a small run."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import yaml

from benchmarks.harness import Result, isolated, speedup, timed
from benchmarks.release import RELEASE, time_workflow
from spikeboot.files import read_json

RECORDINGS, ANALYSES = 1000, 5
TUNING = {"method": "tuning", "align": "go", "direction": "direction"}


def spikeboot(*arguments: object) -> str:
    command = [sys.executable, "-m", "spikeboot", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def write_study(project: Path, raw: Path, recordings: int, analyses: int, resamples: int) -> None:
    """Each recording has files of its own, which are links to the same data."""
    sources = {}
    for name in (f"day{index}" for index in range(recordings)):
        (project / "raw" / name).mkdir(parents=True)
        sources[name] = {source: f"raw/{name}/{source}.csv" for source in ("spikes", "trials")}
        for path in sources[name].values():
            (project / path).symlink_to(raw / Path(path).name)
    windows = {f"a{i}": TUNING | {"window": [-0.1 * (i + 1), 0]} for i in range(analyses)}
    config = {"resamples": resamples, "recordings": sources, "analyses": windows}
    (project / "config").mkdir()
    (project / "config/config.yaml").write_text(yaml.safe_dump(config))


def from_nothing(project: Path, *arguments: object) -> float:
    """Give the time on the clock."""
    for folder in ("results", ".snakemake"):
        shutil.rmtree(project / folder, ignore_errors=True)
    started = time.perf_counter()
    spikeboot("run", *arguments, "-d", project)
    return time.perf_counter() - started


def small_run(project: Path) -> Iterator[Result]:
    """The least of a few runs, taken in turn. The first compiles the kernels."""
    runs = [[time_workflow(project, release=one)[0] for one in (True, False)] for _ in range(4)]
    theirs, total = map(min, zip(*runs, strict=True))
    yield speedup("the project of `spikeboot init`", total, f"release {RELEASE}", theirs, goal=2)
    total = runs[-1][1]
    parts: Counter[str] = Counter()
    for path in (project / "results/jobs").rglob("*.json"):
        script = path.relative_to(project / "results/jobs").parts[0]
        parts["figures" if "figures" in script else "work"] += read_json(path)["cpu_seconds"]
    start_up, _ = timed(lambda: spikeboot("run", "-d", project), repeats=2)
    shares = {
        "Snakemake's start-up and planning": start_up,
        "imports and starting jobs": total - start_up - parts["figures"] - parts["work"],
        "figures": parts["figures"],
        "reading, resampling, the audit and the report": parts["work"],
    }
    for part, seconds in shares.items():
        yield Result(f"of that, {part}", f"{seconds:.1f} s ({seconds / total:.0%})")


def plan_everything(project: Path) -> None:
    planned = spikeboot("run", "-n", "-d", project).count("would run resample_recording")
    assert planned == RECORDINGS * ANALYSES, planned


def dry_run(project: Path, raw: Path) -> Result:
    write_study(project, raw, RECORDINGS, ANALYSES, resamples=5000)
    seconds, megabytes = isolated(plan_everything, project)
    case = f"dry run of {RECORDINGS:,} recordings × {ANALYSES} analyses"
    return Result(case, f"{seconds:.1f} s and {megabytes:.0f} MB")


def run() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        spikeboot("init", folder / "small")
        raw = folder / "small/raw/reach"
        yield from small_run(folder / "small")
        yield dry_run(folder / "large", raw)
