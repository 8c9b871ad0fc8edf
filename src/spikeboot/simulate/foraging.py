"""A rat that forages in a square arena, and the rates of cells that are tuned to what it does."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats

SIDE = 100.0
"""Centimetres."""


@dataclass(frozen=True)
class Path:
    """Each frame's values. A frame's time is its middle, and the first begins at 0."""

    step: float
    points: Floats
    heading: Floats
    speed: Floats

    def table(self) -> pd.DataFrame:
        time, (x, y) = (np.arange(len(self.points)) + 0.5) * self.step, self.points.T
        return pd.DataFrame({"time": time, "x": x, "y": y, "heading": self.heading})


def wander(rng: np.random.Generator, n: int, frames: float) -> Floats:
    """Noise with an SD of 1 that forgets its past over so many frames."""
    from scipy.signal import lfilter

    kept = np.exp(-1 / frames)
    start = [kept * rng.standard_normal()]
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.standard_normal(n), zi=start)[0]


def forage(
    rng: np.random.Generator, duration: float, *, step: float = 0.04, tiring: float = 1.0
) -> Path:
    """At about 18 cm/s, turning back at the walls. By the end it is `tiring` times slower."""
    n = round(duration / step)
    speed = 16 * np.exp(0.5 * wander(rng, n, 2 / step)) * np.geomspace(1, 1 / tiring, n)
    angle = rng.uniform(0, 2 * np.pi) + np.cumsum(1.5 * step * wander(rng, n, 0.5 / step))
    ahead = np.column_stack([np.cos(angle), np.sin(angle)])
    unfolded = (SIDE / 2 + np.cumsum(step * speed[:, None] * ahead, axis=0)) % (2 * SIDE)
    x, y = (ahead * np.sign(SIDE - unfolded)).T
    return Path(step, SIDE - np.abs(unfolded - SIDE), np.degrees(np.arctan2(y, x)) % 360, speed)


def place_rates(points: Floats, centre: ArrayLike, sd: float, peak: float) -> Floats:
    return 0.2 + peak * np.exp(-0.5 * np.sum((points - np.asarray(centre)) ** 2, axis=-1) / sd**2)


def grid_rates(points: Floats, spacing: float, peak: float, orientation: float = 10) -> Floats:
    """Three plane waves, 60 degrees apart."""
    angles = np.radians(orientation + np.array([0, 60, 120]))
    waves = 4 * np.pi / (np.sqrt(3) * spacing) * np.array([np.cos(angles), np.sin(angles)])
    return 0.2 + peak * ((np.cos(points @ waves).sum(axis=-1) + 1.5) / 4.5) ** 2


def heading_rates(heading: Floats, preferred: float, kappa: float, peak: float) -> Floats:
    return 0.2 + peak * np.exp(kappa * (np.cos(np.radians(heading - preferred)) - 1))
