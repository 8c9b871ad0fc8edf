"""`spikeboot run`: Snakemake on the bundled workflow."""

import os
import signal
import subprocess
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path

from spikeboot.errors import InputError, suggest
from spikeboot.locations import SNAKEFILE
from spikeboot.pipeline.running.launch import holding_ctrl_c

_PROFILES = SNAKEFILE.parent / "profiles"
_PLUGINS = {"slurm": "slurm", "generic": "cluster_generic"}
_ASK_FOR_DETAIL = {"--verbose", "--debug-dag", "-p", "--printshellcmds"}
_SET_CORES = ("--profile", "--workflow-profile", "--executor", "-e", "--jobs", "-j")
_PAIRS = ("config", "resources", "default-resources", "set-resources", "set-threads", "groups")
# Flags that take any number of values, and would swallow a target. Each says what is a value.
_GREEDY: dict[str, Callable[[str], bool]] = {
    **dict.fromkeys(["-C", "--group-components", *(f"--{f}" for f in _PAIRS)], lambda w: "=" in w),
    **dict.fromkeys(["--configfile", "--configfiles"], lambda word: _is_config(word)),
    **dict.fromkeys(["-q", "--quiet"], {"progress", "rules", "host", "reason"}.__contains__),
}


def main(arguments: Namespace) -> int:
    if not arguments.directory.is_dir():
        raise InputError(f"{arguments.directory}: no such folder. `spikeboot init DIR` makes one.")
    full = arguments.full_output or _ASK_FOR_DETAIL.intersection(arguments.snakemake)
    output = "full" if full else "brief"
    command = snakemake_command(arguments.directory.resolve(), arguments.snakemake)
    # Ids can hold any letter, and Snakemake writes them in the system's encoding unless told.
    environment = {"PYTHONUTF8": "1", **os.environ, "SPIKEBOOT_OUTPUT": output}
    with holding_ctrl_c():
        process = subprocess.Popen(command, env=environment)
        # Ctrl-C reaches Snakemake too. It needs the time to stop its jobs and lift its lock.
        handlers = {
            signal.SIGINT: signal.signal(signal.SIGINT, signal.SIG_IGN),
            signal.SIGTERM: signal.signal(signal.SIGTERM, lambda *_: process.terminate()),
        }
    status = process.wait()
    for number, handler in handlers.items():
        signal.signal(number, handler)
    return status if status >= 0 else 128 - status


def snakemake_command(project: Path, words: Sequence[str]) -> list[str]:
    targets, flags = _targets_first(_with_profiles(words, project))
    sets_cores = "SNAKEMAKE_PROFILE" in os.environ or any(f.startswith(_SET_CORES) for f in flags)
    # The user's flags come last, so that they override ours.
    return [
        *(sys.executable, "-P", "-m", "spikeboot.pipeline.engine"),
        *("--snakefile", str(SNAKEFILE)),
        *("--directory", str(project)),
        *(() if sets_cores else ("--cores", "all")),
        *("--scheduler", "greedy"),
        "--rerun-incomplete",
        "--keep-going",
        *targets,
        *flags,
    ]


def _is_config(word: str) -> bool:
    return word.endswith((".yaml", ".yml", ".json")) or Path(word).is_file()


def _targets_first(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """Take out the targets that Snakemake would read as more values of the flag before them."""
    targets: list[str] = []
    flags: list[str] = []
    is_value = None
    for position, word in enumerate(words):
        if word == "--":
            return [*targets, *words[position + 1 :]], flags
        if word.startswith("-"):
            is_value = _GREEDY.get(word)
        elif not flags or (is_value and not is_value(word)):
            targets.append(word)
            continue
        flags.append(word)
    return targets, flags


def _with_profiles(words: Sequence[str], project: Path) -> list[str]:
    split = [part for word in words for part in _split_profile_flag(word)]
    return [
        _find_profile(word, project) if before in ("--profile", "--workflow-profile") else word
        for before, word in zip(["", *split], split, strict=False)
    ]


def _split_profile_flag(word: str) -> list[str]:
    return word.split("=", 1) if word.startswith(("--profile=", "--workflow-profile=")) else [word]


def _find_profile(name: str, project: Path) -> str:
    """A path, the project's own profile, one installed for Snakemake, or else a bundled one."""
    if name == "none":
        return name
    home = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config")
    folders = [project / "profiles", home / "snakemake", Path("/etc/xdg/snakemake"), _PROFILES]
    for path in (Path(name), project / name, *(folder / name for folder in folders)):
        if _is_profile(path):
            if path.parent == _PROFILES and name in _PLUGINS:
                _require_plugin(name)
            return str(path.absolute())
    known = sorted({p.name for folder in folders for p in folder.glob("*") if _is_profile(p)})
    raise InputError(f"--profile: there is no profile '{name}'. {suggest(name, known)}")


def _is_profile(path: Path) -> bool:
    if path.is_file():
        return path.suffix in (".yaml", ".yml")
    return any(path.glob("config*.yaml")) or any(path.glob("profile*.yaml"))


def _require_plugin(profile: str) -> None:
    if find_spec(f"snakemake_executor_plugin_{_PLUGINS[profile]}") is None:
        plugin = f"snakemake-executor-plugin-{_PLUGINS[profile].replace('_', '-')}"
        raise InputError(f"--profile {profile} needs a plugin. Type: pip install {plugin}")
