"""Which of a source's options are consulted while it is read."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

BY_ENTRY = ("columns", "labels")
"""Each of their entries counts apart, as `columns.time` does."""
_READING: ContextVar[tuple[object, set[str]] | None] = ContextVar("reading", default=None)


@contextmanager
def consulting(source: object) -> Iterator[set[str]]:
    token = _READING.set((source, names := set[str]()))
    try:
        yield names
    finally:
        _READING.reset(token)


def consult(name: str) -> None:
    if reading := _READING.get():
        reading[1].add(name)


def noted(name: str, value: Any) -> Any:
    """An option's value, as a reader gets it. A source that the reader made up doesn't count."""
    if not (reading := _READING.get()):
        return value
    if name in BY_ENTRY:
        return _Entries(name, value)
    if getattr(reading[0], "__dict__", {}).get(name) == value:
        consult(name)
    return value


class _Entries(dict[str, Any]):
    def __init__(self, option: str, entries: dict[str, Any]) -> None:
        super().__init__(entries)
        self._option = option

    def __getitem__(self, key: str) -> Any:
        consult(f"{self._option}.{key}")
        return super().__getitem__(key)

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401

    def items(self) -> Any:
        return {key: self[key] for key in self}.items()
