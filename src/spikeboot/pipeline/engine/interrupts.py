"""How a run ends early with no traceback: by a refusal, or by Ctrl-C before Snakemake is ready."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from spikeboot.errors import InputError
from spikeboot.files import explained

STOPPED = "Stopped. Finished work is kept: the same command goes on from it."
STATUS = 130
happened = refused = False


@contextmanager
def plainly() -> Iterator[None]:
    """Snakemake would wrap the message in a traceback."""
    global refused
    try:
        yield
    except (InputError, OSError) as error:
        refused = True
        sys.exit(f"error: {explained(error)}")


def _leave(*_: Any) -> NoReturn:
    os.write(2, f"{STOPPED}\n".encode())
    os._exit(STATUS)


def leave_at_once() -> None:
    """An exception in the middle of an import can come out as any other, or be swallowed."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _leave)


def unwind_from_now_on() -> None:
    """There is about to be a lock to lift."""
    if signal.getsignal(signal.SIGINT) is _leave:
        signal.signal(signal.SIGINT, signal.default_int_handler)
