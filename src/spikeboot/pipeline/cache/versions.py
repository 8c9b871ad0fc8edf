"""The versions of the libraries that results depend on."""

import platform
import sys
from functools import cache
from importlib import metadata

from spikeboot.version import __version__

_DISTRIBUTIONS = {"yaml": "pyyaml", "PIL": "pillow"}
_NUMERICAL = ("numpy", "scipy", "numba", "pandas", "pyarrow")


@cache
def library_version(module: str) -> str | None:
    """None for the standard library, and for what isn't installed."""
    if module in sys.stdlib_module_names:
        return None
    try:
        return metadata.version(_DISTRIBUTIONS.get(module, module))
    except metadata.PackageNotFoundError:
        return None


def versions() -> dict[str, str]:
    """As recorded beside results."""
    libraries = {name: library_version(name) or "" for name in _NUMERICAL}
    return {"spikeboot": __version__, "python": platform.python_version(), **libraries}
