"""An NWB file's tables and series."""

import re

import h5py

from spikeboot.ingest.readers.exchange.nwb import catalogue, contents
from spikeboot.ingest.settings import Source
from spikeboot.ingest.survey.clues import names
from spikeboot.ingest.survey.offers import MOST_SHOWN, Evidence, Guess, Survey, shown_shape
from spikeboot.ingest.unknown import UNKNOWN
from spikeboot.phrases import listed

_NOT_CONTINUOUS = re.compile("SpikeEvent|Interval|Index|Feature")
_NOT_A_PLACE = re.compile("compass|direction|heading|eye|gaze|pupil", re.IGNORECASE)


def survey_nwb(source: Source, found: Survey) -> None:
    intervals = []
    listing = catalogue(source)
    with contents.open_file(source) as file:
        for path, (kind, shape) in listing.items():
            series = file[path]
            stated = str(contents.attribute(series, "neurodata_type", kind))
            found.facts.append(f"{path}: {shown_shape(shape)} ({stated})")
            if kind == "units":
                found.offer("spikes", Evidence.FORMAT, variable=path)
            elif kind == "trials" and not path.endswith("trials"):
                intervals.append(path)
            elif kind == "trials" or (kind == "position" and not _NOT_A_PLACE.search(path)):
                found.offer(kind, Evidence.FORMAT, variable=path)
            elif kind == "emg" and _is_emg(source, path, series):
                found.offer("emg", Evidence.NAMES, variable=path)
            elif not _NOT_CONTINUOUS.search(stated):
                note = "if it is EMG, write `emg` for `signals`" * (kind == "emg")
                found.offer("signals", Evidence.VALUES, Guess(note=note), variable=path)
    if intervals:
        note = f"these intervals may not be trials: {listed(intervals, MOST_SHOWN)}"
        found.offer("trials", Evidence.FALLBACK, Guess({"variable": UNKNOWN}, note))


def _is_emg(source: Source, path: str, series: h5py.Group) -> bool:
    labels = contents.electrode_texts(source, series).values()
    return contents.says_emg(source, path, series) or any(all(map(names.is_emg, c)) for c in labels)
