"""The last release, run beside this tree on the same project."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from functools import cache
from pathlib import Path

from benchmarks.harness import isolated
from spikeboot.files import read_json

RELEASE = "23eaa4b"
CHECKOUT = "SPIKEBOOT_RELEASE"
"""The variable that names a checkout of the release. Without it, git supplies one."""
_TREE = Path(__file__).resolve().parents[1]


@cache
def _extracted() -> tempfile.TemporaryDirectory[str]:
    folder = tempfile.TemporaryDirectory()
    archive = Path(folder.name, "release.tar")
    made = subprocess.run(["git", "-C", _TREE, "archive", "-o", archive, RELEASE], check=False)
    if made.returncode:
        raise SystemExit(f"Git has no commit {RELEASE} here. Set {CHECKOUT} to a checkout of it.")
    shutil.unpack_archive(archive, folder.name)
    return folder


def _source(release: bool) -> Path:
    source = Path(os.environ.get(CHECKOUT) or _extracted().name if release else _TREE, "src")
    if not (source / "spikeboot").is_dir():  # or this tree would be timed against itself
        raise SystemExit(f"{CHECKOUT} must name a checkout of {RELEASE}, but {source} isn't one's.")
    return source.resolve()


def _python(source: Path, arguments: list[str]) -> None:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (source, _TREE)))}
    done = subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True, check=False
    )
    if done.returncode:
        raise RuntimeError(f"python {' '.join(arguments)} failed:\n{done.stdout}{done.stderr}")


def time_python(*arguments: object, release: bool = False) -> tuple[float, float]:
    """CPU seconds and the largest process's peak MB, with our `spikeboot` or the release's."""
    return isolated(_python, _source(release), [*map(str, arguments)])


def time_workflow(project: Path, *targets: str, release: bool = False) -> tuple[float, float]:
    """The same for a project, from raw files on one core. Its `results` are left to be checked.

    A kernel is compiled in the first run that uses it, so run a small project before timing.
    """
    for folder in ("results", ".snakemake"):
        shutil.rmtree(project / folder, ignore_errors=True)
    return time_python("-m", "spikeboot", "run", *targets, "-d", project, "-c1", release=release)


def seconds_by_part(folder: Path) -> Counter[str]:
    """Resampling by its analysis, and the rest by its script."""
    parts: Counter[str] = Counter()
    for path in (folder / "results/jobs").rglob("*.json"):
        script, *names = path.relative_to(folder / "results/jobs").with_suffix("").parts
        parts[names[0] if script == "resample" else script] += read_json(path)["cpu_seconds"]
    return parts


def profile(folder: Path, seconds: float) -> str:
    parts = seconds_by_part(folder)
    parts["Snakemake and imports"] = seconds - parts.total()  # type: ignore[assignment]
    return ", ".join(f"{part} {spent:.1f} s" for part, spent in parts.most_common() if spent >= 0.5)
