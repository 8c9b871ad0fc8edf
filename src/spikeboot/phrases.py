"""Counts and lists, as they read in a sentence."""

from collections.abc import Iterable


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (int(count) != 1)}"


def listed(items: Iterable[object], most: int = 8) -> str:
    """The first few, and how many are left."""
    names = list(map(str, items))
    more = len(names) - most
    return ", ".join(names[:most]) + f" and {more:,} more" * (more > 0)
