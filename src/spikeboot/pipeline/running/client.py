"""`python -S client.py ...`: hand a job to one of the run's workers, or else become `launch`.

Python itself starts in less time than `site` and `socket` take to import, so this needs neither.
"""

import _socket
import marshal
import os
import sys

WORKERS_VARIABLE = "SPIKEBOOT_WORKERS"
"""The socket of this run's `workers`, if it has them."""
LAUNCH = ("-P", "-m", "spikeboot.pipeline.running.launch")
STDERR_IS_3 = "--stderr-is-3"


def _run_in_a_worker(arguments: list[str]) -> int | None:
    """None if no worker took the job. The worker ends when this process does."""
    address = os.environ.get(WORKERS_VARIABLE, "off")
    if address == "off" or os.environ.get("OMP_NUM_THREADS", "1") != "1":
        return None
    has_3 = arguments[0] == STDERR_IS_3
    outputs = b"".join(one.to_bytes(4, sys.byteorder) for one in (1, 3 if has_3 else 2))
    request = arguments[has_3:], dict(os.environ, NUMBA_NUM_THREADS="1")
    connection = _socket.socket(_socket.AF_UNIX)
    try:
        connection.connect(address)
        connection.sendmsg([b"."], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, outputs)])
        connection.sendall(marshal.dumps(request))
        if not connection.recv(1):
            return None
    except OSError:
        return None
    while True:
        try:
            return (connection.recv(1) or b"\1")[0]
        except KeyboardInterrupt:  # the worker gets it too, and tidies up
            continue


if __name__ == "__main__":
    try:
        if (status := _run_in_a_worker(sys.argv[1:])) is None:
            os.execv(sys.executable, [sys.executable, *LAUNCH, *sys.argv[1:]])
    except KeyboardInterrupt:
        status = 130
    os._exit(status)
