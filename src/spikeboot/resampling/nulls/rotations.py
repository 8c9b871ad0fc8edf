"""Random rotations of observations (Langsrud 2005).

Like shuffles, rotations keep the correlation among responses. Unlike shuffles, there is no shortage
of them when observations are few.
"""

import numpy as np

from spikeboot.arrays import Floats


def contrast_bases(columns: Floats, fixed: Floats) -> Floats:
    """Orthonormal bases for (size, observations, contrasts), less their part along `fixed`."""
    return np.linalg.qr(columns - fixed @ (fixed.T @ columns))[0]


def rotated_bases(rng: np.random.Generator, size: int, n_contrasts: int, fixed: Floats) -> Floats:
    """Where uniformly random rotations that leave `fixed` in place would take any contrasts."""
    return contrast_bases(rng.standard_normal((size, len(fixed), n_contrasts)), fixed)
