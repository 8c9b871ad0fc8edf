"""Tables with a row a sample: signals, positions, and trains of 0 and 1."""

import re
from collections.abc import Iterator

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.ingest.survey.clues import channels, names, time_units, values
from spikeboot.ingest.survey.offers import Evidence, Guess, Survey, as_ranges
from spikeboot.ingest.survey.tables.table import Table
from spikeboot.ingest.unknown import UNKNOWN
from spikeboot.phrases import listed

_OPENHDEMG = {"RAW_SIGNAL": "emg", "REF_SIGNAL": "signals", "BINARY_MUS_FIRING": "spikes"}


def offer_samples(table: Table, time: str | None, found: Survey) -> None:
    """`time` is the column of time stamps, if there is one."""
    offered = [column for column in table.numbers if column != time]
    axes = _position(table, offered)
    if axes:
        clock = _clock(table, time, axes["x"], is_video=True)
        roles = ({"time": time} if time else {}) | axes
        found.offer("position", Evidence.NAMES, table.naming(roles) | clock)
    rest = [c for c in offered if c not in axes.values() and _is_channel(table, c)]
    trains = [column for column in rest if _is_train(table, column)]
    for guess in _readings(table, time, trains, "select"):
        is_named = names.says(f"{table.title} {trains[0]}", "spikes")
        evidence = Evidence.NAMES if is_named else Evidence.VALUES
        found.offer("spikes", evidence, guess | Guess({"layout": "trains"}))
    rest = [column for column in rest if column not in trains]
    for kind, own in channels.by_kind(rest, within=table.title):
        rough = [f"{table.title} {c}" for c in own if not values.is_smooth(table.numbers[c])]
        for guess in _readings(table, time, own, "channels"):
            found.offer(kind, channels.evidence_for(kind), guess | channels.doubt(kind, rough))
    could_be_a_path = all(_is_coordinate(table.numbers[column]) for column in rest)
    if table.numbered and time and len(rest) == 2 and could_be_a_path:
        guess = table.naming({"time": time, "x": UNKNOWN, "y": UNKNOWN})
        guess |= Guess(note=f"columns {listed(rest)} change as smoothly as a path does")
        found.offer("position", Evidence.FALLBACK, guess | _clock(table, time, "", is_video=True))


def _is_channel(table: Table, column: str) -> bool:
    if names.says(column, "time", "samples") and values.rises(table.numbers[column]):
        return False
    is_curve = names.says(column, "derived") and len(table) < values.SHORTEST_SIGNAL
    return column.lower() != "trial" and not is_curve


def _is_coordinate(numbers: Floats) -> bool:
    """A signal would swing about 0."""
    own = values.present(numbers)
    return len(own) > 0 and own.min() > -0.05 * own.max() and values.is_smooth(numbers)


def offer_openhdemg_table(table: Table, found: Survey) -> bool:
    """The columns of the CSV file that openhdemg reads, which has no times."""
    own = {
        kind: [column for column in table.numbers if re.match(label, column)]
        for label, kind in _OPENHDEMG.items()
    }
    if not own["emg"] or table.prefix is not None:
        return False
    found.facts.append("These are openhdemg's columns.")
    clock = time_units.sampled_at(table.rate(), len(table))
    for kind, columns in own.items():
        if columns:
            layout = "trains" if kind == "spikes" else None
            guess = Guess(table.options) | clock | Guess({"select": columns})
            found.offer(kind, Evidence.FORMAT, guess, layout=layout)
    pulses = [column for column in table.numbers if column.startswith("MUPULSES")]
    if pulses and not own["spikes"]:
        guess = Guess(table.options) | time_units.in_samples(table.rate(), listed(pulses))
        found.offer("spikes", Evidence.FORMAT, guess, layout="columns", select=pulses)
    return True


def _is_train(table: Table, column: str) -> bool:
    name = table.title if table.numbered else column
    if names.says(name, "spikes", "unit"):
        return values.is_binary(table.numbers[column])
    if table.numbered and not table.numbers[column].any():  # A silent unit, if the rest are units.
        return values.is_train(np.column_stack(list(table.numbers.values())))
    return values.is_train(table.numbers[column]) and not names.says(name, "event")


def _readings(table: Table, time: str | None, own: list[str], key: str) -> Iterator[Guess]:
    """The options that read these columns, which `key` chooses among the others."""
    named = table.naming({"time": time} if time else {})
    if not own:
        return
    if table.prefix is None:
        offered = [column for column in table.numbers if column not in (time, "trial")]
        chosen = {"select": as_ranges(map(int, own))} if table.numbered else {key: own}
        yield named | _clock(table, time, own[0]) | Guess(chosen if own != offered else {})
    elif len(own) > 1 and (time or not table.prefix):
        yield named | _clock(table, time, own[0]) | Guess({key: [table.prefix + c for c in own]})
    else:
        for column in own:
            yield Guess({"variable": table.prefix + column}) | named | _clock(table, time, column)


def _clock(table: Table, time: str | None, column: str, *, is_video: bool = False) -> Guess:
    rate = table.rate(f"position {column}" if is_video else column)
    if time is None:
        # Less than a second's worth is more likely a value a trial or a spike.
        return time_units.sampled_at(rate if rate and rate <= len(table) else None, len(table))
    if time in table.in_seconds:
        return Guess()
    return time_units.of_clock(table.numbers[time], time, rate, is_video=is_video)


def _position(table: Table, offered: list[str]) -> dict[str, str]:
    """The columns that give x and y, if any do."""
    if table.numbered:
        is_path = names.says(table.title, "position") and len(offered) <= 2
        axes = dict(zip("xy", offered, strict=False)) if is_path else {}
    else:
        axes = {
            axis: min(own, key=len)
            for axis in "xy"
            if (own := [column for column in offered if _is_axis(column, axis)])
        }
        if not axes and (own := [c for c in offered if names.says(c, "position")]):
            axes = {"x": own[0]} if len(own) == 1 else {}
    if "x" not in axes or not all(values.is_smooth(table.numbers[c]) for c in axes.values()):
        return {}
    is_named = len(axes) == 2 or names.says(f"{table.title} {axes['x']}", "position")
    return axes if is_named or _is_coordinate(table.numbers[axes["x"]]) else {}


def _is_axis(column: str, axis: str) -> bool:
    words = names.words(column)
    others = " ".join(word for word in words if word not in (axis, "pos", "position"))
    is_other = names.says(others, "not emg", "emg") or {"vel", "gaze"} & set(words)
    return bool({axis, f"{axis}pos", f"pos{axis}"} & set(words)) and not is_other
