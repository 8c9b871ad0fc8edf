"""The decorator for numba kernels."""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from functools import partial
from numbers import Number
from pathlib import Path
from typing import Any, TypeVar

from numba import njit, types, version_info
from numba.core import event
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.extending import intrinsic, is_jitted

from spikeboot.files import sha256
from spikeboot.locations import RUN_VARIABLE

Function = TypeVar("Function", bound=Callable[..., Any])
KNOWN_VERSION = version_info[:2] == (0, 68)
"""Only the version that is tested is reached into."""


class _Announcer(event.Listener):
    """Says once why a first run is slow. numba has this event only when its cache misses."""

    _has_spoken = False

    def on_start(self, _: event.Event) -> None:
        if not self._has_spoken and RUN_VARIABLE in os.environ:
            self._has_spoken, clear_the_line = True, "\r\x1b[K" * sys.stderr.isatty()
            print(
                f"{clear_the_line}Compiling kernels, which later runs will reuse.", file=sys.stderr
            )

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(function: Function, *, reassociate: bool = False) -> Function:
    """Compile on first call, with NumPy's rules for division, and cache the result on disk.

    numba notices edits to a kernel's own file only, so the name that it caches under is given a
    hash of what else is compiled in.
    """
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    if reassociate:
        options["fastmath"] = {"reassoc", "contract"}
    outside = repr([sha256(Path(__file__)), *_compiled_in(function)])
    function.__qualname__ += f"_{hashlib.sha256(outside.encode()).hexdigest()[:8]}"
    try:
        compiled: Any = njit(cache=True, **options)(function)
    except RuntimeError:  # no writable folder for the cache
        return njit(**options)(function)
    if KNOWN_VERSION and is_jitted(compiled):
        compiled._cache.load_overload = partial(_load_cached, compiled._cache)
    return compiled


def prepare_to_load() -> None:
    """What the first call of a kernel would otherwise wait for."""
    rtsys.initialize(cpu_target.target_context)
    if not KNOWN_VERSION:
        cpu_target.target_context.refresh()


def _load_cached(cache: Any, signature: Any, context: Any) -> Any:
    """numba's own way first sets up its whole compiler, which a cached kernel doesn't use."""
    prepare_to_load()
    with cache._guard_against_spurious_io_errors():
        return cache._load_overload(signature, context)


def _compiled_in(function: Callable[..., Any]) -> Iterator[tuple[str, Any]]:
    """The constants that the kernel's module holds, and the kernels that it has imported."""
    for name, value in function.__globals__.items():
        numbers = value if isinstance(value, tuple) else (value,)
        if all(isinstance(number, Number) for number in numbers):
            yield name, value
        elif is_jitted(value) and value.__module__ != function.__module__:
            yield value.py_func.__qualname__, sha256(Path(value.py_func.__code__.co_filename))


def summing_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, so that they vectorise. NaN and inf still hold."""
    return kernel(function, reassociate=True)


@intrinsic
def use_widest_vectors(_: Any) -> Any:
    """In a kernel that is all arithmetic. By default LLVM uses half of a 512-bit register."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')

    return types.void(), emit


@intrinsic
def known_contiguous(_: Any, line: Any) -> Any:
    """A row of a sliced array, typed so that loops over it vectorise. Nothing checks its stride."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        context.nrt.incref(builder, line, arguments[0])
        return arguments[0]

    return line.copy(layout="C")(line), emit
