"""What the units of a recording, taken together, carry about a column of its trials."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from spikeboot.analyses.core.job import Job
from spikeboot.analyses.core.results import Results
from spikeboot.analyses.decoding.settings import Settings
from spikeboot.analyses.shared.null_models import require_labelled, trials_null
from spikeboot.analyses.shared.selection import factor, label, numbers
from spikeboot.analyses.shared.trials import (
    binned_counts,
    event_times,
    selected_trials,
    trial_responses,
)
from spikeboot.analyses.shared.unit_batches import add_distribution, add_estimate, trial_groups
from spikeboot.arrays import Bools, Floats
from spikeboot.errors import InputError
from spikeboot.methods.decoding import DecodingResult, decoding
from spikeboot.methods.decoding.targets import looks_continuous, wrapped
from spikeboot.methods.shared.estimates import Estimate, raised

_ANGLES = re.compile("direction|heading|orientation|angle|phase", re.IGNORECASE)


@dataclass(frozen=True)
class _Label:
    values: Floats
    """Each trial's number or, with `names`, its label's place among them. NaN if it has none."""
    names: list[str] | None
    continuous: bool = False

    def name(self, value: float) -> str:
        return label(value) if self.names is None else self.names[int(value)]


def analyse(job: Job[Settings], results: Results) -> None:
    recording, settings = job.recording, job.settings
    decoded, (responses, flags) = _label(job), _responses(job)
    null = trials_null(recording, settings, decoded.names)
    usable, folds = ~np.isnan(decoded.values) & ~np.isnan(responses).all(axis=(0, 2)), None
    if isinstance(settings.folds, str):
        folds = _as_written(recording.trials, settings.folds, key="folds")
        usable &= ~np.isnan(folds.values)
    numbered = _trial_numbers(recording.trials)
    named_as_angle = settings.period is None and bool(_ANGLES.search(settings.label))
    groups = trial_groups(job)
    ungrouped = selected_trials(recording, settings.where) & ~np.any(list(groups.values()), axis=0)
    for group, members in groups.items():
        trials = members & usable
        own = responses[:, trials]
        found = decoding(
            own,
            decoded.values[trials],
            folds=settings.folds if folds is None else folds.values[trials],
            penalty=settings.penalty,
            balanced=settings.balanced,
            continuous=decoded.continuous,
            period=settings.period,
            null_model=require_labelled(null.take(trials), settings),
            confidence_level=settings.confidence,
            n_resamples=settings.budget,
            rng=job.streams if group is None else job.streams.child(group),
        )
        seen = ~np.isnan(own[..., 0])
        noted = flags + raised(
            trials_dropped=np.any(members & ~usable | ungrouped),
            missing_filled=not seen[seen.any(axis=1)].all(),
            maybe_an_angle=decoded.continuous and named_as_angle,
        )
        _add_scores(results, found, settings, group, noted)
        _add_predictions(results, found, decoded, numbered[trials], trials, group)
        _add_folds(results, found, folds, numbered[trials], group)
        _add_units(results, found, job.units, own.sum(axis=2), group)


def _as_written(trials: pd.DataFrame, name: str, *, key: str) -> _Label:
    codes, names = factor(trials, name, source="trials", key=key)
    if not names:
        raise InputError(f"{key}: column '{name}' of trials is empty.")
    with suppress(InputError):
        values = numbers(pd.DataFrame({key: names}), key, source="trials", key=key)
        if len(np.unique(values)) == len(names):  # else they are names, even 1.1 and 1.10
            return _Label(np.append(values, np.nan)[codes], None)
    return _Label(np.where(codes < 0, np.nan, codes), names)


def _trial_numbers(trials: pd.DataFrame) -> Floats:
    """Their own or, if they have names, their rows."""
    own = pd.to_numeric(trials["trial"], errors="coerce")
    return own.to_numpy(float) if own.nunique() == len(own) else 1.0 + np.arange(len(own))


def _label(job: Job[Settings]) -> _Label:
    settings, trials = job.settings, job.recording.trials
    written = _as_written(trials, settings.label, key="label")
    if settings.continuous or settings.period:
        values = numbers(trials, settings.label, source="trials", key="label")
    elif written.names is None:
        values = written.values
    else:
        return written
    values, continuous = wrapped(values, settings.period), settings.continuous
    if continuous is None:
        chosen = selected_trials(job.recording, settings.where) & ~np.isnan(values)
        continuous = looks_continuous(values[chosen])
    return _Label(values, None, continuous)


def _edges(settings: Settings) -> Floats:
    start, stop = settings.window or (0.0, 0.0)
    return np.linspace(start, stop, settings.n_bins + 1)


def _responses(job: Job[Settings]) -> tuple[Floats, tuple[str, ...]]:
    """(units, trials, bins), and their flags."""
    whole = trial_responses(job.recording, job.units, job.settings)
    if job.settings.bin_width is None:
        return whole.values[..., None], whole.flags
    events, edges = event_times(job.recording, job.settings.align), _edges(job.settings)
    counts = np.empty((*whole.values.shape, len(edges) - 1))
    for row, unit in enumerate(job.units):
        own = np.where(np.isnan(whole.values[row]), np.nan, events)
        counts[row] = binned_counts(job.recording, unit, own, edges)
    return counts, whole.flags


def _add_scores(
    results: Results,
    found: DecodingResult,
    settings: Settings,
    group: str | None,
    flags: tuple[str, ...],
) -> None:
    score, n, peak = found.score, int(found.used.sum()), f"peak_{found.statistic}"
    add = partial(add_estimate, results, n=n, flags=flags, group=group)
    add(found.statistic, score, recommended=True)
    if score.status != "ok":
        if settings.bin_width:
            add(peak, score, recommended=True)
        return
    add_distribution(results, "null", score.null_distribution, group=group)
    flags += score.flags
    if found.bins:
        edges, scores = _edges(settings), [one.estimate for one in found.bins]
        centres, best = np.round((edges[1:] + edges[:-1]) / 2, 9), int(np.argmax(scores))
        add(peak, found.bins[best], x=centres[best], recommended=True)
        results.add_curve(
            found.statistic,
            x=centres,
            estimate=scores,
            band_high=found.threshold,
            p=[one.p for one in found.bins],
            flags=flags,
            evidence=lambda index: found.bins[index].tail_counts,
            group=group,
        )
    describe = partial(results.add_row, n=n, recommended=False, flags=flags, group=group)
    describe("chance", estimate=found.chance)
    if settings.period:
        unit = "degrees" if settings.period in (90, 180, 360) else None
        describe("mean_error", estimate=found.mean_error, estimate_unit=unit)


def _add_predictions(
    results: Results,
    found: DecodingResult,
    decoded: _Label,
    numbered: Floats,
    trials: Bools,
    group: str | None,
) -> None:
    if found.predictions is None:
        return
    add = partial(results.add_curve, flags=found.score.flags, group=group)
    add("prediction", x=numbered, y=decoded.values[trials], estimate=found.predictions)
    if found.classes is None or found.confusion is None:
        return
    for index, (true, counts) in enumerate(zip(found.classes, found.confusion, strict=True)):
        shares, term = counts / counts.sum(), decoded.name(true)
        add("confusion", x=np.full(len(shares), true), y=found.classes, estimate=shares, term=term)
        results.add_row(
            "recall",
            x=true,
            estimate=shares[index],
            n=int(counts.sum()),
            recommended=False,
            flags=found.score.flags,
            group=group,
            term=term,
        )


def _add_folds(
    results: Results,
    found: DecodingResult,
    given: _Label | None,
    numbered: Floats,
    group: str | None,
) -> None:
    """The user's folds keep their numbers, or their names."""
    if (folds := found.folds) is None:
        return
    add = partial(results.add_curve, "fold", flags=found.score.flags, group=group)
    if given is None or given.names is None:
        add(x=numbered, estimate=folds if given else folds + 1)
        return
    for fold in np.unique(folds):
        add(x=numbered[folds == fold], estimate=fold + 1, term=given.name(fold))


def _add_units(
    results: Results, found: DecodingResult, units: list[str], responses: Floats, group: str | None
) -> None:
    for index, (unit, values) in enumerate(zip(units, responses, strict=True)):
        seen = values[~np.isnan(values)]
        if not len(seen):
            weight = Estimate(status="no_trials")
        elif not np.ptp(seen):
            weight = Estimate(status="constant_response" if seen.any() else "no_spikes")
        elif found.weights is None:
            weight = Estimate(status=found.score.status)
        else:
            weight = Estimate(found.weights[index])
        named = {"unit": unit, "group": group}
        add_estimate(results, "weight", weight, n=len(seen), recommended=False, **named)  # type: ignore[arg-type]
