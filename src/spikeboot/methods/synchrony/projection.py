"""From curves to numbers: Brownian random projections, in windows that share them."""

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.methods.shared.binning import EDGE, bin_index
from spikeboot.methods.synchrony.design import Design
from spikeboot.methods.synchrony.fit import Sums
from spikeboot.resampling.streams import Streams

MOST_VALUES = 200_000_000
"""The sums that are kept of all projections and windows, or the directions: 1.6 GB."""
STEPS_PER_WINDOW = 8


def brownian_directions(rng: np.random.Generator, n_times: int, n_projections: int) -> Floats:
    """(times, projections): a Brownian path plus another reversed in time (equation 14)."""
    if n_times == 1:
        return np.ones((1, n_projections))
    steps = rng.standard_normal((n_projections, 2, n_times))
    steps[..., 0] = 0
    paths = steps.cumsum(axis=-1)
    return (paths[:, 0] + paths[:, 1, ::-1]).T.copy()


def mean_present(values: Floats, axis: int) -> Floats:
    """The mean without NaN, and NaN where there is nothing else."""
    present = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.where(present, values, 0.0).sum(axis=axis) / present.sum(axis=axis)


def fill_missing(curves: Floats, chance: float) -> Floats:
    """Give a missing point its pair's mean at that time, else its pair's mean, else `chance`.

    Neither factor is consulted, so trials and units stay exchangeable. A pair's trials do become
    more alike, which tests of the pair factor over trials take for an effect.
    """
    at_time = mean_present(curves, axis=1)
    of_pair = np.nan_to_num(mean_present(at_time, axis=1), nan=chance)
    at_time = np.where(np.isnan(at_time), of_pair[:, None], at_time)
    return np.where(np.isnan(curves), at_time[:, None], curves)


class Projections:
    """Takes the pairs' curves in order. The responses of `sums` run window by window."""

    def __init__(
        self,
        design: Design,
        times: Floats,
        *,
        window: float | None,
        window_step: float | None,
        n_projections: int,
        chance: float,
        streams: Streams,
    ) -> None:
        self._firsts, self._length = _windows(times, window, window_step)
        self.n_windows, self.n_projections = len(self._firsts), n_projections
        _check_size(design, self.n_windows, n_projections, self._length)
        self.sliding = window is not None
        centres = (times[self._firsts] + times[self._firsts + self._length - 1]) / 2
        self.times = np.round(centres, 9) if self.sliding else np.array([np.nan])
        rng = streams.child("directions").block(0)
        self.directions = brownian_directions(rng, self._length, n_projections)
        self.sums = Sums(design, self.n_windows * n_projections)
        self._chance = chance
        self._missing = np.zeros(len(times))
        self._reference: Floats | None = None
        self._added = 0

    def add(self, curves: Floats) -> None:
        """`curves` is (pairs, trials, times)."""
        missing = np.isnan(curves)
        if missing.any():
            self._missing += missing.sum(axis=(0, 1))
            curves = fill_missing(curves, self._chance)
        # A curve taken from all the others changes no test, and keeps sums of squares precise.
        if self._reference is None:
            self._reference = curves.mean(axis=(0, 1))
        flat = (curves - self._reference).reshape(-1, curves.shape[-1])
        pairs = slice(self._added, self._added + len(curves))
        for index, first in enumerate(self._firsts):
            values = flat[:, first : first + self._length] @ self.directions
            responses = slice(index * self.n_projections, (index + 1) * self.n_projections)
            self.sums.add(values.reshape(*curves.shape[:2], -1), pairs, responses)
        self._added = pairs.stop

    def project(self, curves: Floats) -> Floats:
        """(trials, responses), from (trials, times)."""
        return np.hstack([curves[:, i : i + self._length] @ self.directions for i in self._firsts])

    @property
    def missing_share(self) -> Floats:
        """The share of each window's points that were filled in."""
        so_far = np.concatenate([[0], self._missing.cumsum()])
        missing = so_far[self._firsts + self._length] - so_far[self._firsts]
        return missing / (self._length * self.sums.design.size)


def _windows(times: Floats, width: float | None, step: float | None) -> tuple[np.ndarray, int]:
    """Each window's first index on the grid, and the points in a window."""
    if width is None:
        return np.zeros(1, dtype=int), len(times)
    span = times[-1] - times[0]
    if not 0 < width <= span + EDGE:
        raise InputError(
            f"The ANOVA's window is {width:g} s, but the curves span {span:g} s (the trial less "
            "twice half_width). Shorten it, or leave it out to test the whole trial."
        )
    if step is not None and not step > 0:
        raise InputError("The step between the ANOVA's windows must be a positive time.")
    spacing = span / (len(times) - 1)
    length = min(len(times), int(bin_index(width, -EDGE * len(times), spacing)) + 1)
    stride = max(1, round(min(step or width / STEPS_PER_WINDOW, 2 * span) / spacing))
    return np.arange(0, len(times) - length + 1, stride), length


def _check_size(design: Design, n_windows: int, n_projections: int, length: int) -> None:
    n_conditions, n_levels = design.cell_scale.shape
    each = len(design.conditions) * (design.n_units + n_levels + 1)
    each += len(design.pairs) * (n_conditions + 1)
    if n_projections < 1:
        raise InputError("Give at least one projection.")
    if n_projections * (n_windows * each + 4 * length) > MOST_VALUES:
        raise InputError(
            f"{n_windows:,} windows of {n_projections} projections of {design.size:,} curves need "
            "too much memory. Raise the step between windows, or use fewer projections or units."
        )
