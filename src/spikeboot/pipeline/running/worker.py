"""A forked process that does one local job after another, for as long as it is sound.

A new process spends longer on copying pages and loading kernels than a small job takes. But one
whose job failed, left much memory in use, or ran the user's own code takes no other.
"""

import marshal
import mmap
import os
import signal
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from spikeboot.locations import USERS_MODULE
from spikeboot.pipeline.running.launch import leave, run_here

_MOST_GROWTH = 300 << 20

Request = tuple[list[str], dict[str, str]]
"""A job's arguments and environment."""


def receive(connection: socket.socket) -> tuple[list[int], Request]:
    """The request, and the files that came with it. EOFError if the other end has closed."""
    descriptors = socket.recv_fds(connection, 1, 3)[1]
    try:
        with connection.makefile("rb") as stream:
            return descriptors, marshal.load(stream)
    except BaseException:
        for descriptor in descriptors:
            os.close(descriptor)
        raise


def work(server: socket.socket, *, stays: bool) -> NoReturn:
    status = 1
    try:
        most_memory, own_outputs = _resident() + _MOST_GROWTH, [os.dup(1), os.dup(2)]
        while True:
            (descriptor, *outputs), request = receive(server)
            with socket.socket(fileno=descriptor) as launcher:
                _write_to(outputs)
                status = _do(launcher, *request)
                _write_to([*map(os.dup, own_outputs)])
                stays &= not status and USERS_MODULE not in sys.modules
                stays &= _resident() < most_memory
                if stays:  # the server must know before the next job can come
                    server.sendall(b".")
                launcher.sendall(bytes([status]))
            if not stays:
                break
    finally:
        leave(status)


def _do(launcher: socket.socket, arguments: list[str], environment: dict[str, str]) -> int:
    is_done, watched = threading.Event(), launcher.dup()

    def end_with_the_launcher() -> None:
        with suppress(OSError), watched:
            watched.recv(1)
        if not is_done.is_set():
            os._exit(1)

    os.environ.clear()
    os.environ.update(environment)
    threading.Thread(target=end_with_the_launcher, daemon=True).start()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    launcher.sendall(b".")
    status = run_here(arguments)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    is_done.set()
    return status


def _write_to(outputs: list[int]) -> None:
    sys.stdout.flush()
    sys.stderr.flush()
    for standard, descriptor in enumerate(outputs, start=1):
        os.dup2(descriptor, standard)
        os.close(descriptor)


def _resident() -> int:
    return int(Path("/proc/self/statm").read_bytes().split()[1]) * mmap.PAGESIZE
