"""Columns, labels and levels of the trials, units and free-form tables."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from spikeboot.analyses.core.settings import AnalysisSettings
from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError, suggest
from spikeboot.names import natural_key


def require_units(settings: AnalysisSettings, known: Collection[str]) -> None:
    """Each unit that the settings name must be in at least one of the recordings."""
    for unit in settings.units or ():
        if unit not in known:
            hint = suggest(unit, sorted(known, key=natural_key))
            raise InputError(f"units: no recording has a unit '{unit}'. {hint}")


def column(frame: pd.DataFrame, name: str, *, source: str, key: str) -> pd.Series:
    """The column of a source that the setting `key` names. Case matters only to settle a tie."""
    alike = [name] if name in frame else [c for c in frame if c.casefold() == name.casefold()]
    if len(alike) != 1:
        raise InputError(f"{key}: {source} has no column '{name}'. {suggest(name, frame.columns)}")
    return frame[alike[0]]


def numbers(frame: pd.DataFrame, name: str, *, source: str, key: str) -> Floats:
    """A numeric column, with NaN where it is missing."""
    cells = column(frame, name, source=source, key=key)
    values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if len(bad := np.flatnonzero(~np.isfinite(values) & cells.notna().to_numpy())):
        raise InputError(
            f"{key}: column '{name}' of {source} has '{cells.iloc[bad[0]]}' in row {bad[0] + 1}. "
            "It must hold finite numbers, with missing ones left empty."
        )
    return values


def label(value: Any) -> str:
    """A cell as the user would write it: 45, not 45.0."""
    return str(value).removesuffix(".0") if isinstance(value, float | np.floating) else str(value)


def factor(
    frame: pd.DataFrame,
    name: str,
    *,
    source: str,
    key: str,
    levels: Sequence[str] | None = None,
    levels_key: str = "levels",
) -> tuple[Ints, list[str]]:
    """Each row's level as a code, and the levels' labels: sorted, unless `levels` orders them.

    A row that is missing, or whose level isn't listed, has code -1.
    """
    codes, values = pd.factorize(column(frame, name, source=source, key=key), sort=True)
    found = [label(value) for value in values]
    if levels is None:
        return codes, found
    recoded = np.full(len(found) + 1, -1)
    for position, level in enumerate(levels):
        spelling = level if level in found else _respelled(level, values)
        if spelling not in found:
            hint = suggest(level, found)
            raise InputError(f"{levels_key}: column '{name}' of {source} has no '{level}'. {hint}")
        recoded[found.index(spelling)] = position
    return recoded[codes], [*levels]


def _respelled(level: str, values: pd.Index) -> str:
    """In a column of numbers or booleans, 0.50 is 0.5 and true is True."""
    if pd.api.types.is_bool_dtype(values):
        return level.capitalize()
    try:
        return label(float(level)) if pd.api.types.is_numeric_dtype(values) else level
    except ValueError:
        return level


def selected_rows(frame: pd.DataFrame, where: Mapping[str, Sequence[str]], *, source: str) -> Bools:
    """The rows that have one of the listed values in each of the named columns."""
    selected = np.ones(len(frame), dtype=bool)
    for name, values in where.items():
        codes, _ = factor(
            frame, name, source=source, key="where", levels=values, levels_key="where"
        )
        selected &= codes >= 0
    if where and not selected.any():
        raise InputError(f"where: no row of {source} has all of these values at once. Loosen it.")
    return selected


def row_groups(
    frame: pd.DataFrame, selected: Bools, by: str | None, *, source: str
) -> dict[str | None, Bools]:
    """The selected rows with each value of the column `by`."""
    if by is None:
        return {None: selected}
    codes, levels = factor(frame, by, source=source, key="by")
    present = np.unique(codes[selected & (codes >= 0)])
    if not len(present):
        raise InputError(f"by: column '{by}' is empty in all the selected rows of {source}.")
    return {levels[code]: selected & (codes == code) for code in present}
