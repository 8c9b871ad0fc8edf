"""What a raw file holds, and the sources that might be read from it.

A guess is offered whole only when the file states it, or no other reading is plausible. Otherwise
the doubtful option is left unknown.
"""

import re
from pathlib import Path

from spikeboot.errors import InputError
from spikeboot.ingest import formats
from spikeboot.ingest.readers import reader_for
from spikeboot.ingest.settings import Source
from spikeboot.ingest.survey.acquisition import reason, survey_acquisition
from spikeboot.ingest.survey.arrays.variables import survey_variables
from spikeboot.ingest.survey.clues import channels
from spikeboot.ingest.survey.nwb import survey_nwb
from spikeboot.ingest.survey.offers import Evidence, Survey
from spikeboot.ingest.survey.tables.files_of_rows import survey_rows
from spikeboot.ingest.survey.tracking import survey_deeplabcut, survey_trodes
from spikeboot.ingest.unknown import UNKNOWN

_PHY_PART = re.compile(
    r"(amplitudes|(spike|channel|template|pc|similar|whitening)_?\w*)\.npy|cluster_\w+\.[tc]sv|"
    r"params\.py"
)
_OPEN_EPHYS_DEPTH = 4


def whole_of(path: Path) -> Path:
    """The folder that a file is only a part of, or else the file itself."""
    if not path.is_file():
        return path
    if _PHY_PART.fullmatch(path.name) and (path.parent / formats.PHY_FILES[0]).is_file():
        has_rate = (path.parent / "params.py").is_file()
        return path.parent if has_rate or (path.parent / "spike_clusters.npy").is_file() else path
    is_legacy = path.suffix in (".timestamps", ".continuous", ".events", ".spikes", ".openephys")
    if is_legacy and formats.detect(path.parent) == "openephys":
        return path.parent
    for folder in path.parents[:_OPEN_EPHYS_DEPTH] if path.suffix in (".npy", ".dat") else ():
        inner = path.relative_to(folder).parts[0]
        if inner in ("continuous", "events", "spikes") and (folder / "structure.oebin").is_file():
            return folder
    return path


def survey(source: Source) -> Survey:
    found, name = Survey(), source.detected_format
    if name is None and survey_trodes(source, found):
        return found
    reader = reader_for(source)
    if name == "nwb":
        survey_nwb(source, found)
    elif name == "deeplabcut":
        survey_deeplabcut(source, reader, found)
    elif name == "excel":
        for sheet in reader.sheet_names(source):
            _sheet(source, sheet, found)
    elif name == "binary":
        found.facts.append(f"{source.file.stat().st_size:,} bytes, which don't describe themselves")
        unknowns = dict.fromkeys(("dtype", "n_columns", "rate"), UNKNOWN)
        found.offer(channels.kind_of(source.stem), Evidence.FALLBACK, None, trials=None, **unknowns)
    elif name in ("npy", "hdf5") or (name == "matlab" and not reader.exported_channels(source)):
        survey_variables(source, reader.contents(source), found)
    elif name in ("text", "parquet"):
        survey_rows(source, found)
    else:
        survey_acquisition(source, reader, found)
    return found


def _sheet(source: Source, sheet: str, found: Survey) -> None:
    """A sheet of notes doesn't hide the others."""
    found.facts.append(f"sheet {sheet}")
    try:
        survey_rows(source, found, sheet=sheet)
    except InputError as error:
        found.facts.append(reason(source, error))
