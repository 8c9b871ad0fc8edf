"""`python -m spikeboot.pipeline.running.launch SCRIPT LOG ...`: a job in a process of its own."""

import atexit
import gc
import os
import runpy
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from spikeboot.locations import BUNDLE
from spikeboot.pipeline.running import client


def starter() -> list[str]:
    """The words that start a job on this machine."""
    return [sys.executable, *(("-S", "-P", client.__file__) if has_workers() else client.LAUNCH)]


def rule_command(script: str) -> str:
    """A rule's `shell`, for sh or for cmd.exe. Unlike `script:`, it is quick to start.

    With sh, what Python prints as it starts goes to the log, since Ctrl-C then gives a traceback.
    """
    start, arguments = "{params.start:q}", f"{script} {{log:q}} {{wildcards:q}}"
    if sys.platform == "win32":
        return f"{start} {arguments}"
    return f"{start} {client.STDERR_IS_3} {arguments} 3>&2 2>{{log:q}}"


def has_workers() -> bool:
    """They only save time. Windows can't fork, and on macOS system libraries don't survive it."""
    return sys.platform == "linux" and os.environ.get(client.WORKERS_VARIABLE) != "off"


def collect_seldom() -> None:
    """Imports make many objects and no garbage. By default they set off hundreds of collections."""
    gc.set_threshold(50_000, 2, 10)


@contextmanager
def importing() -> Iterator[None]:
    """What is made inside is never collected. So forked processes don't copy its pages, either."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def holding_ctrl_c() -> Iterator[None]:
    """For starting Python, which prints a traceback if it is interrupted before it is ready.

    The child then calls `let_ctrl_c_through`. Windows has no such mask.
    """
    _mask("SIG_BLOCK")
    try:
        yield
    finally:
        let_ctrl_c_through()


def let_ctrl_c_through() -> None:
    _mask("SIG_UNBLOCK")


def _mask(how: str) -> None:
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(getattr(signal, how), {signal.SIGINT})


def script_path(script: str) -> str:
    return str(BUNDLE / "scripts" / f"{script}.py")


def run_here(arguments: list[str]) -> int:
    """Give the exit status."""
    sys.argv = arguments
    try:
        runpy.run_path(script_path(arguments[0]), run_name="__main__")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 1
    except KeyboardInterrupt:
        return 130
    except Exception:  # in its imports, since `script.run` explains the rest
        from spikeboot.pipeline.running.script import report_fault

        report_fault(arguments[1])
        return 1
    return 0


def leave(status: int) -> NoReturn:
    """Every file is closed by now, and taking the imported modules apart is slow."""
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)


def main() -> None:
    collect_seldom()
    os.environ["NUMBA_NUM_THREADS"] = os.environ.get("OMP_NUM_THREADS", "1")
    arguments = sys.argv[1:]
    try:
        if arguments[0] == client.STDERR_IS_3:
            os.dup2(3, 2)
            os.close(3)
            arguments = arguments[1:]
        leave(run_here(arguments))
    except KeyboardInterrupt:
        os._exit(130)


if __name__ == "__main__":
    main()
