"""A row a unit, with its own columns and each analysis's answer."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from spikeboot.analyses.chaining.found import ASIDES, tests_of_units
from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.core.settings import AnalysisSettings
from spikeboot.arrays import Bools, Floats
from spikeboot.recording.model import Recording

KEYS = ["recording", "unit"]
ANSWERS = {
    "yes": "a test is quotable, and its q is under the level",
    "unsure": "none is, and a test has a warning or needs more resamples",
    "no": "its tests are quotable, and none is significant",
    "untested": "the analysis had no result for the unit",
}
_POSTSPIKE = (
    *("onset", "offset", "peak_width", "pure_effect"),
    *("peak_percent_increase", "mean_percent_increase"),
)
ONLY_IF_FOUND: dict[str, dict[str, tuple[str, ...]]] = {
    "response": dict.fromkeys(("response", "latency", "peak_latency"), ("response",)),
    "postspike": {"scan": ("scan",)} | dict.fromkeys(_POSTSPIKE, ("scan", "ssa_overlap")),
    "tuning": {"preferred_direction": ("concentration",)},
    "rate_map": dict.fromkeys(("field_centre", "field_width"), ("spatial_information",)),
    "coherence": {"preferred_phase": ("ppc",), "coherence": ("coherence",)},
}
"""Statistics that mean nothing without an effect, or that a search makes large by chance, and the
tests of which one must have found the effect."""
_OF_THE_BEST_BIN = ("permutation", "bootstrap")
"""With time bins, their row is that of the bin with the largest effect, which is in `x`."""
_PLACE = [*KEYS, "channel", "group"]
_PARTS = ["channel", "group", "term", "variant"]
_VALUES = ["statistic", "estimate", "ci_low", "ci_high", "estimate_unit", "place", "shown"]
_MOST_PARTS = 8
"""A statistic with more rows a unit than this is a curve, not an answer."""

Row = dict[str, Any]


@dataclass(frozen=True)
class Column:
    name: str
    role: str
    """`own`, `answer`, `q`, `pairs`, `estimate`, `ci_low` or `ci_high`."""
    analysis: str | None = None
    title: str = ""
    unit: str | None = None


def unit_table(
    recordings: Sequence[Recording], analyses: Sequence[AnalysisData]
) -> tuple[pa.Table, list[dict[str, Any]]]:
    """The table, and what each of its columns is."""
    own = _own_columns(recordings)
    index = pd.MultiIndex.from_frame(own[KEYS])
    described: list[tuple[Column, Any]] = [(Column(name, "own"), own[name].array) for name in own]
    for data in analyses:
        described += [(column, values.reindex(index).array) for column, values in _answers(data)]
        described += _estimates(data, index)
    arrays, columns = {}, []
    for column, values in described:
        name = column.name
        while name in arrays:
            name += "_"
        is_text = column.role == "answer" or name in KEYS
        arrays[name] = pa.array(values, pa.string() if is_text else None, from_pandas=True)
        columns.append(asdict(column) | {"name": name})
    return pa.table(arrays), columns


def _own_columns(recordings: Sequence[Recording]) -> pd.DataFrame:
    frames = [pd.DataFrame(columns=KEYS)]
    for recording in recordings:
        if recording.has("units") and len(recording.units):
            frame = recording.units.rename(columns={"recording": "recording_"})
            frames.append(frame.convert_dtypes().assign(recording=recording.name))
    units = pd.concat(frames, ignore_index=True)
    for name in units.columns[units.dtypes == np.dtype(object)]:  # numbers here, and text there
        units[name] = units[name].astype("string")
    return units


def _answers(data: AnalysisData) -> Iterator[tuple[Column, pd.Series]]:
    tests = tests_of_units(data.summary, data.settings)
    if tests.empty:
        return
    seconds = tests.dropna(subset="unit2")
    rows = pd.concat([tests, seconds.assign(unit=seconds["unit2"])])
    tested, sound = rows["q"].notna(), rows["q"].notna() & rows["quotable"]
    found = sound & (rows["q"] < data.settings.alpha)
    rank = np.select([found, tested & ~sound, tested], [0, 1, 2], 3)
    units = rows.assign(rank=rank, found=found, q=rows["q"].where(sound)).groupby(KEYS)
    name = data.name
    yield Column(name, "answer", name), units["rank"].min().map(dict(enumerate(ANSWERS)))
    yield Column(f"{name}_q", "q", name, "q"), units["q"].min()
    if len(seconds):
        yield Column(f"{name}_pairs", "pairs", name, "pairs"), units["found"].sum().astype("Int64")


def _estimates(data: AnalysisData, index: pd.MultiIndex) -> Iterator[tuple[Column, Floats]]:
    """Only quotable ones, since this table has no room for their warnings."""
    rows = data.summary
    rows = rows[rows["recommended"] & rows["unit"].notna() & rows["unit2"].isna()]
    if data.settings.method in _OF_THE_BEST_BIN:
        rows = rows[rows["x"].isna() | rows["p"].notna()]
    rows = rows.assign(
        place=index.get_indexer(pd.MultiIndex.from_frame(rows[KEYS])),
        shown=rows["quotable"] & _has_effect(rows, data.settings),
    )
    by_statistic = defaultdict(list)
    for row in pa.Table.from_pandas(rows[[*KEYS, *_PARTS, *_VALUES]]).to_pylist():
        by_statistic[row["statistic"]].append(row)
    for statistic, every in by_statistic.items():
        for words, part in _parts(every) if statistic not in ASIDES else ():
            yield from _with_limits(data.name, [statistic, *words], part, len(index))


def _parts(every: list[Row]) -> list[tuple[list[str], list[Row]]]:
    """A statistic's rows by the labels in which they differ. A curve, in effect, has no parts."""
    own = [row for row in every if row["estimate"] is not None]
    # A column names its channel or group, even if the others have no estimates.
    differ = [
        label
        for label in _PARTS
        if len({row[label] for row in (every if label in _PLACE else own)}) > 1
    ]
    parts = defaultdict(list)
    for row in own:
        parts[tuple(row[label] for label in differ)].append(row)
    distinct = {tuple(row[label] for label in (*KEYS, *differ)) for row in own}
    if len(parts) > _MOST_PARTS or len(distinct) < len(own):
        return []
    return [([one for one in labels if one is not None], part) for labels, part in parts.items()]


def _has_effect(rows: pd.DataFrame, settings: AnalysisSettings) -> Bools:
    """Whether each row has the effect that it describes, if it needs one."""
    found = (rows["quotable"] & (rows["q"] < settings.alpha)).to_numpy()
    if settings.method in _OF_THE_BEST_BIN:
        return rows["x"].isna().to_numpy() | found
    places = rows.groupby(_PLACE, dropna=False).ngroup().to_numpy()
    statistics, has_effect = rows["statistic"].to_numpy(object), np.ones(len(rows), bool)
    for statistic, tests in ONLY_IF_FOUND.get(settings.method, {}).items():
        own = statistics == statistic
        has_effect[own] = np.isin(places[own], places[found & np.isin(statistics, tests)])
    return has_effect


def _with_limits(
    analysis: str, words: list[str], rows: list[Row], n_units: int
) -> Iterator[tuple[Column, Floats]]:
    name, title = "_".join([analysis, *words]), " ".join(words)
    rows = [row for row in rows if row["shown"]]
    units = {row["estimate_unit"] for row in rows} - {None}
    unit = units.pop() if len(units) == 1 else None
    has_limits = any(row["ci_low"] is not None for row in rows)
    for role in ("estimate", "ci_low", "ci_high") if has_limits else ("estimate",):
        values = np.full(n_units + 1, np.nan)  # the last takes any unit that has no row
        values[[row["place"] for row in rows]] = [row[role] for row in rows]
        own = name if role == "estimate" else f"{name}_{role}"
        yield Column(own, role, analysis, title, unit), values[:-1]
