"""Each trial's direction in degrees, however the trials table gives it."""

from dataclasses import replace

import numpy as np

from spikeboot.analyses.shared.null_models import trials_null
from spikeboot.analyses.shared.selection import factor, numbers
from spikeboot.analyses.shared.trials import selected_trials
from spikeboot.analyses.tuning.settings import DirectionSettings
from spikeboot.arrays import Bools, Floats
from spikeboot.errors import InputError
from spikeboot.labels import matching
from spikeboot.methods.tuning.circle import LEAST_DIRECTIONS, require_spread, wrap
from spikeboot.recording.model import Recording
from spikeboot.resampling.nulls.choice import NullModel

_MOST_RADIANS = 8 * np.pi


def trial_directions(
    recording: Recording, settings: DirectionSettings, among: Bools | bool = True
) -> Floats:
    """In [0, period); NaN for a trial that has none, or that `where` or `among` leaves out."""
    selected = selected_trials(recording, settings.where) & among
    if settings.angles is not None:
        degrees = _decoded(recording, settings.direction, settings.angles, selected)
    else:
        degrees = _measured(recording, settings, selected)
    distinct = np.unique(degrees[~np.isnan(degrees)])
    if not len(distinct):
        raise InputError(f"direction: column '{settings.direction}' is empty in the chosen trials.")
    if len(distinct) >= LEAST_DIRECTIONS:
        require_spread(distinct, settings.period)
    return _rounded(degrees, settings)


def directions_null(recording: Recording, settings: DirectionSettings) -> NullModel:
    """A table of labellings spells directions as the trials do, and is read in the same way."""
    null = trials_null(recording, settings, None if settings.angles is None else [*settings.angles])
    if (table := null.labellings) is None:
        return null
    if settings.angles is not None:
        table = np.array([*settings.angles.values(), np.nan])[table]
    return replace(
        null, labellings=_rounded(np.degrees(table) if settings.radians else table, settings)
    )


def _rounded(degrees: Floats, settings: DirectionSettings) -> Floats:
    if settings.sectors is not None:
        width = settings.period / settings.sectors
        degrees = np.floor(degrees / width + 0.5) % settings.sectors * width
    return wrap(degrees, settings.period)


def _measured(recording: Recording, settings: DirectionSettings, selected: Bools) -> Floats:
    # Trials that are left out may hold anything here, such as "blank".
    chosen = recording.trials.where(np.broadcast_to(selected[:, None], recording.trials.shape))
    try:
        values = numbers(chosen, settings.direction, source="trials", key="direction")
    except InputError as error:
        hint = "For names or codes, add `angles`, such as {right: 0, up: 90}."
        raise InputError(f"{error} {hint}" if "finite" in str(error) else str(error)) from None
    if settings.radians and (largest := np.nanmax(np.abs(values), initial=0)) > _MOST_RADIANS:
        raise InputError(
            f"radians: column '{settings.direction}' reaches {largest:g}, so it looks like "
            "degrees. Remove `radians`, or wrap the angles to one turn."
        )
    # Files hold radians to a few decimals, so 0 and 6.2832 must come out as one direction.
    return np.round(np.degrees(values), 2) if settings.radians else values


def _decoded(recording: Recording, name: str, angles: dict[str, float], selected: Bools) -> Floats:
    codes, levels = factor(recording.trials, name, source="trials", key="direction")
    known = {found: angle for code, angle in angles.items() for found in matching(code, levels)}
    table = np.array([*(known.get(level, np.nan) for level in levels), np.nan])
    if len(unknown := codes[selected & (codes >= 0) & np.isnan(table[codes])]):
        raise InputError(
            f"angles: column '{name}' of trials has '{levels[unknown[0]]}', which has no angle. "
            "Add one, or leave those trials out with `where`."
        )
    return np.where(selected, table[codes], np.nan)
