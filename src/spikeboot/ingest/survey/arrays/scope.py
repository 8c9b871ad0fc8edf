"""A struct's fields, or a file's variables, which tell on each other by their lengths."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any

from spikeboot.arrays import Floats
from spikeboot.ingest.arrays.axes import is_cell, is_empty, is_vector
from spikeboot.ingest.arrays.lookup import unwrapped
from spikeboot.ingest.arrays.variables import as_column
from spikeboot.ingest.survey.clues import names, stored_rates, values

_MOST_VALUES = 2_000_000


def is_numbers(value: Any) -> bool:
    return hasattr(value, "shape") and value.dtype.kind in "iufb" and not is_empty(value)


def size(value: Any) -> int:
    return prod(value.shape)


def head(array: Any, most: int = _MOST_VALUES) -> Floats:
    """Its first corner, cut along the longest axes, so that little of a large one is read."""
    shape = list(array.shape)
    while prod(shape) > most:
        shape[shape.index(max(shape))] = -(-max(shape) // 2)
    return values.as_numbers(array[tuple(map(slice, shape))])


def leaves(value: Any) -> Iterator[Any]:
    """What cells hold, however deep."""
    if is_cell(value):
        for inner in value.flat:
            yield from leaves(inner)
    elif not is_empty(value):
        yield value


def texts_in(value: Any) -> list[str] | None:
    """A list of names."""
    if not is_cell(value) or not all(isinstance(unwrapped(one), str) for one in value.flat):
        return None
    return None if (column := as_column(value)) is None else column.tolist()


@dataclass(frozen=True)
class Scope:
    address: str
    fields: dict[str, Any]
    rates: stored_rates.Rates
    stem: str
    """The file's name."""
    array: str | None = None
    """The address of the outermost struct array that this lies in."""

    def address_of(self, name: str) -> str:
        return f"{self.address}.{name}" if self.address else name

    def title_of(self, name: str) -> str:
        """A variable with a name such as data, or with none, goes by its file's too."""
        address = self.address_of(name)
        if not address or (len(self.fields) == 1 and address.lower() in ("data", "arr_0", "x")):
            return self.stem
        return address

    @cached_property
    def vectors(self) -> dict[str, Floats]:
        return {
            name: head(value).ravel()
            for name, value in self.fields.items()
            if is_numbers(value) and is_vector(value) and size(value) > 1
        }

    def of_length(self, length: int) -> list[str]:
        return [name for name in self.vectors if size(self.fields[name]) == length]

    def clock(self, length: int) -> str | None:
        """The vector that holds the times of an axis of this length."""
        return next(
            (
                name
                for name in self.of_length(length)
                if names.says(name, "time")
                or {"bins", "bin", "edges", "centers", "centres"} & set(names.words(name))
                if values.clock_step(self.vectors[name]) and not names.says(name, "start", "event")
            ),
            None,
        )

    def labels(self, length: int) -> tuple[str, list[str]] | None:
        """The variable that names each place of an axis of this length, and those names."""
        for name, value in self.fields.items():
            own = texts_in(value) if names.says(name, "labels") else None
            if own and len(set(own)) == len(own) == length:
                return self.address_of(name), own
        return None

    def signal_rates(self) -> stored_rates.Rates:
        """One rate can't be that of several signals whose lengths differ."""
        lengths = {
            max(value.shape)
            for name, value in self.fields.items()
            if is_numbers(value) and max(value.shape, default=1) >= values.SHORTEST_SIGNAL
            if not names.says(name, "derived", "spikes", "unit", "event", "condition")
            and not (name in self.vectors and values.rises(self.vectors[name]))
        }
        return {of: rate for of, rate in self.rates.items() if of or len(lengths) < 2}
