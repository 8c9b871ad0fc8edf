"""The null that `null_model` asks for, with what a recording knows of its trials' order."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from spikeboot.analyses.shared.null_settings import NullModelSettings
from spikeboot.analyses.shared.selection import factor, label, numbers
from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError
from spikeboot.recording.model import Recording
from spikeboot.resampling.nulls.choice import NullModel

_KEYS = ("trial", "recording")


def trials_null(
    recording: Recording,
    settings: NullModelSettings,
    levels: Sequence[str] | None = None,
    *,
    source: str = "trials",
) -> NullModel:
    """For every row of the trials, or of `table`. Narrow it with `take`, then call `chosen`.

    Labellings are numbers or, given a label's `levels`, their codes; NaN or -1 where there is none.
    """
    frame = getattr(recording, source)
    timed = source == "trials" and recording.trials_are_timed
    times = frame["start"].to_numpy(float) if timed else np.arange(len(frame), dtype=float)
    sections = () if timed else sections_of(frame)
    if (path := settings.labellings_file) is None:
        return NullModel(settings.null_model, times, timed, sections=sections)
    table = _rows_for(_read(path), frame, recording.name, path)
    return NullModel("labellings", times, timed, _labellings(table, levels, path), sections)


def sections_of(frame: pd.DataFrame) -> tuple[Ints, ...]:
    """The columns that come in long runs."""
    plain = (name for name in frame if pd.api.types.is_hashable(next(iter(frame[name]), None)))
    codes = (pd.factorize(frame[name])[0] for name in plain)
    return tuple(each for each in codes if 0 < np.count_nonzero(np.diff(each)) < len(each) / 4)


def _read(path: Path) -> pd.DataFrame:
    if not path.is_file():
        raise InputError(f"null_model: {path}: no such file. Check the path.")
    try:
        if path.suffix.lower() == ".parquet":
            return pd.read_parquet(path)
        separator = "\t" if path.suffix.lower() == ".tsv" else ","
        return pd.read_csv(path, sep=separator, dtype=str, keep_default_na=False, na_values=[""])
    except (OSError, ValueError) as error:
        raise InputError(f"null_model: {path} can't be read as a table: {error}") from None


def _rows_for(table: pd.DataFrame, frame: pd.DataFrame, recording: str, path: Path) -> pd.DataFrame:
    """The table's row for each trial: by `trial` if both have it, and else in order."""
    if "recording" in table:
        table = table[table["recording"].map(label) == recording]
    if "trial" in table and "trial" in frame:
        ids, wanted = pd.Index(table["trial"].map(label)), frame["trial"].map(label)
        if ids.has_duplicates:
            raise InputError(
                f"null_model: {path} has trial '{ids[ids.duplicated()][0]}' twice. Give a row a "
                "trial and a column a labelling, with a column `recording` if there are several."
            )
        if np.any((rows := ids.get_indexer(wanted)) < 0):
            raise InputError(
                f"null_model: {path} has no row for trial '{wanted.iloc[rows.argmin()]}' of "
                f"{recording}. Add it."
            )
        table = table.iloc[rows]
    table = table.drop(columns=list(_KEYS), errors="ignore")
    if len(table) != len(frame) or not table.shape[1]:
        raise InputError(
            f"null_model: {path} has {len(table)} rows of {table.shape[1]} labellings, and "
            f"{recording} has {len(frame)} trials. Give a header, then a row a trial, with a "
            "column for each labelling."
        )
    return table


def _labellings(table: pd.DataFrame, levels: Sequence[str] | None, path: Path) -> Floats | Ints:
    if levels is None:
        return np.array(
            [numbers(table, name, source=str(path), key="null_model") for name in table]
        )
    cells = pd.DataFrame({"label": table.to_numpy().T.ravel()}).dropna().map(label)
    codes, found = factor(cells, "label", source=str(path), key="null_model")
    spellings = {_plain(level): code for code, level in enumerate(levels)}
    spellings |= {level: code for code, level in enumerate(levels)}
    known = np.array([spellings.get(name, spellings.get(_plain(name), -1)) for name in found], int)
    labellings = np.full(table.size, -1)
    labellings[cells.index] = known[codes]
    return labellings.reshape(table.shape[::-1])


def _plain(name: str) -> str:
    """So that 45.0 is 45, and true is True."""
    try:
        return label(float(name))
    except ValueError:
        return name.casefold()


def require_labelled(null: NullModel, settings: NullModelSettings) -> NullModel:
    """Check that each labelling covers the trials that have been taken."""
    if (table := null.labellings) is not None:
        lacking = np.isnan(table) if table.dtype.kind == "f" else table < 0
        if lacking.any():
            raise InputError(
                f"null_model: {settings.null_model}: labelling {lacking.any(1).argmax() + 1} "
                "leaves an analysed trial empty, or gives it a label that isn't compared. Give "
                "each such trial one of the compared labels."
            )
    return null
