"""The decorator for numba kernels."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, *, reassociate: bool = False) -> Function:
    """Compile on first call, with NumPy's rules for division, and cache the result on disk.

    numba notices edits to a kernel's own file only, so keep a kernel with the kernels it calls.
    """
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    if reassociate:
        options["fastmath"] = {"reassoc", "contract"}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # no writable folder for the cache
        return njit(**options)(function)


def summing_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, so that they vectorise. NaN and inf still hold."""
    return kernel(function, reassociate=True)
