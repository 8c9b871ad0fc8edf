"""Tests that rotate the trials at random, in every window at once."""

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.synchrony.outcome import WindowTests, window_tests
from spikeboot.resampling.budget import Resamples, bounded_block
from spikeboot.resampling.nulls.rotations import contrast_bases, rotated_bases
from spikeboot.resampling.pvalues import monte_carlo_test
from spikeboot.resampling.streams import Streams


def rotation_tests(
    values: Floats,
    contrasts: Floats,
    *,
    ignored: Floats | None = None,
    observed: Floats | None = None,
    n_resamples: Resamples,
    streams: Streams,
) -> tuple[WindowTests, ...]:
    """Each window's test alone, and corrected over windows.

    `values` is (trials, terms, windows, projections). They have no part along `ignored`, which is
    (trials, any) of orthonormal columns, and by default the constant. The statistic is the share of
    their variance that `contrasts`, (trials, d1), explain, averaged over projections; `observed`
    replaces that of the data.
    """
    n_trials, n_terms, n_windows, n_projections = values.shape
    d1 = contrasts.shape[1]
    fixed = np.full((n_trials, 1), n_trials**-0.5) if ignored is None else ignored
    squares = n_projections * np.einsum("tlws,tlws->ws", values, values)
    scaled = (values / np.sqrt(np.where(squares > 0, squares, np.inf))).reshape(n_trials, -1)

    def explained(basis: Floats) -> Floats:
        """(windows, size), from (size, trials, d1)."""
        along = basis.swapaxes(1, 2).reshape(-1, n_trials) @ scaled
        along = along.reshape(len(basis), d1 * n_terms, n_windows, n_projections)
        return np.einsum("bdws,bdws->wb", along, along)

    def draw(rng: np.random.Generator, size: int, windows: Ints) -> Floats:
        own = explained(rotated_bases(rng, size, d1, fixed))
        return np.stack(np.broadcast_arrays(own[windows], own.max(axis=0)), axis=1)

    if observed is None:
        observed = explained(contrast_bases(contrasts[None], fixed))[:, 0]
    tested = monte_carlo_test(
        draw,
        np.where(squares.any(axis=1), observed, np.nan)[:, None].repeat(2, axis=1),
        scale=1.0,
        alternative="greater",
        n_resamples=n_resamples,
        streams=streams.child("rotation"),
        block_size=bounded_block(d1 * max(scaled.shape)),
    )
    return window_tests(tested)
