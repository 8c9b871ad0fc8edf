"""What an NWB file holds, and which of it a source means."""

import re
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from spikeboot.errors import InputError, suggest
from spikeboot.ingest.companions import hdf5_nodes, stored_elsewhere
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.limits import require_size
from spikeboot.ingest.settings import Source

VOLTS = {
    **dict.fromkeys(("v", "volt", "volts"), 1.0),
    **dict.fromkeys(("mv", "millivolt", "millivolts"), 1e-3),
    **dict.fromkeys(("uv", "μv", "microvolt", "microvolts"), 1e-6),
}
_SERIES = {"emg", "signals", "position"}
_SAYS_EMG = re.compile(r"emg|electromyo", re.IGNORECASE)
_OTHER_WORDS = re.compile(
    r"\b(lfps?|lf|ap|ecog|[is]?eeg|eog|ecg|ekg|field potentials?|membrane|sync|ttl|trigger|"
    r"stim|stimulus|laser|opto\w*|photodiode|lick\w*|reward|speed|velocity|wheel|running|pupil|"
    r"eye|force|torque|accel\w*|audio|microphone|sound|breath\w*|respiration|temperature)\b"
)
_OTHER_TYPES = re.compile(r"Clamp|Roi|Optogenetic|SpikeEvent|Interval|Index|Feature|Photometry")
_BRAIN = re.compile(
    r"cort(ex|ical)|hippocamp|thalam|striat|cerebell|collicul|amygdal|brain|gyrus|"
    r"\b(CA[1-3]|DG|[VMSA]1|V[24]|MT|PM[dv]|m?PFC|[ML]EC|VIS\w*|ALM|STN|LGN)\b",
    re.IGNORECASE,
)


def open_file(source: Source) -> h5py.File:
    return h5py.File(source.file, "r", locking=False)


def attribute(node: Any, name: str, default: Any) -> Any:
    value = np.ravel(node.attrs.get(name, default))[0]
    return value.decode() if isinstance(value, bytes) else value


def whole(source: Source, dataset: h5py.Dataset) -> np.ndarray:
    require_size(f"{source.path}, {dataset.name}", dataset.shape)
    return (dataset.asstr() if h5py.check_string_dtype(dataset.dtype) else dataset)[()]


def electrode_texts(source: Source, series: h5py.Group) -> dict[str, list[str]]:
    """The text columns of the electrodes' table, a row for each of the series' channels."""
    region = series.get("electrodes")
    if region is None or "table" not in region.attrs or series.get("data") is None:
        return {}
    table, rows = region.file[attribute(region, "table", None)], whole(source, region)
    if not isinstance(table, h5py.Group) or rows.shape != (*series["data"].shape, 1)[1:2]:
        return {}
    return {
        name: [text.strip() for text in whole(source, node)[rows]]
        for name, node in table.items()
        if isinstance(node, h5py.Dataset)
        and h5py.check_string_dtype(node.dtype)
        and node.shape == table["id"].shape
        and rows.max(initial=0) < len(node)
    }


def says_emg(source: Source, path: str, series: h5py.Group) -> bool:
    """By its name, its description or its electrodes."""
    described = [path, attribute(series, "description", "")]
    texts = (text for column in electrode_texts(source, series).values() for text in column)
    return any(_SAYS_EMG.search(str(text)) for text in (*described, *texts))


def why_not_emg(source: Source, file: h5py.File, path: str) -> str | None:
    series = file[path]
    kind = str(attribute(series, "neurodata_type", ""))
    if _OTHER_TYPES.search(kind) or "Spatial" in kind:
        return f"its type is {kind}"
    if path.startswith("stimulus/"):
        return "it is a stimulus"
    if _SAYS_EMG.search(path):
        return None
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])|[_\d]", " ", path)
    if word := _OTHER_WORDS.search(spaced.lower()):
        return f"its name says {word[0]}"
    unit = "" if series.get("data") is None else str(attribute(series["data"], "unit", ""))
    unstated = r"|a\.?u\.?|n\.?/?a\.?|unknown|none|arbitrary.*|counts?|adc.*|bits?|raw"
    if unit.casefold() not in VOLTS and not re.fullmatch(unstated, unit.casefold()):
        return f"its unit is {unit}"
    sites = electrode_texts(source, series).get("location", [])
    in_brain = "units" in file and sites and all(map(_BRAIN.search, sites))
    if in_brain and not says_emg(source, path, series):
        return f"its electrodes are in {sites[0][:40]}"
    return None


def _kind(group: h5py.Group) -> str | None:
    """The source that a group could serve as."""
    if "id" in group:
        if "spike_times" in group:
            return "units"
        return "trials" if "start_time" in group else None
    if "data" not in group or not ("timestamps" in group or "starting_time" in group):
        return None
    data = group.get("data")  # None, if it is in a file that is missing.
    usable = isinstance(data, h5py.Dataset) and data.ndim in (1, 2) and data.dtype.kind in "iuf"
    if data is not None and not usable:
        return None
    spatial = "reference_frame" in group or "Spatial" in str(attribute(group, "neurodata_type", ""))
    return "position" if spatial else "emg"


def _kinds(source: Source, file: h5py.File) -> dict[str, str]:
    groups = {path: node for path, node in hdf5_nodes(file) if isinstance(node, h5py.Group)}
    return {
        path: "signals" if kind == "emg" and why_not_emg(source, file, path) else kind
        for path in sorted(groups)
        if (kind := _kind(groups[path]))
    }


def catalogue(source: Source) -> dict[str, tuple[str, tuple[int, ...]]]:
    """Each table and series by its path: the source it could serve as, and its shape."""
    with open_file(source) as file:
        return {
            path: (kind, getattr(file[path].get("data" if kind in _SERIES else "id"), "shape", ()))
            for path, kind in _kinds(source, file).items()
            if path != "intervals/invalid_times"
        }


def find(source: Source, file: h5py.File, kind: str) -> str:
    """The path of the table or series that the source names, or else of the only one that fits."""
    listed = _kinds(source, file)
    fitting = {"emg", "signals"} if kind == "signals" else {kind}
    suitable = [path for path, serves in listed.items() if serves in fitting]
    if source.variable is not None:
        if kind in _SERIES:
            suitable = [path for path, serves in listed.items() if serves in _SERIES]
        wanted = source.variable.strip("/")
        found = [path for path in suitable if f"/{path}".endswith(f"/{wanted}")]
    elif kind == "emg":
        found = [path for path in suitable if _SAYS_EMG.search(path)] or suitable
    else:
        usual = [path for path in suitable if path in ("units", "intervals/trials")]
        # Epochs and the like are intervals too, but only the user can say that they are trials.
        found = usual or ([] if kind == "trials" else suitable)
    if len(found) == 1:
        _require_links(source, file[found[0]])
        return found[0]
    what = "time series" if kind in ("emg", "signals") else f"{kind} table"
    what = "spatial series" if kind == "position" else what
    for holder in ("/", "acquisition", "intervals") if not found else ():
        _require_links(source, file.get(holder, {}))
    if not suitable and kind == "emg" and "signals" in listed.values():
        other = next(path for path, serves in listed.items() if serves == "signals")
        raise InputError(
            f"{source.path}: holds no EMG. '{other}' is not, since "
            f"{why_not_emg(source, file, other)}. Read it as `signals` or, if it is EMG after all, "
            "name it in `variable`."
        )
    if not suitable:
        raise InputError(f"{source.path}: holds no {what}. Take it from another file.")
    problem = f"several of the {what}" if found else f"no {what} '{source.variable or kind}'"
    hint = suggest("" if found else source.variable or "", found or suitable)
    raise InputError(f"{source.path}: holds {problem}. Name one in `variable`. {hint}")


def _require_links(source: Source, group: Any) -> None:
    for name in group:
        node, link = group.get(name), group.get(name, getlink=True)
        missing = [link.filename] if node is None and isinstance(link, h5py.ExternalLink) else []
        if isinstance(node, h5py.Dataset):  # HDF5 would give zeros for a virtual dataset's.
            folder = Path(node.file.filename).parent
            missing = [one for one in stored_elsewhere(node) if not (folder / one).is_file()]
        if missing:
            raise InputError(
                f"{source.path}: {group.name.rstrip('/')}/{name} is kept in '{missing[0]}', which "
                "is missing or lacks it. Put that file back beside this one."
            )


def note_invalid_times(source: Source, file: h5py.File, notes: Notes) -> None:
    """NWB's "time intervals that should be removed from analysis" hold for the whole session."""
    if (table := file.get("intervals/invalid_times")) is not None:
        pairs = np.column_stack([whole(source, table[f"{end}_time"]) for end in ("start", "stop")])
        seconds = pairs.astype(float) / getattr(source, "ticks_per_second", 1.0)
        notes.unobserved(seconds, "invalid_times", everywhere=True)
