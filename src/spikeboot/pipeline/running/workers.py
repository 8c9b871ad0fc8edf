"""Imports paid for once a run: one process makes them, and forks a worker for each local job.

Most jobs take less time than importing pandas. Each still has a process of its own, which starts
from the same state, so neither a crash nor leftover memory passes from one job to the next.
"""

import atexit
import marshal
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from select import select
from typing import NoReturn

from spikeboot.files import remove
from spikeboot.pipeline.running.launch import (
    WORKERS_VARIABLE,
    collect_seldom,
    has_workers,
    holding_ctrl_c,
    leave,
    let_ctrl_c_through,
    run_here,
)
from spikeboot.pipeline.running.preparing import SLOW_TO_PREPARE, prepare_for

_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
# A process with threads can't fork safely, and PyArrow's allocator would start one.
_ONE_THREAD["JE_ARROW_MALLOC_CONF"] = "background_thread:false"
# Arrays reuse the pages of those just freed, where glibc would fetch new ones from the system.
_KEEP_PAGES = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(128 << 20)}


def start(scripts: Iterable[str] = (), methods: Iterable[str] = ()) -> None:
    """Serve the jobs that this process starts from now on, unless SPIKEBOOT_WORKERS is `off`.

    The `scripts` and `methods` that they will use are prepared while no job is waiting.
    """
    if not has_workers():
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener, holding_ctrl_c():
        folder = tempfile.mkdtemp(prefix="spikeboot")  # which only this user can enter
        atexit.register(remove, Path(folder))
        listener.bind(address := str(Path(folder, "workers")))
        listener.listen(socket.SOMAXCONN)
        server = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-m",
                __name__,
                str(listener.fileno()),
                ",".join(scripts),
                *methods,
            ],
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
            env=_KEEP_PAGES | os.environ | _ONE_THREAD,
        )
        atexit.register(server.communicate)
        os.environ[WORKERS_VARIABLE] = address


def _serve(listener: socket.socket) -> None:
    """Until standard input closes, as it does however the run ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    let_ctrl_c_through()
    collect_seldom()
    ahead = [script for script in SLOW_TO_PREPARE if script in sys.argv[2].split(",")]
    while sys.stdin not in (
        ready := select([listener, sys.stdin], [], [], 0 if ahead else None)[0]
    ):
        if not ready:
            prepare_for(ahead.pop(0), *sys.argv[3:])
            continue
        with suppress(OSError, EOFError), listener.accept()[0] as connection:
            _fork_for(connection, listener)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    listener.close()
    with suppress(ChildProcessError):
        while True:
            os.wait()


def _fork_for(connection: socket.socket, listener: socket.socket) -> None:
    outputs = socket.recv_fds(connection, 1, 2)[1]
    try:
        with connection.makefile("rb") as stream:
            arguments, environment = marshal.load(stream)
        prepare_for(arguments[0], *sys.argv[3:])
        if os.fork() == 0:
            listener.close()
            _work(connection, outputs, arguments, environment)
    finally:
        for descriptor in outputs:
            os.close(descriptor)


def _work(
    connection: socket.socket, outputs: list[int], arguments: list[str], environment: dict[str, str]
) -> NoReturn:
    def end_with_the_launcher() -> None:
        with suppress(OSError):
            connection.recv(1)
        os._exit(1)

    status = 1
    try:
        for standard, descriptor in enumerate(outputs, start=1):
            os.dup2(descriptor, standard)
        os.environ.clear()
        os.environ.update(environment)
        threading.Thread(target=end_with_the_launcher, daemon=True).start()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        connection.sendall(b".")
        status = run_here(arguments)
        connection.sendall(bytes([status]))
    finally:
        leave(status)


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
    leave(0)
