"""Formats that we know but don't read, and what to export in their place."""

import re
from pathlib import Path

from spikeboot.ingest import companions, formats

_TO_NWB = "Convert it to .nwb with NeuroConv."
_TO_MAT_OR_TEXT = "Export it as .mat or text from {}."
_BY_ENDING = {
    "xls|xlsb|ods|numbers": ("a spreadsheet", "Save it as .xlsx or .csv."),
    "pl2": ("Plexon's PL2", "From PlexUtil or Offline Sorter, export it as .plx or .nex."),
    "ddt": ("Plexon's DDT", "Save it as .nex from NeuroExplorer."),
    "smrx": ("Spike2's 64-bit format", "From Spike2, export it as .smr or .mat."),
    "s2r|s2rx|srf": ("Spike2's settings or a result view", "Name the .smr file."),
    "cfs": ("CED Signal's format", _TO_MAT_OR_TEXT.format("Signal")),
    "tev|tsq|tbk|tdx|tin|tnt|sev": (
        "part of a Tucker-Davis (TDT) block",
        "Convert the block to .nwb with NeuroConv, or save what TDTbin2mat gives as .mat.",
    ),
    "set|fdt": (
        "an EEGLAB data set or an Axona trial",
        "Export EEGLAB's as .edf or BrainVision, and convert Axona's to .nwb with NeuroConv.",
    ),
    r"egf\d*|pos|cut|inp|stm": ("part of an Axona trial", _TO_NWB),
    "acq": ("Biopac's AcqKnowledge format", "Save it as .mat, .edf or text from AcqKnowledge."),
    "adicht|adidat|adibin": ("LabChart's own format", "Export it as text from LabChart."),
    "hpf|emg|shpf": (
        "an EMG system's own format, such as Delsys's",
        "Export it as .csv, .c3d or .mat from the program that recorded it.",
    ),
    r"otb|otb\+|otb4": ("OT Bioelettronica's format", _TO_MAT_OR_TEXT.format("OTBioLab")),
    "poly5|s00": ("TMSi's Poly5", "Convert it to .edf with TMSi's tools."),
    "tdf": ("BTS's format", "Export it as .c3d."),
    "qtm|x1d|x2d|tak": ("a motion-capture system's own format", "Export it as .c3d."),
    "mpx|map|lsx": ("Alpha Omega's format", "Convert it to .mat or .plx with its Converter."),
    "mcd|msrd|msrs": (
        "Multi Channel Systems' format",
        "Export it as .nex or .edf from Multi Channel DataManager.",
    ),
    "brw|bxr": ("3Brain's format", "Sort it, and name the Phy folder."),
    "spk": ("Axion's spike file", "Export the spike list as .csv from AxIS."),
    "rec": (
        "SpikeGadgets' format, or an old name for EDF",
        f"{_TO_NWB} For EDF, add `format: edf`.",
    ),
    "nf[1-9]": ("Ripple's floating-point format", _TO_MAT_OR_TEXT.format("its MATLAB reader")),
    "ns[7-9]|ccf": ("a Blackrock file", "Name the .nev, or one of .ns1 to .ns6."),
    "nvt": (
        "Neuralynx's video tracking",
        "Save the times, x and y from Nlx2MatVT as .mat or .csv, and add `time_unit: us`.",
    ),
    "nrd": ("Neuralynx's raw stream", "Play it back in Cheetah to write .ncs files."),
    "clusters|fd": ("MClust's working file", "Write the .t files from MClust."),
    "_t|_t32|_t64": ("a cluster that MClust marks as doubtful", "To use it, add `format: mclust`."),
    "kwik|kwx|kwd": ("Klusta's Kwik format", "Export it to Phy with SpikeInterface."),
    "mda": ("MountainSort's format", "Export the sorting to Phy with SpikeInterface."),
    "cbin|ch": ("a compressed SpikeGLX recording", "Decompress it to .bin with mtsdecomp."),
    "lfp|eeg": (
        "a signal without its header",
        "Put BrainVision's .vhdr beside it or, for Neurosuite's, add `dtype: int16`, "
        "`n_columns` and `rate`.",
    ),
    "wcp|edr": ("WinWCP's or WinEDR's format", "Export it as .abf or text."),
    "axgd|axgx": ("AxoGraph's format", _TO_MAT_OR_TEXT.format("AxoGraph")),
    "atf": ("Axon's text format", "Name the .abf, or add `format: text` and `header`."),
    "ibw|pxp": ("Igor Pro's format", "Save the waves as delimited text or .h5."),
    "pul|pgf": ("HEKA's format", _TO_MAT_OR_TEXT.format("Patchmaster")),
    "tdms|tdm": ("LabVIEW's TDMS", "Export it as .csv or .h5."),
    "fif|cnt|mff|gdf|trc|mefd|medd": ("an EEG or MEG format", "Export it as .edf or BrainVision."),
    "xdf": ("Lab Streaming Layer's XDF", "Save each stream, with its times, as .csv or .mat."),
    "bhv|bhv2": ("MonkeyLogic's format", "Save a table of the trials as .csv or .mat."),
    "slp": ("a SLEAP project", "Export the tracks as .csv, or as an analysis .h5."),
    "nix": ("the NIX format", "Load it with Neo, and give its objects to Recording.from_data."),
    "zarr": ("a Zarr store", "Export it as an .nwb file, which is HDF5."),
    "rds|rda|rdata|sav|dta|pzfx|prism|jmp|opj|opju": (
        "a statistics program's own format",
        "Save the table as .csv.",
    ),
    "feather|arrow|jld2": ("a general container", "Save the table as .parquet or .csv."),
    "json": (
        "a general container, or openhdemg's own format",
        "Save the table as .parquet or .csv. For openhdemg, name the .mat that it read, or save "
        "MUPULSES, FSAMP and RAW_SIGNAL with scipy.io.savemat.",
    ),
    "fig": ("a MATLAB figure", "Save its data as .mat."),
    "pkl|pickle|joblib": ("a pickle, which can run code", "Save it as .parquet or .npy."),
    "zip|7z|rar|tar|tgz|gz|bz2|xz": ("an archive", "Unpack it, and name the file inside."),
    "avi|mp4|mov|mkv": ("a video", "Track it, as with DeepLabCut, and name the result."),
    "wav": ("a sound file", "Save its samples as .npy or .mat, and add `rate`."),
}
_TELLING_IN_A_FOLDER = "tsq|tev|set|kwik|mda|pl2|smrx|rec"
_BY_BEGINNING = {
    rb"trial_date ": _BY_ENDING[r"egf\d*|pos|cut|inp|stm"],
    rb"DAT[12A]\0\0\0\0": _BY_ENDING["pul|pgf"],
    rb"version https://git-lfs|(\.\./)*\.?/?(\.git/)?annex/objects/": (
        "a pointer to a large file that Git hasn't fetched",
        "Run `git lfs pull` or `datalad get`.",
    ),
}


def way_out(path: Path) -> str:
    """What to say of a file or folder in no format of ours."""
    inside = companions.with_endings(path, _TELLING_IN_A_FOLDER) if path.is_dir() else []
    ending = (inside[0] if inside else path).suffix[1:]
    known = (v for k, v in _BY_ENDING.items() if re.fullmatch(k, ending, re.IGNORECASE))
    if advice := in_disguise(path) or _sentence(next(known, None)):
        return advice
    if path.is_dir():
        return (
            "not a Phy, Neurosuite, Neuralynx, MClust or Open Ephys folder. For a file a unit, "
            f"give a pattern such as '{path / '*.txt'}'."
        )
    return f"unknown format. Set `format` to one of {', '.join(formats.ENDINGS)}."


def in_disguise(path: Path) -> str | None:
    """Some have an ending that other formats use too."""
    start = companions.beginning(path)
    return _sentence(next((v for k, v in _BY_BEGINNING.items() if re.match(k, start)), None))


def _sentence(known: tuple[str, str] | None) -> str | None:
    return known and f"this is {known[0]}. spikeboot doesn't read it. {known[1]}"
