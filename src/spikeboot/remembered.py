"""Slow things that every project makes alike, kept in the user's cache folder. None is a result."""

import hashlib
from collections.abc import Callable
from contextlib import suppress

from platformdirs import user_cache_path

from spikeboot.files import write_unannounced


def remembered(name: str, inputs: object, make: Callable[[], bytes]) -> bytes:
    """What `make` gave for inputs with this `repr`. A file that is damaged or stale is replaced."""
    path = user_cache_path("spikeboot", appauthor=False) / name

    def seal(content: bytes) -> bytes:
        return hashlib.sha256(repr(inputs).encode() + content).digest()

    with suppress(OSError):
        stored = path.read_bytes()
        if stored[:32] == seal(stored[32:]):
            return stored[32:]
    content = make()
    with suppress(OSError):
        write_unannounced(path, seal(content) + content)
    return content
