"""A real one-node SLURM, in network and mount namespaces of its own where only loopback exists."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

_PROGRAMS = ("slurmctld", "slurmd", "sbatch", "munged", "ip", "unshare", "nsenter")
_CONF = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES
"""


def obstacle():
    """Why SLURM can't be started here, if it can't."""
    if missing := [program for program in _PROGRAMS if not shutil.which(program)]:
        return f"needs SLURM, munge and iproute2: {', '.join(missing)} not found"
    if os.geteuid() != 0:
        return "needs root, to give SLURM a private network"
    tried = subprocess.run(["unshare", "--net", "--mount", "true"], capture_output=True, text=True)
    return f"needs network and mount namespaces: {tried.stderr}" if tried.returncode else None


@contextmanager
def cluster():
    """Yield the words that run a command beside the daemons."""
    with tempfile.TemporaryDirectory(prefix="slurm") as folder:  # short, for the socket's path
        command = ["unshare", "--net", "--mount", sys.executable, __file__, folder]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as keeper:
            ready = keeper.stdout.readline()
            assert ready == b"ready\n", Path(folder, "daemons.log").read_text()
            yield ["nsenter", "--target", str(keeper.pid), "--net", "--mount"]


def _wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError
        time.sleep(0.2)


def _keep(folder):
    """Inside the namespaces: run the daemons until standard input closes."""
    host = socket.gethostname().split(".")[0]
    for name in ("etc", "state", "spool"):
        (folder / name).mkdir()
    (folder / "etc/slurm.conf").write_text(_CONF.format(host=host, folder=folder))
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "munge.key").chmod(0o600)
    folder.chmod(0o755)
    munge = [f"--{key}-file={folder}/munge.{key}" for key in ("key", "pid", "seed", "log")]
    with (folder / "daemons.log").open("w") as log, ExitStack() as daemons:

        def start(*command):
            daemon = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
            daemons.callback(daemon.wait)
            daemons.callback(daemon.terminate)

        for command in (
            ["ip", "link", "set", "lo", "up"],
            ["ip", "address", "add", "127.0.0.2/8", "dev", "lo"],  # or getaddrinfo finds nothing
            ["mount", "--bind", folder / "etc", "/etc/slurm"],  # job steps lose SLURM_CONF
        ):
            subprocess.run(command, stderr=log, check=True)
        start("munged", "--foreground", f"--socket={folder}/munge.socket", *munge)
        _wait_until((folder / "munge.socket").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        _wait_until(lambda: subprocess.getoutput("sinfo -h -o %t") == "idle")
        print("ready", flush=True)
        sys.stdin.read()
        subprocess.run(["scancel", "--partition", "main"], check=False)


if __name__ == "__main__":
    _keep(Path(sys.argv[1]))
