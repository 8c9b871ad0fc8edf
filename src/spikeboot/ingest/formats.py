"""Which format a path is in, and which files belong to it."""

import os
import re
from collections.abc import Mapping, Sequence
from glob import escape, glob
from itertools import product
from pathlib import Path

from spikeboot.errors import InputError
from spikeboot.ingest import companions
from spikeboot.ingest.companions import beginning, beside, listed, with_endings
from spikeboot.ingest.limits import MOST_UNITS, require_size
from spikeboot.labels import ID_COLUMNS, Matcher
from spikeboot.names import natural_key

__all__ = ["ENDINGS", "beginning", "beside", "detect", "is_pattern", "listed", "matches", "members"]

ENDINGS = {
    "text": r"(csv|tsv|txt|tab|asc)(\.gz)?",
    "excel": r"xlsx|xlsm",
    "npy": r"npy|npz",
    "parquet": r"parquet|pq",
    "matlab": r"mat",
    "binary": r"bin|dat|raw",
    "hdf5": r"h5|hdf5",
    "nwb": r"nwb",
    "phy": r"",
    "neurosuite": r"(res|clu)(\.\d+)?",
    "spike2": r"smr",
    "plexon": r"plx",
    "nex": r"nex5?",
    "blackrock": r"nev|ns[1-6]",
    "intan": r"rh[ds]",
    "axon": r"abf",
    "openephys": r"oebin|continuous|spikes|events|openephys",
    "spikeglx": r"meta",
    "neuralynx": rf"ncs|{companions.NEURALYNX_SPIKES}",
    "mclust": companions.MCLUST,
    "edf": r"edf|bdf",
    "c3d": r"c3d",
    "brainvision": r"vhdr|vmrk",
    "delsys": r"",
    "opensignals": r"",
    "labchart": r"",
    "deeplabcut": r"",
}
PHY_FILES = ("spike_times.npy", "params.py", "spike_clusters.npy", "spike_templates.npy")
_BEGINNINGS = {
    ("text", "delsys"): rb'\s*"?Label: [^\r\n]*Sampling frequency',
    ("text", "opensignals"): rb"# OpenSignals",
    ("text", "labchart"): rb'\s*"?Interval="?[\s,;]',
    ("text", "deeplabcut"): rb'(?is).{0,500}\bscorer"? *[,;\t].*[\r\n]"? *bodyparts *"? *[,;\t]',
    ("hdf5", "deeplabcut"): rb"(?s).*(df_with_missing|Vbodyparts\n)",
    ("blackrock", "neuralynx"): companions.NEURALYNX_START,
}
"""Formats that share an ending with another, by how their files begin."""
_HEADER_BESIDE = {".bin": ".meta", ".eeg": ".vhdr", ".dat": ".vhdr"}
_IN_A_NAME = f"[^/{re.escape(os.sep)}]"
_FIELD = re.compile(r"\{([^\W\d]\w*)\}")


def detect(path: Path) -> str | None:
    if path.is_dir():
        return _folder_format(path)
    if path.name in PHY_FILES[:2] and all((path.parent / n).is_file() for n in PHY_FILES[:2]):
        return "phy"
    if path.suffix.lower() == ".xml" and companions.neurosuite_groups(path):
        return "neurosuite"
    if (ending := _HEADER_BESIDE.get(path.suffix.lower())) and beside(path, ending).is_file():
        path = beside(path, ending)
    for name, endings in ENDINGS.items():
        if endings and re.search(rf"\.({endings})$", path.name, re.IGNORECASE):
            return _by_beginning(path, name)
    return None


def _folder_format(folder: Path) -> str | None:
    if (folder / PHY_FILES[0]).is_file():
        return "phy"
    if companions.neurosuite_groups(folder):
        return "neurosuite"
    if companions.open_ephys_files(folder):
        return "openephys"
    if with_endings(folder, ENDINGS["neuralynx"]) or companions.neuralynx_events(folder):
        return "neuralynx"
    return "mclust" if with_endings(folder, ENDINGS["mclust"]) else None


def _by_beginning(path: Path, usual: str) -> str:
    others = {name: words for (one, name), words in _BEGINNINGS.items() if one == usual}
    start = beginning(path) if others else b""
    return next((name for name, words in others.items() if re.match(words, start)), usual)


def members(path: Path, name: str | None) -> list[Path]:
    """The files that the format's reader opens. A path that isn't there yet stands for itself."""
    found = _members(path, name) if path.exists() else []
    return [file for file in dict.fromkeys(found) if file.is_file()] or [path]


def _members(path: Path, name: str | None) -> list[Path]:
    folder = path if path.is_dir() else path.parent
    match name:
        case "phy":
            return [*(folder / file for file in PHY_FILES), *listed(folder, "cluster_*.[tc]sv")]
        case "neurosuite":
            return [f for one in companions.neurosuite_groups(path) for f in one[1:]]
        case "openephys":
            return companions.open_ephys_files(folder)
        case "blackrock" if path.suffix.lower() == ".nev":
            return [path, companions.blackrock_signal_beside(path) or path]
        case "spikeglx":
            return [beside(path, ".meta"), beside(path, ".bin")]
        case "intan" if path.stem.lower() == "info":
            return [path, *listed(folder, "*.dat")]
        case "nwb" | "hdf5":
            return [path, *companions.linked_files(path)]
        case "brainvision":
            return list(companions.brainvision_files(path))
        case "neuralynx" | "mclust":
            endings = f"{ENDINGS['neuralynx']}|{ENDINGS['mclust']}"
            own = with_endings(path, endings) if path.is_dir() else [path]
            return [*own, *companions.neuralynx_events(folder)]
    return []


def is_pattern(path: Path) -> bool:
    return ("*" in str(path) or bool(_FIELD.search(str(path)))) and not path.exists()


def matches(pattern: Path, known: Mapping[str, Sequence[str]]) -> dict[Path, dict[str, str]]:
    """The files that fit a pattern, each with the values of the pattern's {fields}.

    When every field's values are known, the files need not exist yet.
    """
    parts = _FIELD.split(str(pattern))
    fields = list(dict.fromkeys(parts[1::2]))
    if "*" in str(pattern) or not all(field in known for field in fields):
        return _kept(_on_disk(pattern), known)
    require_size(str(pattern), tuple(len(known[field]) for field in fields), MOST_UNITS)
    # Ids stay as typed, but a label may be spelled otherwise in the files' names.
    labelled = any(field.casefold() not in ID_COLUMNS for field in fields)
    present = _on_disk(pattern) if labelled else {}
    paths = {tuple(row[field] for field in fields): path for path, row in present.items()}
    spelled = {(f, v): sorted(_spellings(present, f, [v])) for f in fields for v in known[f]}
    found: dict[Path, dict[str, str]] = {}
    for values in product(*(known[field] for field in fields)):
        row = dict(zip(fields, values, strict=True))
        ways = product(*(spelled[pair] for pair in row.items()))
        stored = {paths[way]: present[paths[way]] for way in ways if way in paths}
        found |= stored or {Path("".join(row[p] if i % 2 else p for i, p in enumerate(parts))): row}
    return found


def _kept(
    files: dict[Path, dict[str, str]], known: Mapping[str, Sequence[str]]
) -> dict[Path, dict[str, str]]:
    wanted = {field: _spellings(files, field, values) for field, values in known.items()}
    return {
        path: row
        for path, row in files.items()
        if all(value in wanted.get(field, [value]) for field, value in row.items())
    }


def _spellings(files: dict[Path, dict[str, str]], field: str, values: Sequence[str]) -> set[str]:
    if field.casefold() in ID_COLUMNS:
        return set(values)
    matcher = Matcher({row[field] for row in files.values() if field in row})
    return {label for value in values for label in matcher.find(value)}


def _on_disk(pattern: Path) -> dict[Path, dict[str, str]]:
    parts = _FIELD.split(str(pattern))
    if len(parts) // 2 + str(pattern).count("*") > 8:
        raise InputError(f"{pattern}: a pattern may have at most 8 fields and stars.")
    ending = pattern.suffix if pattern.suffix[1:].isalnum() else ""
    parts[-1] = parts[-1].removesuffix(ending)
    wild = "".join("*" if i % 2 else escape(p).replace("[*]", "*") for i, p in enumerate(parts))
    expression = "".join(
        re.escape(part).replace(r"\*", f"{_IN_A_NAME}*")
        if i % 2 == 0
        else (f"(?P={part})" if part in parts[1:i:2] else f"(?P<{part}>{_IN_A_NAME}+)")
        for i, part in enumerate(parts)
    )
    found = {}
    for name in sorted(glob(wild + companions.any_case(ending)), key=natural_key):  # noqa: PTH207
        match = re.fullmatch(f"{expression}(?i:{re.escape(ending)})", name)
        if match and not companions.is_macos_metadata(Path(name)):
            found[Path(name)] = match.groupdict()
    return found
