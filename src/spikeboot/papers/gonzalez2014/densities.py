"""Figures 4 and 5: the null density of F in the paper's design, when rho is known."""

import numpy as np
import pandas as pd

from spikeboot.methods.synchrony import angle_difference
from spikeboot.methods.synchrony.bootstraps import chi_square_bootstrap, direct_bootstrap
from spikeboot.methods.synchrony.design import Design
from spikeboot.resampling.sampling import blocks
from spikeboot.resampling.streams import Streams
from spikeboot.simulate.datasets.arousal import ORIENTATIONS

RHOS = np.array([0.0, 0.1, 0.15, 0.4])
_DRAWS, _BLOCK = 1_000_000, 50_000
_EDGES = np.linspace(0, 12, 121)


def run(streams: Streams) -> pd.DataFrame:
    """Each calibration's mean density in each bin, and its tail beyond the bin's upper edge."""
    from scipy.special import fdtr

    factor = angle_difference(ORIENTATIONS)
    design = Design(len(ORIENTATIONS), np.repeat([0, 1], 4), factor, interaction=False)
    dfs = np.array([contrast.shape[1] for contrast in design.contrasts])
    classical = fdtr(dfs[:, None], design.residual_df, _EDGES)
    below = {"f": np.broadcast_to(classical, (len(RHOS), *classical.shape))}
    for name, scheme in (("chi_square", chi_square_bootstrap), ("direct", direct_bootstrap)):
        draw, items = scheme(design, RHOS), np.arange(len(RHOS))
        nulls = (
            draw(rng, size, items) for rng, size in blocks(streams.child(name), _DRAWS, _BLOCK)
        )
        counts = sum(np.apply_along_axis(np.searchsorted, 2, np.sort(f), _EDGES) for f in nulls)
        below[name] = np.asarray(counts) / _DRAWS
    return pd.concat(
        pd.DataFrame(
            {
                "effect": effect,
                "rho": rho,
                "calibration": name,
                "f": np.round((_EDGES[1:] + _EDGES[:-1]) / 2, 6),
                "density": np.diff(shares[row, column]) / np.diff(_EDGES),
                "tail": 1 - shares[row, column, 1:],
            }
        )
        for name, shares in below.items()
        for row, rho in enumerate(RHOS)
        for column, effect in enumerate(design.effects)
    )
