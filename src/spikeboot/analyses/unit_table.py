"""A row a unit, with its own columns and each analysis's answer."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from spikeboot.analyses.chaining.found import ASIDES, tests_of_units
from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.core.settings import AnalysisSettings
from spikeboot.arrays import Bools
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
_MOST_PARTS = 8
"""A statistic with more rows a unit than this is a curve, not an answer."""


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
    described = [(Column(name, "own"), own[name]) for name in own]
    described += [
        (column, values.reindex(index))
        for data in analyses
        for column, values in (*_answers(data), *_estimates(data))
    ]
    arrays, columns = {}, []
    for column, values in described:
        name = column.name
        while name in arrays:
            name += "_"
        is_text = column.role == "answer" or name in KEYS
        arrays[name] = pa.array(values.array, pa.string() if is_text else None, from_pandas=True)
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


def _estimates(data: AnalysisData) -> Iterator[tuple[Column, pd.Series]]:
    """Only quotable ones, since this table has no room for their warnings."""
    rows = data.summary
    rows = rows[rows["recommended"] & rows["unit"].notna() & rows["unit2"].isna()]
    if data.settings.method in _OF_THE_BEST_BIN:
        rows = rows[rows["x"].isna() | rows["p"].notna()]
    found = rows[rows["quotable"] & (rows["q"] < data.settings.alpha)]
    for statistic, every in rows[~rows["statistic"].isin(ASIDES)].groupby("statistic", sort=False):
        own = every[every["estimate"].notna()]
        # A column names its channel or group, even if the others have no estimates.
        differ = [
            label
            for label in _PARTS
            if (every if label in _PLACE else own)[label].nunique(dropna=False) > 1
        ]
        own = own.assign(shown=own["quotable"] & _has_effect(own, statistic, found, data.settings))
        parts = own.groupby(["statistic", *differ], sort=False, dropna=False)
        if parts.ngroups > _MOST_PARTS or own.duplicated([*KEYS, *differ]).any():
            continue
        for labels, part in parts:
            words = [statistic, *filter(pd.notna, labels[1:])]
            yield from _with_limits(data.name, words, part[part["shown"]].set_index(KEYS))


def _has_effect(
    rows: pd.DataFrame, statistic: str, found: pd.DataFrame, settings: AnalysisSettings
) -> Bools:
    """Whether each row has the effect that it describes, if it needs one."""
    if settings.method in _OF_THE_BEST_BIN:
        return rows["x"].isna().to_numpy() | rows.index.isin(found.index)
    if not (tests := ONLY_IF_FOUND.get(settings.method, {}).get(statistic)):
        return np.ones(len(rows), bool)
    places = found.loc[found["statistic"].isin(tests), _PLACE].drop_duplicates()
    return (rows[_PLACE].merge(places, how="left", indicator=True)["_merge"] == "both").to_numpy()


def _with_limits(
    analysis: str, words: list[str], rows: pd.DataFrame
) -> Iterator[tuple[Column, pd.Series]]:
    name, title = "_".join([analysis, *words]), " ".join(words)
    units = rows["estimate_unit"].dropna().unique()
    unit = units[0] if len(units) == 1 else None
    yield Column(name, "estimate", analysis, title, unit), rows["estimate"]
    for side in ("ci_low", "ci_high") if rows["ci_low"].notna().any() else ():
        yield Column(f"{name}_{side}", side, analysis, title, unit), rows[side]
