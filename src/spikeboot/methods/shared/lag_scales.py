"""The time scales of a correlogram: their defaults, and what makes no sense."""

from dataclasses import dataclass
from math import isfinite
from numbers import Real
from typing import Any

from spikeboot.errors import InputError

AFTER_A_SYNAPSE = (0.0005, 0.0035)
AROUND_ZERO = (-0.005, 0.005)
_LATEST, _LONGEST_JITTER, _MOST_BINS = 0.5, 2.0, 20_000


def _pair(given: Any, key: str) -> tuple[float, float]:
    try:
        start, stop = map(float, given)
    except (TypeError, ValueError):
        raise InputError(f"{key} is {given!r}. Give [start, stop] in seconds.") from None
    return start, stop


@dataclass(frozen=True)
class Scales:
    effect_window: tuple[float, float]
    jitter: float
    lags: tuple[float, float]

    @classmethod
    def of(
        cls,
        effect_window: tuple[float, float] | None,
        jitter: float | None,
        lags: tuple[float, float] | float | None,
        bin_width: float | None,
    ) -> "Scales":
        for key, value in {"jitter": jitter, "bin_width": bin_width}.items():
            if not isinstance(value, Real | None):
                raise InputError(f"{key} is {value!r}. Give one number of seconds.")
        given = AFTER_A_SYNAPSE if effect_window is None else effect_window
        start, stop = _pair(given, "effect_window")
        if not -_LATEST <= start < stop <= _LATEST:
            raise InputError(
                f"effect_window is [{start:g}, {stop:g}]. Give [start, stop] in seconds, within "
                f"{_LATEST:g} s of 0, such as [0.0005, 0.0035]."
            )
        if stop <= 0:
            raise InputError(
                "effect_window holds only lags before the reference's spike. Give "
                f"[{abs(stop):g}, {-start:g}], and read the row with the units the other way round."
            )
        jitter = max(0.01, round(3 * (stop - start), 9)) if jitter is None else jitter
        if not (stop - start) * (1 + 1e-9) < jitter <= max(_LONGEST_JITTER, 3 * (stop - start)):
            raise InputError(
                f"jitter is {jitter:g} s. It must be longer than effect_window, which is "
                f"{stop - start:g} s wide, and it is in seconds: try {3 * (stop - start):.3g}."
            )
        reach = round(max(0.05, 3 * jitter, 2 * stop, -2 * start), 9)
        lags = reach if lags is None else lags
        first, last = (-float(lags), float(lags)) if isinstance(lags, Real) else _pair(lags, "lags")
        if not (isfinite(first) and isfinite(last) and first < last):
            raise InputError("lags: give [start, stop] in seconds, such as [-0.05, 0.05].")
        width = jitter / 20 if bin_width is None else bin_width
        if not (last - first) / _MOST_BINS <= width <= last - first:
            raise InputError(
                f"lags span {last - first:g} s, and bin_width is {width:g} s. Give both in "
                f"seconds, so that there are 1 to {_MOST_BINS:,} bins."
            )
        return cls((start, stop), float(jitter), (first, last))

    @property
    def is_symmetric(self) -> bool:
        """Whether the question is the same whichever unit is the reference."""
        return abs(sum(self.effect_window)) < 1e-12
