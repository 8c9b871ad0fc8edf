"""The usual indices of motor units' synchrony, from the extra spikes in the effect window."""

from dataclasses import dataclass

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.methods.shared.estimates import Estimate
from spikeboot.resampling.nulls.interval_jitter import Jittered

LONGEST_INTERVAL = 0.5
"""Seconds. A motor unit that is silent for longer has stopped firing."""
INDICES = {"cis": "spikes/s", "k_prime": None, "e_index": None, "s_index": None}
"""Each with its unit."""


@dataclass(frozen=True)
class Firing:
    """A unit's spikes, and the start and stop of each run of them.

    A run lasts from its first spike to its last. But one that comes within two usual intervals of
    the edge of the time in use was cut there, and so lasts to that edge.
    """

    times: Floats
    starts: Floats
    stops: Floats

    @classmethod
    def of(cls, train: Jittered) -> "Firing":
        times = train.times
        intervals = np.diff(times, prepend=-np.inf, append=np.inf)
        apart = intervals > LONGEST_INTERVAL
        apart[times.searchsorted(train.starts)] = True
        firsts, lasts = times[apart[:-1]], times[apart[1:]]
        usual = 0.0 if apart.all() else float(np.median(intervals[~apart]))
        reach = min(2 * usual, LONGEST_INTERVAL)
        stretches = train.starts.searchsorted(firsts, "right") - 1
        starts, stops = train.starts[stretches], train.stops[stretches]
        return cls(
            times,
            np.where(firsts - starts < reach, starts, firsts),
            np.where(stops - lasts < reach, stops, lasts),
        )

    def spikes_during(self, other: "Firing") -> int:
        ends = self.times.searchsorted(other.stops, "right")
        return int(np.sum(ends - self.times.searchsorted(other.starts)))

    def seconds_during(self, other: "Firing") -> float:
        lengths = self.stops - self.starts
        corners = np.column_stack([self.starts, self.stops]).ravel()
        so_far = np.column_stack([lengths.cumsum() - lengths, lengths.cumsum()]).ravel()
        return float(
            np.sum(
                np.interp(other.stops, corners, so_far) - np.interp(other.starts, corners, so_far)
            )
        )


def synchrony_indices(
    one: Firing, other: Firing, count: float, extra: Estimate
) -> dict[str, Estimate]:
    """`count` is the spikes in the effect window, and `extra` is how many were beyond chance."""
    if extra.status != "ok":
        return dict.fromkeys(INDICES, Estimate(status=extra.status))
    seconds, spikes = (
        one.seconds_during(other),
        (one.spikes_during(other), other.spikes_during(one)),
    )
    if seconds <= 0 or not min(spikes):
        return dict.fromkeys(INDICES, Estimate(status="not_firing_together"))

    def over(size: float) -> Estimate:
        return Estimate(
            extra.estimate / size, extra.se / size, extra.ci_low / size, extra.ci_high / size
        )

    by_chance = count - extra.estimate
    ratio = Estimate(count / by_chance) if by_chance > 0 else Estimate(status="no_chance_spikes")
    return {
        "cis": over(seconds),
        "k_prime": ratio,
        "e_index": over(min(spikes)),
        "s_index": over(sum(spikes)),
    }
