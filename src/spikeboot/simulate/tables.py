"""Small tables with a known truth. `y` is the value, `g` a group and `x` a predictor."""

from collections.abc import Callable

import numpy as np

from spikeboot.arrays import Floats

Draw = Callable[[np.random.Generator, int], Floats]
Table = dict[str, np.ndarray]


def normal(rng: np.random.Generator, n: int) -> Floats:
    return rng.standard_normal(n)


def lognormal(rng: np.random.Generator, n: int) -> Floats:
    return rng.lognormal(size=n)


def counts(rng: np.random.Generator, n: int, mean: float, fano: float = 1.0) -> Floats:
    rates = mean if fano == 1 else rng.gamma(mean / (fano - 1), fano - 1, n)
    return rng.poisson(rates, n).astype(float)


def one_sample(rng: np.random.Generator, draw: Draw, n: int) -> Table:
    return {"y": draw(rng, n)}


def two_samples(
    rng: np.random.Generator, draw: Draw, sizes: tuple[int, int], shift: float = 0, scale: float = 1
) -> Table:
    """The first is scaled and shifted. `id` counts within each."""
    return {
        "y": np.append(shift + scale * draw(rng, sizes[0]), draw(rng, sizes[1])),
        "g": np.repeat([1, 2], sizes),
        "id": np.append(*map(np.arange, sizes)),
    }


def uneven_blocks(rng: np.random.Generator, own_gaps: float = 0) -> Table:
    """Eight blocks whose level rises with the first group's share of their 8 rows.

    `own_gaps` is the SD of each block's own difference between the groups, whose mean is 0.
    """
    block, place = np.indices((8, 8)).reshape(2, -1)
    first = place < np.array([1, 2, 2, 3, 6, 6, 7, 7])[block]
    gaps = own_gaps * rng.standard_normal(8)
    y = block + first * gaps[block] + rng.standard_normal(len(block))
    return {"y": y, "g": np.where(first, 1, 2), "block": block}


def correlated_columns(rng: np.random.Generator) -> Table:
    """Groups of 10 and 15 rows, alike in columns `y` to `y4`, which correlate at 0.8."""
    values = (rng.standard_normal((4, 25)) + 2 * rng.standard_normal(25)) / 5**0.5
    return dict(zip(("y", "y2", "y3", "y4"), values, strict=True)) | {
        "g": np.repeat([1, 2], (10, 15))
    }


def line(
    rng: np.random.Generator, n: int, slope: float = 0, uneven: bool = False, confound: float = 0
) -> Table:
    """With `uneven` the noise is proportional to |x|. `confound` is the weight of z in x and y."""
    z, own, noise = rng.standard_normal((3, n))
    x = own + confound * z
    return {"x": x, "z": z, "y": slope * x + confound * z + noise * (np.abs(x) if uneven else 1)}


def series(rng: np.random.Generator, n: int, weight: float) -> Table:
    """A stationary AR(1) series."""
    values = rng.standard_normal(n)
    values[0] /= (1 - weight**2) ** 0.5
    for step in range(1, n):
        values[step] += weight * values[step - 1]
    return {"y": values}


def nested(
    rng: np.random.Generator, animals: int, units: int, trials: int, groups: int = 1
) -> Table:
    """Animals, their cells and trials each add a variance of 1. An animal is in one group."""
    animal, cell, _ = np.indices((animals, units, trials)).reshape(3, -1)
    levels = rng.standard_normal((animals, 1)) + rng.standard_normal((animals, units))
    y = levels[animal, cell] + rng.standard_normal(len(cell))
    return {"y": y, "animal": animal, "cell": cell} | ({"g": animal % groups} if groups > 1 else {})
