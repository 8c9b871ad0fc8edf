"""EMG as a sum of motor-unit action potentials, whose timing cortical cells can change."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spikeboot.arrays import Floats

_DISCHARGE_REGULARITY = 6
"""The shape of a motor unit's gamma intervals."""
_POTENTIAL_REACH = 0.005


@dataclass(frozen=True)
class Connection:
    """After each spike, the motor units' rates change by the share `depth` at `latency`."""

    spike_times: Floats
    depth: float
    latency: float = 0.011
    sd: float = 0.0018


def task_drive(
    rng: np.random.Generator,
    duration: float,
    rate: float,
    *,
    period: float = 2.0,
    effort_sd: float = 0.3,
    tone: float = 0.4,
) -> Floats:
    """A steady `tone`, and a Gaussian effort about every `period`. The mean is 1."""
    step = min(0.005, effort_sd / 10)
    grid = np.arange(0, duration + step, step)
    efforts = np.cumsum(period * rng.uniform(0.7, 1.3, int(1.5 * duration / period) + 1))
    bumps = _smoothed_train(efforts, len(grid), 1 / step, 0.0, effort_sd)
    drive = tone + (1 - tone) * bumps / bumps.mean()
    return np.interp(np.arange(round(duration * rate)) / rate, grid, drive)


def _smoothed_train(times: Floats, n: int, rate: float, latency: float, sd: float) -> Floats:
    """A Gaussian of height 1 at `latency` after each time, on a grid of n samples."""
    centres = (times + latency) * rate
    reach = int(np.ceil(4 * sd * rate))
    samples = np.rint(centres).astype(int)[:, None] + np.arange(-reach, reach + 1)
    heights = np.exp(-0.5 * ((samples - centres[:, None]) / (sd * rate)) ** 2)
    inside = (samples >= 0) & (samples < n)
    return np.bincount(samples[inside], heights[inside], minlength=n).astype(float)


def renewal_spikes(rng: np.random.Generator, clock: Floats, rate: float, shape: float) -> Floats:
    """Times with gamma intervals on `clock`, the expected count by the end of each sample."""
    count = int(clock[-1] + 6 * np.sqrt(clock[-1] / min(shape, 1)) + 30)
    ticks = np.cumsum(rng.gamma(shape, 1 / shape, count)) - 10  # start well before, out of step
    ticks = ticks[(ticks > 0) & (ticks < clock[-1])]
    return (np.searchsorted(clock, ticks) + rng.random(len(ticks)) - 0.5) / rate


def motor_unit_emg(
    rng: np.random.Generator,
    drive: Floats,
    rate: float,
    connections: Sequence[Connection] = (),
    *,
    n_motor_units: int = 60,
    noise: float = 4.0,
) -> Floats:
    """One muscle in µV. With more drive its motor units fire faster, and larger ones join in.

    A cell acts only on when motor units fire. Nothing is added to the signal at its spikes.
    """
    gain = np.ones(len(drive))
    for cell in connections:
        gain += cell.depth * _smoothed_train(
            cell.spike_times, len(gain), rate, cell.latency, cell.sd
        )
    clock = np.cumsum(drive * np.maximum(gain, 0)) / rate
    reach = int(np.ceil(_POTENTIAL_REACH * rate))
    emg = noise * rng.standard_normal(len(drive) + 2 * reach)
    for number, size in enumerate(np.linspace(0, 1, n_motor_units)):
        times = renewal_spikes(rng, clock * (20 - 6 * size), rate, _DISCHARGE_REGULARITY)
        samples = np.clip(np.rint(times * rate).astype(int), 0, len(drive) - 1)
        recruited = samples[drive[samples] > 0.6 * size]
        potential = 25 * 2.5**size * _action_potential(number, np.arange(-reach, reach + 1) / rate)
        spans = recruited[:, None] + np.arange(len(potential))
        np.add.at(emg, spans.ravel(), np.tile(potential, len(recruited)))
    return emg[reach:-reach].astype(np.float32)


def _action_potential(number: int, times: Floats) -> Floats:
    """A mix of a two-phase and a three-phase wave, with a peak of 1.

    Shapes vary with the motor unit's number alone, so that an effect has one true average.
    """
    width, phase = number * np.sqrt([2, 3]) % 1
    x, angle = times / (0.0007 + 0.0005 * width), 2 * np.pi * phase
    wave = (np.cos(angle) * x + np.sin(angle) * (1 - x**2)) * np.exp(-(x**2) / 2)
    return wave / np.abs(wave).max()
