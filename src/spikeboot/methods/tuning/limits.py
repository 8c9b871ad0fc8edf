"""Bootstrap limits of preferred directions, concentrations and shifts (section 4.2.1)."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.methods.shared.estimates import Estimate, raised, spread
from spikeboot.methods.tuning.bootstrap import FEW_TRIALS, ResultantBootstrap
from spikeboot.methods.tuning.circle import defined, signed, wrap
from spikeboot.resampling.budget import Resamples, bounded_block
from spikeboot.resampling.evidence import PercentileLimits
from spikeboot.resampling.intervals import normal_multiplier, tail_levels
from spikeboot.resampling.room import Room
from spikeboot.resampling.sampling import Draw, Draws, draw_until_settled, percentiles_settled
from spikeboot.resampling.streams import Streams

_NO_REPEATS = ("no_repeats",)
_SHORT = 1 / 24
"""A resultant is short, beside its noise, if its direction's error exceeds this share of a turn."""


def tuning_limits(
    bootstrap: ResultantBootstrap, n_resamples: Resamples, streams: Streams
) -> list[tuple[Estimate, Estimate]]:
    """Each unit's preferred direction and concentration. The direction's draws are deviations."""
    observed, confidence = bootstrap.observed, bootstrap.confidence_level
    centres = np.column_stack([observed.direction, observed.concentration])
    if not bootstrap.possible:
        pairs = centres.tolist()
        return [(Estimate(a, flags=_NO_REPEATS), Estimate(b, flags=_NO_REPEATS)) for a, b in pairs]
    room = Room()
    draws = _draws(partial(bootstrap.draw, room=room), [bootstrap], n_resamples, streams, room)
    table = spread(draws, confidence)
    table[:, 0, :2] = wrap(centres[:, :1] + table[:, 0, :2], observed.circle.period)
    table[..., 2] /= bootstrap.inflation[:, None]
    cautions = bootstrap.flags(table[:, 0, 2], table[..., 3].max(axis=1), draws.counts)
    short = ~(table[:, 0, 2] <= _SHORT * observed.circle.period)
    if bootstrap.widen:
        table[:, 1, :2] = _widened_lengths(bootstrap, table[:, 1, :2], short)
    bounded = observed.circle.even & (observed.design.values.min(axis=1) >= 0)
    table[bounded, 1, :2] = np.minimum(table[bounded, 1, :2], 1.0)
    allowed_for = {"weak_tuning", "few_trials"} if bootstrap.widen else {"weak_tuning"}
    of_lengths = [
        tuple(flag for flag in flags if flag not in allowed_for) + raised(weak_tuning=is_weak)
        for flags, is_weak in zip(cautions, (short & (not bootstrap.widen)).tolist(), strict=True)
    ]
    directions = _estimates(centres[:, 0], table[:, 0], draws.rows(0), confidence, cautions)
    lengths = _estimates(centres[:, 1], table[:, 1], draws.rows(1), confidence, of_lengths)
    return list(zip(directions, lengths, strict=True))


def _widened_lengths(bootstrap: ResultantBootstrap, limits: Floats, short: Bools) -> Floats:
    """Noise across a resultant adds to its squared length, and lifts the lower limit if `short`."""
    observed, (low, high) = bootstrap.observed, limits.T
    means = np.where(observed.moments[:, 2] > observed.floor, observed.moments[:, 2], np.nan)
    unseen = bootstrap.sparse | (observed.design.counts.min() < FEW_TRIALS)
    scattered = np.where(unseen, bootstrap.scattered_variance, 0) / means**2
    reach = normal_multiplier(bootstrap.confidence_level) * np.sqrt(scattered)
    low = np.where(unseen, np.minimum(low, np.maximum(observed.concentration - reach, 0)), low)
    high = np.where(unseen, np.maximum(high, observed.concentration + reach), high)
    across = np.maximum(short * bootstrap.noise[:, 1] / means**2, scattered)
    return np.column_stack([np.sqrt(np.maximum(low**2 - across, 0)), high])


def shift_limits(
    one: ResultantBootstrap, two: ResultantBootstrap, n_resamples: Resamples, streams: Streams
) -> list[Estimate]:
    """The first preferred direction minus the second, each condition resampled on its own."""
    period, confidence = one.observed.circle.period, one.confidence_level
    shifts = signed(one.observed.direction - two.observed.direction, period)
    if not (one.possible and two.possible):
        return [defined(Estimate(shift, flags=_NO_REPEATS)) for shift in shifts.tolist()]

    def draw(generator: np.random.Generator, size: int, items: Ints) -> Floats:
        first, second = (side.draw(generator, size, items)[:, :1] for side in (one, two))
        return signed(first - second, period)

    draws = _draws(draw, [one, two], n_resamples, streams)
    table = spread(draws, confidence)[:, 0]
    table[:, :2] += shifts[:, None]
    table[:, 2] /= (one.inflation + two.inflation) / 2
    first, second = (side.flags(table[:, 2], table[:, 3], draws.counts) for side in (one, two))
    flags = [tuple(sorted({*a, *b} - {"weak_tuning"})) for a, b in zip(first, second, strict=True)]
    return [*map(defined, _estimates(shifts, table, draws.rows(0), confidence, flags))]


def _draws(
    draw: Draw,
    sides: Sequence[ResultantBootstrap],
    n_resamples: Resamples,
    streams: Streams,
    room: Room | None = None,
) -> Draws:
    return draw_until_settled(
        draw,
        n_items=len(sides[0].observed.design.values),
        settled=percentiles_settled(sides[0].confidence_level),
        n_resamples=n_resamples,
        streams=streams,
        block_size=bounded_block(sum(len(side.observed.design.labels) for side in sides)),
        room=room,
    )


def _estimates(
    values: Floats,
    table: Floats,
    draws: list[Floats],
    confidence_level: float,
    flags: list[tuple[str, ...]],
) -> list[Estimate]:
    levels, rows = tail_levels(confidence_level), table.tolist()
    evidence = [PercentileLimits(own, levels) for own in draws]
    return [
        Estimate(value, se, low, high, n_resamples=len(one.draws), flags=own, bootstrap=one)
        for value, (low, high, se, _), one, own in zip(
            values.tolist(), rows, evidence, flags, strict=True
        )
    ]
