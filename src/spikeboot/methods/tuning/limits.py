"""Limits of the preferred direction and the concentration, from one bootstrap (section 4.2.1)."""

import numpy as np

from spikeboot.methods.estimates import Estimate, spread
from spikeboot.methods.tuning.bootstrap import ResultantBootstrap
from spikeboot.methods.tuning.circle import wrap
from spikeboot.resampling.budget import Resamples, bounded_block
from spikeboot.resampling.evidence import PercentileLimits
from spikeboot.resampling.intervals import tail_levels
from spikeboot.resampling.sampling import draw_until_settled, percentiles_settled
from spikeboot.resampling.streams import Streams


def tuning_limits(
    bootstrap: ResultantBootstrap, n_resamples: Resamples, streams: Streams
) -> list[tuple[Estimate, Estimate]]:
    """Each unit's preferred direction and concentration. The direction's draws are deviations."""
    observed, confidence = bootstrap.observed, bootstrap.confidence_level
    centres = np.column_stack([observed.direction, observed.concentration])
    if not bootstrap.possible:
        flags = ("no_repeats",)
        return [(Estimate(a, flags=flags), Estimate(b, flags=flags)) for a, b in centres.tolist()]
    draws = draw_until_settled(
        bootstrap.draw,
        n_items=len(centres),
        settled=percentiles_settled(confidence),
        n_resamples=n_resamples,
        streams=streams,
        block_size=bounded_block(len(observed.design.labels)),
    )
    table = spread(draws, confidence)
    table[:, 0, :2] = wrap(centres[:, :1] + table[:, 0, :2], observed.circle.period)
    bounded = observed.circle.even & (observed.design.values.min(axis=1) >= 0)
    table[bounded, 1, :2] = np.minimum(table[bounded, 1, :2], 1.0)
    table[..., 2] /= bootstrap.inflation
    levels, results = tail_levels(confidence), []
    for unit, (centre, rows) in enumerate(zip(centres.tolist(), table.tolist(), strict=True)):
        count = draws[unit].shape[-1]
        flags = bootstrap.flags(unit, rows[0][2], max(rows[0][3], rows[1][3]), count)
        direction, concentration = (
            Estimate(
                estimate,
                se,
                low,
                high,
                n_resamples=count,
                flags=flags,
                bootstrap=PercentileLimits(values, levels),
            )
            for estimate, (low, high, se, _), values in zip(centre, rows, draws[unit], strict=True)
        )
        results.append((direction, concentration))
    return results
