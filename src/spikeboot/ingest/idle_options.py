"""No option is silently ignored: one that nothing consulted while its source was read is refused.

Code that only looks at an option, and doesn't act on it, uses `Source.peek`.
"""

from collections.abc import Collection, Iterator, Mapping
from difflib import get_close_matches
from typing import Any

from spikeboot.errors import InputError
from spikeboot.ingest.consulted import BY_ENTRY
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.settings import PER_SECOND, RecordingSources, Source
from spikeboot.ingest.tables.reading import read_batches
from spikeboot.models import meanings

_TRUE_OF_ANY_FILE = {
    "time_unit": "s",
    "time_reference": "recording",
    "start": 0,
    "decimal": ".",
    "encoding": "utf-8",
    "header_bytes": 0,
}
_OF_TEXT = ("delimiter", "decimal", "encoding", "comments")
_NAMING_UNITS = ("neuron", "cell", "cluster", "channel", "electrode", "tetrode")


def refuse_idle_options(
    sources: RecordingSources, consulted: Mapping[str, Collection[str]], notes: Mapping[str, Notes]
) -> None:
    """One that acts on another source of the recording, as with a YAML anchor, is only reported."""
    given = {kind: dict(_options(source)) for kind, source in sources.given().items()}
    acting = [(n, v) for kind in given for n, v in given[kind].items() if n in consulted[kind]]
    faults = []
    for kind, source in sources.given().items():
        for name, value in given[kind].items():
            if name in consulted[kind] or _agrees(source, name, value, consulted[kind]):
                continue
            if (name, value) in acting:
                caution = f"`{name}` acts on another source, but not on this."
            elif _is_harmless(source, name, value):
                caution = f"`{name}` has no effect, since {_why(kind, source, name)}."
            else:
                faults.append(_refusal(kind, source, name))
                continue
            if kind in notes:
                notes[kind].cautions.append(caution)
            else:
                next(iter(notes.values())).cautions.append(f"In `{kind}`, {caution}")
    if faults:
        raise InputError("\n".join(faults))


def _options(source: Source) -> Iterator[tuple[str, Any]]:
    for name, field in type(source).model_fields.items():
        value = source.peek(name)
        if name in BY_ENTRY:
            yield from ((f"{name}.{key}", entry) for key, entry in value.items())
        elif name != "path" and value != field.get_default(call_default_factory=True):
            yield name, value


def _agrees(source: Source, name: str, value: Any, consulted: Collection[str]) -> bool:
    """Whether the option only says again what is so without it."""
    if name in _TRUE_OF_ANY_FILE and value == _TRUE_OF_ANY_FILE[name]:
        return True
    if name == "axes":
        return value[0] == "time" and "trial" not in value and len(value) <= 2
    if name == "n_columns":
        return value == len(source.peek("dtype") or ())
    if name not in ("rate", "time_unit") or not {"rate", "time_unit"} & set(consulted):
        return False
    # The two say the same, unless the unit was meant for an option that is always in seconds.
    unit, rate = source.peek("time_unit"), source.peek("rate")
    in_seconds = name == "time_unit" and (source.peek("start") or source.peek("shift"))
    return (unit == "samples" or PER_SECOND.get(unit) == rate) and not in_seconds


def _is_harmless(source: Source, name: str, value: Any) -> bool:
    """Whether nobody could expect the option to change what is read."""
    option, _, entry = name.partition(".")
    if option in _OF_TEXT:
        return bool(source.path)
    if (option, source.kind) != ("columns", "spikes") or not source.path:
        return False
    # Spikes keep no other column, such as amplitudes. A name like one of ours is a likely slip.
    if get_close_matches(entry.lower(), [*source.plain_columns, *_NAMING_UNITS]):
        return False
    try:
        return isinstance(value, str) and bool(next(read_batches(source, Notes())).named(value))
    except (InputError, StopIteration):
        return False


def _why(kind: str, source: Source, name: str) -> str:
    if not source.path:
        return f"the {kind} have no file"
    if entry := name.partition(".")[2]:
        return f"no '{entry}' is read from this {source.detected_format} file as {kind}"
    return f"reading this {source.detected_format} file as {kind} has no use for it"


def _refusal(kind: str, source: Source, name: str) -> str:
    option, why = name.partition(".")[0], _why(kind, source, name)
    meaning = " ".join(meanings(type(source)).get(option, "").split())
    return (
        f"{source.path or kind}: `{name}` would be ignored, since {why}. Remove it, or add what "
        f"it needs. (`{option}`: {meaning})"
    )
