"""Which format a path is in, and which files belong to it. No format's library is imported."""

import gzip
import re
import zlib
from collections.abc import Mapping, Sequence
from glob import escape, glob
from itertools import product
from pathlib import Path

from spikeboot.errors import InputError
from spikeboot.ingest.limits import MOST_UNITS, require_size
from spikeboot.names import natural_key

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
    "openephys": r"oebin|continuous",
    "spikeglx": r"meta",
    "neuralynx": r"ncs|nse|nst|ntt",
    "mclust": r"t|t32|t64",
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
    ("text", "delsys"): rb"Label: [^\n]*Sampling frequency",
    ("text", "opensignals"): rb"# OpenSignals",
    ("text", "labchart"): rb"Interval=\s",
    ("text", "deeplabcut"): rb'"?scorer"?[,;\t][^\n]*\n"?(bodyparts|individuals)',
    ("hdf5", "deeplabcut"): rb"(?s).*df_with_missing",
    ("blackrock", "neuralynx"): rb"#+ Neuralynx",
}
"""Formats that share an ending with another, by how their files begin."""
_HEADER_BESIDE = {".bin": ".meta", ".eeg": ".vhdr", ".dat": ".vhdr"}
_FIELD = re.compile(r"\{([^\W\d]\w*)\}")


def detect(path: Path) -> str | None:
    if path.is_dir():
        return _folder_format(path)
    if path.name in PHY_FILES[:2] and all((path.parent / n).is_file() for n in PHY_FILES[:2]):
        return "phy"
    if path.suffix == ".xml" and _neurosuite_pairs(path):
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
    if _neurosuite_pairs(folder):
        return "neurosuite"
    return "openephys" if _open_ephys_files(folder) else None


def _by_beginning(path: Path, usual: str) -> str:
    others = {name: words for (one, name), words in _BEGINNINGS.items() if one == usual}
    start = beginning(path) if others else b""
    return next((name for name, words in others.items() if re.match(words, start)), usual)


def beginning(path: Path) -> bytes:
    """A file's first bytes, or none if it can't be read: its reader will then say why."""
    if not path.is_file():
        return b""
    try:
        with (gzip.open if path.suffix.lower() == ".gz" else open)(path, "rb") as file:
            return file.read(65536).removeprefix(b"\xef\xbb\xbf")
    except (OSError, EOFError, zlib.error):
        return b""


def beside(path: Path, ending: str) -> Path:
    """The file with the same stem and this ending, in whichever case it is written."""
    lower, upper = path.with_suffix(ending), path.with_suffix(ending.upper())
    return upper if upper.is_file() and not lower.is_file() else lower


def members(path: Path, name: str | None) -> list[Path]:
    """The files that the format's reader opens. A path that isn't there yet stands for itself."""
    found: list[Path] = []
    folder = path if path.is_dir() else path.parent
    if name == "phy" and path.exists():
        found = [*(folder / file for file in PHY_FILES), *sorted(folder.glob("cluster_*.[tc]sv"))]
    elif name == "neurosuite":
        found = [file for trio in neurosuite_files(path) for file in trio]
    elif name == "openephys" and path.exists():
        found = _open_ephys_files(folder)
    elif name == "spikeglx":
        found = [beside(path, ".meta"), beside(path, ".bin")]
    elif name == "intan" and path.stem == "info":
        found = [path, *sorted(folder.glob("*.dat"))]
    return [file for file in dict.fromkeys(found) if file.is_file()] or [path]


def _neurosuite_pairs(path: Path) -> list[Path]:
    folder, stem = (path, "*") if path.is_dir() else (path.parent, escape(path.stem))
    found = (p for p in folder.glob(f"{stem}.res*") if re.search(r"\.res(\.\d+)?$", p.name))
    return sorted(found, key=lambda p: natural_key(p.name))


def neurosuite_files(path: Path) -> list[tuple[Path, Path, Path]]:
    """The .res, .clu and .xml file of each electrode group that the path stands for."""
    trios = []
    for one in _neurosuite_pairs(path) if path.is_dir() or path.suffix == ".xml" else [path]:
        if match := re.fullmatch(r"(.*)\.(?:res|clu)(\.\d+)?", one.name):
            stem, group = match[1], match[2] or ""
            res, clu = (one.with_name(f"{stem}.{kind}{group}") for kind in ("res", "clu"))
            trios.append((res, clu, one.with_name(f"{stem}.xml")))
    return trios


def _open_ephys_files(folder: Path) -> list[Path]:
    """A recording lies at most three folders down: record node, experiment, recording."""
    headers = [p for depth in range(4) for p in folder.glob("*/" * depth + "structure.oebin")]
    if headers:
        return sorted(p for header in headers for p in header.parent.rglob("*") if p.is_file())
    if any(folder.glob("*.continuous")):
        return sorted(
            p for p in folder.iterdir() if p.suffix in {".continuous", ".events", ".spikes"}
        )
    return []


def is_pattern(path: Path) -> bool:
    return ("*" in str(path) or bool(_FIELD.search(str(path)))) and not path.exists()


def matches(pattern: Path, known: Mapping[str, Sequence[str]]) -> dict[Path, dict[str, str]]:
    """The files that fit a pattern, each with the values of the pattern's {fields}.

    When every field's values are known the disk isn't consulted, so the files need not exist yet.
    """
    parts = _FIELD.split(str(pattern))
    fields = list(dict.fromkeys(parts[1::2]))
    if "*" not in str(pattern) and all(field in known for field in fields):
        require_size(str(pattern), tuple(len(known[field]) for field in fields), MOST_UNITS)
        rows = (dict(zip(fields, v, strict=True)) for v in product(*(known[f] for f in fields)))
        return {
            Path("".join(row[p] if i % 2 else p for i, p in enumerate(parts))): row for row in rows
        }
    if len(parts) // 2 + str(pattern).count("*") > 8:
        raise InputError(f"{pattern}: a pattern may have at most 8 fields and stars.")
    wild = "".join("*" if i % 2 else escape(p).replace("[*]", "*") for i, p in enumerate(parts))
    expression = "".join(
        re.escape(part).replace(r"\*", "[^/]*")
        if i % 2 == 0
        else (f"(?P={part})" if part in parts[1:i:2] else f"(?P<{part}>[^/]+)")
        for i, part in enumerate(parts)
    )
    found = {}
    for name in sorted(glob(wild), key=natural_key):  # noqa: PTH207
        match = re.fullmatch(expression, name)
        if match and all(v in known.get(field, [v]) for field, v in match.groupdict().items()):
            found[Path(name)] = match.groupdict()
    return found
