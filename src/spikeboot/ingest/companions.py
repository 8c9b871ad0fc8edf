"""The files that belong with the one named. Endings may be in either case."""

import gzip
import re
import zlib
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from spikeboot.names import natural_key

MCLUST = r"t|t32|t64"
NEURALYNX_SPIKES = r"nse|nst|ntt"
NEURALYNX_START = rb"#+ Neuralynx"
_NEUROSUITE = re.compile(
    r"(?P<stem>.*?)(?P<before>\.\d+)?\.(?P<kind>res|clu)(?P<after>\.\d+)?", re.IGNORECASE
)


def is_macos_metadata(path: Path) -> bool:
    """macOS leaves a `._name` beside every file that it copies to another system's disk."""
    return path.name.startswith("._") or "__MACOSX" in path.parts[-2:]


def listed(folder: Path, pattern: str) -> list[Path]:
    """What fits a glob pattern in any case, in natural order, less what macOS leaves behind."""
    found = (path for path in folder.glob(any_case(pattern)) if not is_macos_metadata(path))
    return sorted(found, key=lambda path: natural_key(str(path)))


def any_case(pattern: str) -> str:
    def either(match: re.Match[str]) -> str:
        letters = match[0].strip("[]")
        return f"[{letters.lower()}{letters.upper()}]"

    return re.sub(r"\[[A-Za-z]+\]|[A-Za-z]", either, pattern)


def with_endings(folder: Path, endings: str) -> list[Path]:
    fits = re.compile(rf"\.({endings})", re.IGNORECASE).fullmatch
    return [path for path in listed(folder, "*") if fits(path.suffix) and path.is_file()]


def beside(path: Path, ending: str) -> Path:
    """The file with the same stem and this ending."""
    return _in_either_case(path.parent, path.stem, ending)


def _in_either_case(folder: Path, stem: str, ending: str) -> Path:
    lower, upper = (folder / f"{stem}{one}" for one in (ending, ending.upper()))
    return upper if upper.is_file() and not lower.is_file() else lower


def beginning(path: Path) -> bytes:
    """A file's first bytes, or none if it can't be read: its reader will then say why."""
    if not path.is_file():
        return b""
    try:
        with (gzip.open if path.suffix.lower() == ".gz" else open)(path, "rb") as file:
            start = file.read(65536)
    except (OSError, EOFError, zlib.error):
        return b""
    if start.startswith((b"\xff\xfe", b"\xfe\xff")):
        return start.decode("utf-16", "ignore").encode()
    return start.removeprefix(b"\xef\xbb\xbf")


class ElectrodeGroup(NamedTuple):
    number: str
    res: Path
    clu: Path
    xml: Path


def neurosuite_groups(path: Path) -> list[ElectrodeGroup]:
    """The groups that a folder, an .xml or one file stands for: base.res.1, or base.1.res."""
    if path.is_dir():
        files = listed(path, "*.res*")
    elif path.suffix.lower() == ".xml":
        return [group for group in neurosuite_groups(path.parent) if group.xml.stem == path.stem]
    else:
        files = [path]
    groups = (_electrode_group(file) for file in files)
    return sorted(filter(None, groups), key=lambda group: natural_key(group.number))


def _electrode_group(path: Path) -> ElectrodeGroup | None:
    if not (match := _NEUROSUITE.fullmatch(path.name)):
        return None
    stem, before, after = match["stem"], match["before"] or "", match["after"] or ""
    res, clu = (_in_either_case(path.parent, stem + before, f".{k}{after}") for k in ("res", "clu"))
    own = _in_either_case(path.parent, stem + before, ".xml")
    if after or own.is_file():  # The number is part of the session's name, as in day.2.xml.
        return ElectrodeGroup(after[1:], res, clu, own)
    return ElectrodeGroup(before[1:], res, clu, _in_either_case(path.parent, stem, ".xml"))


def open_ephys_files(folder: Path) -> list[Path]:
    """A recording lies at most three folders down: record node, experiment, recording."""
    headers = [p for depth in range(4) for p in listed(folder, "*/" * depth + "structure.oebin")]
    if headers:
        found = (p for header in headers for p in listed(header.parent, "**/*"))
        return sorted(p for p in found if p.is_file() and p.name != ".DS_Store")
    nodes = filter(Path.is_dir, listed(folder, "Record Node*"))
    legacy = "continuous|events|spikes"
    return with_endings(folder, legacy) or [p for one in nodes for p in with_endings(one, legacy)]


def blackrock_signal_beside(path: Path) -> Path | None:
    """The signal file with the lowest rate, which tells when a .nev was being recorded."""
    return next((one for n in range(1, 7) if (one := beside(path, f".ns{n}")).is_file()), None)


def neuralynx_events(folder: Path) -> list[Path]:
    return [p for p in with_endings(folder, "nev") if re.match(NEURALYNX_START, beginning(p))]


def brainvision_files(path: Path) -> tuple[Path, Path, Path]:
    """The header, samples and markers. Renamed files still hold each other's former names."""
    header = beside(path, ".vhdr")
    text = decoded(beginning(header))

    def named(key: str, *usual: str) -> Path:
        line = re.search(rf"^{key}=(.*\S)", text, re.MULTILINE | re.IGNORECASE)
        name = PureWindowsPath(line[1].replace("$b", header.stem)).name if line else ""
        alike = (beside(header, ending) for ending in usual)
        return next(
            (file for file in (header.parent / name, *alike) if file.is_file()),
            beside(header, usual[0]),
        )

    return header, named("DataFile", ".eeg", ".dat"), named("MarkerFile", ".vmrk")


def decoded(text: bytes) -> str:
    """Headers that should be ASCII hold a µ or an accent in either encoding."""
    try:
        return text.decode("utf-8-sig")
    except UnicodeDecodeError:
        return text.decode("latin-1")


def linked_files(path: Path) -> tuple[Path, ...]:
    """The other files that an HDF5 file takes data from."""
    import h5py

    found: dict[Path, None] = {}
    try:
        with h5py.File(path, "r", locking=False) as file:
            for _, node in hdf5_nodes(file) if _reaches_out(file) else ():
                home = Path(node.file.filename)
                found[home] = None
                if isinstance(node, h5py.Dataset):
                    found |= dict.fromkeys(home.parent / name for name in stored_elsewhere(node))
    except (OSError, KeyError, RuntimeError, ValueError):
        return ()  # Its reader will say what is wrong.
    here = Path.cwd()
    local = (one.relative_to(here) if one.is_relative_to(here) else one for one in found)
    return tuple(one for one in local if one.is_file() and not one.samefile(path))


def _reaches_out(file: Any) -> bool:
    """A quick look, since every run asks this of every file as it plans."""
    import h5py

    large = (b"data", b"timestamps") if "nwb_version" in file.attrs else b""

    def leads_out(name: bytes, link: Any) -> bool | None:
        node = file[name] if link.type == h5py.h5l.TYPE_HARD and name.endswith(large) else None
        is_elsewhere = isinstance(node, h5py.Dataset) and stored_elsewhere(node)
        return True if is_elsewhere or link.type == h5py.h5l.TYPE_EXTERNAL else None

    return bool(file.id.links.visit(leads_out, info=True))


def stored_elsewhere(dataset: Any) -> list[str]:
    """The files behind a virtual dataset, or one whose bytes are kept outside."""
    if dataset.is_virtual:
        return [one.file_name for one in dataset.virtual_sources() if one.file_name != "."]
    return [name for name, _, _ in dataset.external or ()]


def hdf5_nodes(file: Any) -> Iterator[tuple[str, Any]]:
    """Every group and dataset by its path, once each, through links to other files too."""
    import h5py

    pending, seen = [("", file)], {file["/"].id}
    while pending:
        prefix, group = pending.pop()
        for name in group:
            is_alias = isinstance(group.get(name, getlink=True), h5py.SoftLink)
            node = None if is_alias or prefix + name == "specifications" else group.get(name)
            if node is not None and node.id not in seen:
                seen.add(node.id)
                yield prefix + name, node
                if isinstance(node, h5py.Group):
                    pending.append((f"{prefix}{name}/", node))
