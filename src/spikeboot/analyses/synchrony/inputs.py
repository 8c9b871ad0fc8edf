"""The trials, the units and the pair factor that an analysis of synchrony uses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spikeboot.analyses.core.job import Job
from spikeboot.analyses.shared.selection import factor, numbers
from spikeboot.analyses.shared.trials import selected_trials
from spikeboot.analyses.synchrony.settings import PairFactorSettings, Settings
from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.shared.binning import edge_tolerance
from spikeboot.methods.shared.estimates import raised
from spikeboot.methods.synchrony import PairFactor, angle_difference, same_or_different
from spikeboot.recording.model import Recording
from spikeboot.recording.observed import Intervals


@dataclass(frozen=True)
class Trials:
    """In order of time."""

    ids: list[str]
    starts: Floats
    duration: float
    conditions: Ints
    names: list[str | None]
    flags: tuple[str, ...]


@dataclass(frozen=True)
class Members:
    """The units that the ANOVA uses."""

    included: Bools
    factor: PairFactor | None
    flags: tuple[str, ...]

    def among(self, pairs: Ints) -> Bools:
        """Which pairs have both their units included."""
        return self.included[pairs[:, 0]] & self.included[pairs[:, 1]]


def choose_trials(
    recording: Recording, settings: Settings, observed: Sequence[Intervals]
) -> Trials:
    """`observed` has each unit's observed time. A trial that no pair can use is left out."""
    table = recording.trials
    if "start" not in table:
        raise InputError("trials: synchrony needs the columns `start` and `stop`. Add them.")
    starts, stops = table["start"].to_numpy(), table["stop"].to_numpy()
    codes, names = _conditions(table, settings)
    wanted = selected_trials(recording, settings.where)
    unlabelled = wanted & (codes < 0) & (settings.levels is None)
    wanted &= codes >= 0
    if not wanted.any():
        raise InputError(f"condition: none of the trials has a value of '{settings.condition}'.")
    lengths = stops - starts
    width = np.minimum(2 * settings.half_width, lengths)
    ends = np.minimum(stops, starts + (settings.duration or np.inf))
    usable = sum(_hold_a_window(times, starts, ends, width) for times in observed) >= np.array(2)
    unobserved = (wanted & ~usable).any() and (wanted & usable).any()
    if unobserved:
        wanted &= usable
    duration = settings.duration or float(lengths[wanted].min())
    slack = 2 * edge_tolerance(stops)
    rows = np.flatnonzero(wanted & (lengths >= duration - slack))
    if not len(rows):
        raise InputError(
            f"duration is {duration:g} s, but the longest trial lasts {lengths[wanted].max():g} s."
        )
    rows = rows[np.argsort(starts[rows], kind="stable")]
    present, conditions = np.unique(codes[rows], return_inverse=True)
    flags = raised(
        trials_dropped=unlabelled.any() or unobserved or len(rows) < wanted.sum(),
        trials_shortened=not settings.duration and lengths[rows].max() >= duration + settings.step,
        trials_overlap=np.any(np.diff(starts[rows]) < duration - slack[rows[1:]]),
    )
    ids = table["trial"].to_numpy()[rows].tolist()
    # On a large clock, stop - start can fall a rounding step short of the last window.
    duration += float(slack.max())
    return Trials(ids, starts[rows], duration, conditions, [names[i] for i in present], flags)


def _hold_a_window(observed: Intervals, starts: Floats, stops: Floats, width: Floats) -> Bools:
    """Whether each trial has `width` of observed time in one piece."""
    if observed.is_always:
        return np.ones(len(starts), dtype=bool)
    long = observed.starts[observed.stops - observed.starts >= width.max()]
    begins_within = np.searchsorted(long, stops - width, "right") > np.searchsorted(long, starts)
    return observed.covers(starts, starts + width) | begins_within


def _conditions(table: pd.DataFrame, settings: Settings) -> tuple[Ints, list[str | None]]:
    if settings.condition is None:
        return np.zeros(len(table), dtype=int), [None]
    codes, names = factor(
        table, settings.condition, source="trials", key="condition", levels=settings.levels
    )
    return codes, [*names]


def choose_members(job: Job[Settings], fires: Bools) -> Members:
    """A unit is left out if it is silent in the trials, or lacks the pair factor's attribute."""
    source = job.settings.pair_factor
    if source is None:
        return Members(fires, None, raised(units_dropped=not fires.all()))
    untuned = np.zeros(len(fires), dtype=bool)
    if source.tuning:
        values, untuned = _preferred_directions(job, source.tuning)
    else:
        values = _attribute(job, source)
    included = fires & ~np.isnan(values)
    flags = raised(units_dropped=not included.all(), untuned_units=untuned[included].any())
    if included.sum() < 2:
        return Members(included, None, flags)
    if source.period is None:
        return Members(included, same_or_different(values[included]), flags)
    angles = angle_difference(values[included], period=source.period, resolution=source.resolution)
    return Members(included, angles, flags)


def _attribute(job: Job[Settings], source: PairFactorSettings) -> Floats:
    """Angles, or codes of labels, of the job's units. NaN is missing."""
    units, name = job.recording.units, str(source.column)
    if source.period is None:
        codes, _ = factor(units, name, source="units", key="pair_factor")
        values = np.where(codes < 0, np.nan, codes)
    else:
        values = numbers(units, name, source="units", key="pair_factor")
    return values[np.isin(job.recording.unit_ids, job.units)]


def _preferred_directions(job: Job[Settings], analysis: str) -> tuple[Floats, Bools]:
    summary = job.upstream(analysis)
    rows = summary[summary["statistic"] == "preferred_direction"]
    if rows.empty:
        raise InputError(
            f"pair_factor: '{analysis}' gives no preferred directions for recording "
            f"'{job.recording.name}'. Name an analysis whose method is `tuning`."
        )
    if rows["unit"].duplicated().any():
        raise InputError(
            f"pair_factor: '{analysis}' gives a unit several preferred directions. Name a tuning "
            "analysis without `by`; `where` can choose its trials."
        )
    rows = rows.set_index("unit").reindex(job.units)
    untuned = ["untuned" in flags.split(",") for flags in rows["flags"].fillna("")]
    return rows["estimate"].to_numpy(dtype=float), np.array(untuned, dtype=bool)
