"""Imports paid for once a run: one process makes them, and forks the workers that do local jobs.

Most jobs take less time than importing pandas.
"""

import atexit
import marshal
import os
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from select import select

from spikeboot.files import remove
from spikeboot.pipeline.running.client import WORKERS_VARIABLE
from spikeboot.pipeline.running.launch import (
    collect_seldom,
    has_workers,
    holding_ctrl_c,
    leave,
    let_ctrl_c_through,
)
from spikeboot.pipeline.running.preparing import SLOW_TO_PREPARE, prepare_for
from spikeboot.pipeline.running.worker import receive, work

_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
# A process with threads can't fork safely, and PyArrow's allocator would start one.
_ONE_THREAD["JE_ARROW_MALLOC_CONF"] = "background_thread:false"
# Arrays reuse the pages of those just freed, where glibc would fetch new ones from the system.
_KEEP_PAGES = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(128 << 20)}
_MOST_IDLE_SECONDS = 3


def start(scripts: Iterable[str] = (), methods: Iterable[str] = (), cores: int = 2) -> None:
    """Serve the jobs that this process starts from now on, unless SPIKEBOOT_WORKERS is `off`.

    The `scripts` and `methods` that they will use are prepared while no job is waiting or, if there
    is only one core, before the first.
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
                str(cores),
                ",".join(scripts),
                *methods,
            ],
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
            env=_KEEP_PAGES | os.environ | _ONE_THREAD,
        )
        atexit.register(server.communicate)
        os.environ[WORKERS_VARIABLE] = address


class _Server:
    """It holds a channel to each worker, which sends a byte when it can take another job."""

    def __init__(self, listener: socket.socket, scripts: list[str], methods: list[str]) -> None:
        self._listener, self._methods = listener, methods
        self._ahead = [script for script in SLOW_TO_PREPARE if script in scripts]
        self._busy: list[socket.socket] = []
        self._idle: list[socket.socket] = []

    def serve(self, cores: int) -> None:
        """Until standard input closes, as it does however the run ends."""
        while cores == 1 and self._ahead and sys.stdin not in self._wait():
            prepare_for(self._ahead.pop(0), *self._methods)
        while sys.stdin not in (ready := self._wait()):
            for channel in [one for one in self._busy if one in ready]:
                self._hear_from(channel)
            if self._listener in ready:
                with suppress(OSError, EOFError), self._listener.accept()[0] as launcher:
                    self._pass_on(launcher)
            elif not ready and self._ahead:
                prepare_for(self._ahead.pop(0), *self._methods)
            while not ready and self._idle:
                self._idle.pop().close()
            with suppress(ChildProcessError):
                while os.waitpid(-1, os.WNOHANG)[0]:
                    pass
        self._close()
        with suppress(ChildProcessError):
            while True:
                os.wait()

    def _wait(self) -> list[object]:
        patience = 0 if self._ahead else _MOST_IDLE_SECONDS if self._idle else None
        return [*select([self._listener, sys.stdin, *self._busy], [], [], patience)[0]]

    def _hear_from(self, channel: socket.socket) -> None:
        self._busy.remove(channel)
        with suppress(OSError):
            if channel.recv(1):
                return self._idle.append(channel)
        channel.close()

    def _pass_on(self, launcher: socket.socket) -> None:
        """If this fails, the launcher hears nothing, and does the job itself."""
        outputs, request = receive(launcher)
        try:
            channel = (
                self._idle.pop() if self._idle else self._fork(request[0][0], launcher, outputs)
            )
            self._busy.append(channel)
            socket.send_fds(channel, [b"."], [launcher.fileno(), *outputs])
            channel.sendall(marshal.dumps(request))
        finally:
            for descriptor in outputs:
                os.close(descriptor)

    def _fork(self, script: str, launcher: socket.socket, outputs: list[int]) -> socket.socket:
        prepare_for(script, *self._methods)
        ours, theirs = socket.socketpair()
        with theirs:
            if os.fork() == 0:
                for descriptor in (ours.detach(), launcher.detach(), *outputs):
                    os.close(descriptor)
                self._close()
                # If it stayed, it would repeat the imports that are still to be made here.
                work(theirs, stays=not self._ahead)
        return ours

    def _close(self) -> None:
        for one in (self._listener, *self._busy, *self._idle):
            one.close()


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    let_ctrl_c_through()
    collect_seldom()
    descriptor, cores, scripts, *methods = sys.argv[1:]
    _Server(socket.socket(fileno=int(descriptor)), scripts.split(","), methods).serve(int(cores))
    leave(0)
