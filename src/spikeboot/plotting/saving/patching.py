"""Replacing a part of Matplotlib for a while, in the one version with which that is tested."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib

KNOWN_VERSION = matplotlib.__version_info__[:2] == (3, 11)

Method = Callable[..., Any]


@contextmanager
def replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    original = vars(owner)[name]
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, original)
