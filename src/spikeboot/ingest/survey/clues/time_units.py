"""The unit of a file's times. One is chosen only if the file states it, or no other is possible."""

from collections.abc import Sequence

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.ingest.settings import PER_SECOND
from spikeboot.ingest.survey.clues import names, values
from spikeboot.ingest.survey.offers import Guess, as_typed
from spikeboot.ingest.unknown import UNKNOWN

_DAY = 86_400
_TOO_BRIEF = 5
"""In milliseconds or samples, this would be no recording."""
_SLOWEST, _FASTEST = 0.05, 500
_REFRACTORY = 0.001
_USUAL_CLOCK = 30_000


def ticks_per_second(guess: Guess) -> float | None:
    """None while it is unknown."""
    unit = guess.options.get("time_unit", "s")
    ticks = guess.options["rate"] if unit == "samples" else PER_SECOND.get(unit)
    return None if ticks == UNKNOWN else ticks


def in_samples(rate: float | None, note: str = "") -> Guess:
    return Guess({"time_unit": "samples", "rate": as_typed(rate) if rate else UNKNOWN}, note)


def _in(unit: str) -> Guess:
    return Guess({} if unit == "s" else {"time_unit": unit})


def _stated(name: str, times: Floats, rate: float | None) -> Guess | None:
    unit = names.stated_time_unit(name)
    counts_samples = names.says("".join(names.words(name)[-1:]), "samples")
    if unit == "samples" or (not unit and counts_samples and values.is_whole(times)):
        return in_samples(rate)
    return _in(unit) if unit else None


def _choices(rate: float | None) -> dict[str, float]:
    clock = rate or _USUAL_CLOCK
    return {**PER_SECOND, f"samples at {'the stored ' * bool(rate)}{clock:g} Hz": clock}


def _rounded(number: float) -> str:
    return f"{number:,.0f}" if number >= 1000 else f"{number:.3g}"


def of_spikes(trains: Sequence[Floats], name: str = "", rate: float | None = None) -> Guess:
    """`rate` is a sampling rate that is stored beside them."""
    return _unit_of_spikes(trains, name, rate) | one_clock(trains)


def one_clock(trains: Sequence[Floats]) -> Guess:
    """Sorting would merge the trials, or the units, that follow one another in a train."""
    if count := values.steps_back(trains):
        note = f"the times begin again {count:,} times, as if for another trial or unit"
        return Guess({"time_reference": UNKNOWN}, note)
    return Guess()


def _unit_of_spikes(trains: Sequence[Floats], name: str, rate: float | None) -> Guess:
    trains = [one for times in trains if len(one := values.present(times))]
    times, intervals = np.concatenate([[], *trains]), values.intervals_of(trains)
    length = float(np.ptp(times)) if len(times) else 0.0
    busiest = max(trains, key=len, default=times)
    pace = (len(busiest) - 1) / (values.span([busiest]) or np.inf)
    if stated := _stated(name, times, rate):
        # A file's name may end in initials such as MS.
        ticks = ticks_per_second(stated)
        if not ticks or len(busiest) < values.TELLING or _SLOWEST < pace * ticks < _FASTEST:
            return stated
    if pace > _FASTEST and len(busiest) >= values.TELLING:
        note = f"{_rounded(pace)} spikes/s if s: several units or trials may be mixed"
        return Guess({"time_unit": UNKNOWN}, note)
    if np.abs(times).max(initial=0) <= _TOO_BRIEF:
        return Guess()
    whole = values.is_whole(times)
    # In ms, a quarter of the intervals would be shorter than the refractory period.
    if not whole and len(intervals) and np.mean(intervals < 1) >= 0.25 and length < 10 * _DAY:
        return Guess()
    if rate and whole and len(intervals) >= values.TELLING:
        fits = pace * rate >= 1 and np.mean(intervals < _REFRACTORY * rate) < 0.03
        if fits and (rate == 1000 or pace * 1000 < 1 or length / 1000 > _DAY):
            return in_samples(rate, "the times fit the stored sampling rate")
    readings = [
        f"{_rounded(pace * ticks)} spikes/s over {_rounded(length / ticks)} s if {unit}"
        for unit, ticks in _choices(rate).items()
        if 0.01 < pace * ticks < 1000
    ]
    note = f"times run from {times.min():,.10g} to {times.max():,.10g}"
    note += ", probably not seconds" * (pace < _SLOWEST)
    note += f": the busiest unit has {', or '.join(readings)}" * bool(readings)
    return Guess({"time_unit": UNKNOWN}, note)


def of_events(starts: Floats, name: str = "", rate: float | None = None) -> Guess:
    starts = np.unique(values.present(starts))
    if stated := _stated(name, starts, rate):
        return stated
    gap = float(np.median(np.diff(starts))) if len(starts) > 1 else np.abs(starts).max(initial=0)
    # In ms, the trials would follow each other faster than a screen's frames, or be over at once.
    if gap <= 15 or (gap <= 60 and np.ptp(starts) <= 10_000):
        return Guess()
    readings = [
        f"{_rounded(gap / ticks)} s if {unit}"
        for unit, ticks in _choices(rate).items()
        if 0.01 < gap / ticks < _DAY
    ]
    return Guess({"time_unit": UNKNOWN}, f"from one start to the next is {', or '.join(readings)}")


def of_clock(stamps: Floats, name: str, rate: float | None, *, is_video: bool = False) -> Guess:
    """The unit of a signal's or a position's time stamps."""
    stamps = np.unique(values.present(stamps))
    if stated := _stated(name, stamps, rate):
        return stated
    step = float(np.median(np.diff(stamps))) if len(stamps) > 1 else 0.0
    for unit, ticks in PER_SECOND.items():
        if rate and abs(step * rate / ticks - 1) < 0.2:
            return _in(unit)
    if rate and step == 1:
        return in_samples(rate)
    # In ms, it would be sampled faster than any amplifier, or any camera.
    fast = step < 0.9 if is_video else step < 0.0101
    if fast or np.abs(stamps).max(initial=0) <= _TOO_BRIEF:
        return Guess()
    readings = [
        f"{_rounded(ticks / step)} Hz if {unit}"
        for unit, ticks in PER_SECOND.items()
        if 0.1 <= ticks / step <= 100_000
    ]
    note = f"time goes in steps of {step:.6g}" + f": {', or '.join(readings)}" * bool(readings)
    return Guess({"time_unit": UNKNOWN}, note)


def sampled_at(rate: float | None, length: int) -> Guess:
    """The rate of samples that have no time stamps."""
    if rate:
        return Guess({"rate": as_typed(rate)}, "the rate is stored in the file")
    return Guess({"rate": UNKNOWN}, f"{length:,} samples")
