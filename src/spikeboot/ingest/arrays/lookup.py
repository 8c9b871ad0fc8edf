"""The part of a file that a name such as data{8}.spikes or /units/*/times stands for.

A value is an array, text, a struct (a dict), or cells (an array of values, as is a struct array).
"""

import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from spikeboot.errors import InputError, suggest
from spikeboot.ingest.arrays.axes import is_cell, is_empty, is_vector, shown_shape
from spikeboot.ingest.settings import Source

_NAME = re.compile(r"[^./({]*")
_SUBSCRIPTS = re.compile(r"\(([^()]*)\)|\{([^{}]*)\}")
_RANGE = re.compile(r"(\d+|end)(?::(\d+|end))?")


def unwrapped(value: Any) -> Any:
    while is_cell(value) and value.size == 1:
        value = value.flat[0]
    return value


def field_names(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        yield from value
    elif is_cell(value):
        for inner in value.flat:
            yield from field_names(inner)


def each_cell(value: Any, change: Callable[[Any], Any]) -> Any:
    """The same cells, however deep, with `change` made to what they hold."""
    if not is_cell(value):
        return change(value)
    changed = np.empty(value.shape, object)
    for index, inner in np.ndenumerate(value):
        changed[index] = each_cell(inner, change)
    return changed


def field(value: Any, name: str) -> Any:
    return each_cell(value, lambda one: one.get(name) if isinstance(one, dict) else None)


def first_name(address: str) -> str:
    return _NAME.findall(address.lstrip("/"))[0]


def last_name(address: str) -> str:
    return re.split(r"[./]", address.rstrip("/"))[-1]


def lookup(source: Source, content: Any, address: str) -> Any:
    """What follows a field of cells, or of a struct array, is taken from each element."""
    return unwrapped(_follow(f"{source.path}: no variable '{address}'.", content, address))


def _follow(fault: str, value: Any, address: str) -> Any:
    if not (address := address.lstrip("./")):
        return value
    if found := _SUBSCRIPTS.match(address):
        part = value if is_empty(value) else _part(fault, value, found[1] or found[2] or "")
        return _follow(fault, part, address[found.end() :])
    value = unwrapped(value)
    fields = list(dict.fromkeys(field_names(value)))
    # In an archive or an HDF5 file, a name may itself hold a dot.
    whole = [f for f in fields if address.startswith(f) and address[len(f) :][:1] in "./({"]
    name = max(whole, key=len, default=first_name(address))
    rest = address[len(name) :]
    if name == "*" and isinstance(value, dict):
        wanted = first_name(rest.lstrip("."))
        having = {k: v for k, v in value.items() if not wanted or wanted in field_names(v)}
        if having:
            return {key: _follow(fault, inner, rest) for key, inner in having.items()}
        name, fields = wanted, [f for inner in value.values() for f in field_names(inner)]
    if name not in fields:
        how = " Name an element as in MATLAB, such as data(3), from 1." * ("[" in name or not name)
        raise InputError(f"{fault} {suggest(name, fields)}{how}")

    def inside(one: Any) -> Any:
        inner = one.get(name) if isinstance(one, dict) else None
        return inner if one is not value and is_empty(inner) else _follow(fault, inner, rest)

    return each_cell(value, inside)


def _part(fault: str, value: Any, typed: str) -> Any:
    """Round and curly brackets do the same."""
    subscripts = typed.replace(" ", "").split(",")
    if set(subscripts) == {"1"} and isinstance(value, dict | str):
        return value
    if set(subscripts) != {"1"}:
        value = unwrapped(value)
    if not hasattr(value, "shape"):
        raise InputError(f"{fault} There is only one element there, so remove ({typed}).")
    shape = value.shape
    if len(subscripts) == 1 and len(shape) != 1:
        value = np.asarray(value).ravel(order="K" if is_vector(value) else "F")
    if len(subscripts) != len(value.shape):
        raise InputError(f"{fault} It is {shown_shape(shape)}; give a subscript for each axis.")
    slices = [_slice(one, size) for one, size in zip(subscripts, value.shape, strict=True)]
    if None in slices:
        raise InputError(
            f"{fault} It is {shown_shape(shape)}. Give numbers from 1 that lie within that, "
            "ranges such as 2:end, or a colon."
        )
    part = value[tuple(slices)]
    return part.flat[0] if is_cell(part) and part.size == 1 else part


def _slice(subscript: str, size: int) -> slice | None:
    if not (found := _RANGE.fullmatch("1:end" if subscript == ":" else subscript)):
        return None
    first, last = (size if one == "end" else int(one) for one in (found[1], found[2] or found[1]))
    return slice(first - 1, last) if 1 <= first <= last <= size else None
