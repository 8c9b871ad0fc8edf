"""Vectors of rising numbers, which may be spikes, events, or neither."""

from collections.abc import Mapping, Sequence

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.ingest.survey.clues import names, time_units, values
from spikeboot.ingest.survey.offers import Evidence, Guess, Survey
from spikeboot.ingest.unknown import UNKNOWN
from spikeboot.phrases import counted

LONGEST_TRIAL = 60.0
_MOST_IN_A_TRIAL = 500


def evidence_of_spikes(trains: Sequence[Floats], address: str) -> Evidence | None:
    """None if they are something else, and FALLBACK if nothing tells."""
    name = names.last_part(address)
    rising = sum(len(times) * values.rises(times) for times in trains)
    if not rising or rising < 0.8 * sum(map(len, trains)) or values.are_orderly(trains):
        return None
    if names.says(name, "spikes") and (names.says(name, "time") or not names.says(name, "derived")):
        return Evidence.NAMES
    if names.says(name, "derived"):
        return None
    if names.says(name, "unit") and values.like_spikes(trains):
        return Evidence.NAMES
    if names.says(name, "event", "start", "stop", "condition", "position"):
        return None
    if names.says(address, "spikes", "unit") and names.says(name, "time", "unit"):
        return Evidence.NAMES
    if names.says(address, "event"):
        return None
    return Evidence.VALUES if values.like_spikes(trains) else Evidence.FALLBACK


def without_counts(vectors: Sequence[Floats]) -> tuple[list[Floats], Guess]:
    """The times alone, and the option that skips a count before them."""
    if not values.begin_with_counts(vectors):
        return [values.unpadded(vector) for vector in vectors], Guess()
    note = "each vector begins with its number of spikes"
    return [values.unpadded(vector)[1:] for vector in vectors], Guess({"skip_values": 1}, note)


def outlast_trials(trains: Sequence[Floats], clock: Guess, longest: float = LONGEST_TRIAL) -> bool:
    """Whether they are too long to be a trial each."""
    if ticks := time_units.ticks_per_second(clock):
        return values.span(trains) / ticks > longest
    return max(map(len, trains)) > _MOST_IN_A_TRIAL * longest / LONGEST_TRIAL


def offer_vectors(
    vectors: Mapping[str, Floats], title: str, rate: float | None, layout: Guess, found: Survey
) -> bool:
    """A table's columns or rows, each of which may be a unit's times."""
    trains, skipping = without_counts(list(vectors.values()))
    first = next(iter(vectors))
    are_units = all(names.says(name, "spikes", "unit") for name in vectors)
    if not are_units and any(names.says(name, "event", "derived", "start") for name in vectors):
        return False
    evidence = evidence_of_spikes(trains, "spikes" if are_units else title)
    is_short_list = len(trains) == 1 and len(trains[0]) < values.TELLING
    if evidence is None or not (evidence or is_short_list or skipping.options):
        return False
    clock = time_units.of_spikes(trains, first if names.stated_time_unit(first) else title, rate)
    guess = layout | skipping | clock
    if len(trains) > 1 and not are_units and not outlast_trials(trains, clock):
        note = "each may be a unit, or a trial of one unit, which needs {unit} in the path"
        guess |= Guess({"time_reference": UNKNOWN}, note)
    found.offer("spikes", evidence, guess)
    return True


def offer_events(
    starts: Floats, guess: Guess, evidence: Evidence, found: Survey, *, ended: bool = False
) -> None:
    if not ended:
        note = counted(len(starts), "event")
        gaps = values.intervals_of([starts])
        if (ticks := time_units.ticks_per_second(guess)) and len(gaps):
            note += f", {np.median(gaps) / ticks:.3g} s apart"
        guess |= Guess({"duration": UNKNOWN}, note)
    found.offer("trials", evidence, guess)
