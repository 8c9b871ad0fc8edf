"""Where each unit was recorded."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from spikeboot.analyses.clustering.settings import Settings
from spikeboot.analyses.shared.selection import factor, spelled_alike
from spikeboot.errors import InputError
from spikeboot.labels import plain
from spikeboot.recording.model import Recording


def unit_column(recording: Recording, name: str, key: str) -> np.ndarray:
    """Each unit's cell as text, or None."""
    codes, levels = factor(recording.units, name, source="units", key=key)
    return np.array([*levels, None], dtype=object)[codes]


def unit_places(recording: Recording, settings: Settings) -> pd.DataFrame:
    """`recording`, `unit`, and those of `site`, `electrode` and `stratum` that the units have."""
    places: dict[str, object] = {"recording": recording.name, "unit": recording.unit_ids}
    columns = {name.casefold() for name in recording.units}
    for key in ("site", "electrode"):
        if name := getattr(settings, key) or (key if key in columns else None):
            places[key] = unit_column(recording, name, key)
    if settings.strata:
        cells = [unit_column(recording, name, "strata") for name in settings.strata]
        places["stratum"] = [
            None if None in row else repr([*map(plain, row)]) for row in zip(*cells, strict=True)
        ]
    return pd.DataFrame(places)


def labelled_units(
    recordings: Iterable[Recording], summary: pd.DataFrame, settings: Settings
) -> pd.DataFrame:
    """The places of the analysed units, with `label`, which is null where there is none."""
    frames = [unit_places(recording, settings) for recording in recordings]
    for key in ("site", "electrode"):
        lacking = [
            frame["recording"].iloc[0] for frame in frames if len(frame) and key not in frame
        ]
        if lacking and any(key in frame for frame in frames):
            raise InputError(
                f"{key}: the units of '{lacking[0]}' have no such column, but others do. Add it."
            )
    rows = summary.loc[summary["statistic"] == "preferred_label", ["recording", "unit", "term"]]
    units = pd.concat(frames).merge(rows.rename(columns={"term": "label"}))
    units["label"] = spelled_alike(units["label"])
    # So that the order of recordings in a config changes no draw.
    return units.sort_values("recording", kind="stable", ignore_index=True)
