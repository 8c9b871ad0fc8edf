"""The SpTA and its jitter baseline."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.methods.postspike.jitter_averages import simulate_jitter
from spikeboot.methods.postspike.signal import RectifiedSignal, Window
from spikeboot.methods.postspike.triggers import select_spikes
from spikeboot.resampling.budget import Resamples
from spikeboot.resampling.intervals import normal_multiplier
from spikeboot.resampling.streams import Rng, as_streams


@dataclass(frozen=True)
class Average:
    n_spikes: int
    lags: Floats
    spta: Floats
    jittered: Floats
    """The null SpTAs, (lags, resamples)."""
    confidence_level: float

    @cached_property
    def baseline(self) -> Floats:
        return self.jittered.mean(axis=-1)

    @cached_property
    def _sd(self) -> Floats:
        deviations, n = self.jittered - self.baseline[:, None], self.jittered.shape[-1]
        return np.sqrt(np.einsum("lr,lr->l", deviations, deviations) / (n - 1 or np.nan))

    @property
    def limits(self) -> Floats:
        """(lags, 2): pointwise limits for an SpTA with no time-locked effect."""
        half = normal_multiplier(self.confidence_level) * self._sd
        return np.column_stack([self.baseline - half, self.baseline + half])


def lag_span(signal: RectifiedSignal, lags: Window) -> tuple[int, int]:
    if np.shape(lags) != (2,):
        raise InputError(
            "lags is the span of the spike-triggered average, [start, stop] in seconds. "
            "The SSA's number of lags, L, is `autocovariances`."
        )
    first, stop = signal.lag_samples(lags)
    if first >= stop:
        raise InputError(f"lags {list(lags)} holds no sample at {signal.rate:g} Hz. Widen it.")
    return first, stop


def check_jitter(signal: RectifiedSignal, jitter: float) -> None:
    if not 1 <= jitter * signal.rate < np.inf:
        raise InputError(
            f"jitter is {jitter:g} s, which must be at least one sample at {signal.rate:g} Hz. "
            "Raise it, or check the EMG's rate."
        )


def spike_triggered_average(
    spike_times: ArrayLike,
    signal: RectifiedSignal,
    *,
    lags: Window = (-0.03, 0.05),
    jitter: float = 0.03,
    epochs: ArrayLike | None = None,
    confidence_level: float = 0.95,
    n_resamples: Resamples = 100,
    rng: Rng = None,
) -> Average:
    """Equation 2.1 and the baseline of section 2.4, without the tests. Times are seconds."""
    span = lag_span(signal, lags)
    check_jitter(signal, jitter)
    triggers = select_spikes(spike_times, signal, span, epochs).kept
    if not len(triggers):
        raise InputError("No spike has a whole snippet in the signal. Check that clocks agree.")
    sptas, _ = simulate_jitter(
        signal,
        triggers,
        span,
        jitter=jitter,
        confidence_level=confidence_level,
        n_resamples=n_resamples,
        streams=as_streams(rng),
    )
    spta = signal.snippet_sum(triggers.samples, *span) / len(triggers)
    return Average(len(triggers), np.arange(*span) / signal.rate, spta, sptas, confidence_level)
