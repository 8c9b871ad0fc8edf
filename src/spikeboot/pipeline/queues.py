"""The generic profile's commands: `python -m spikeboot.pipeline.queues submit|status|cancel ...`.

A job writes its exit status to a file. The scheduler is asked only whether the job is still there,
which all of them answer without accounting, so that one it has killed isn't waited for for ever.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from spikeboot.errors import InputError, suggest

_LOGS = Path("results", "logs", "cluster")
_SECONDS_FOR_A_SHARED_DISK = 10


@dataclass(frozen=True)
class Scheduler:
    submit: str
    ask: str
    gone: str
    """What `ask` prints once the job has left. Any other answer, or none, means it is there."""
    cancel: str
    parallel: str = ""


_QSUB = "qsub -V -N spikeboot -j oe -o {log} -l walltime={clock} -l "
_PBS_GONE = r"Unknown Job|has finished|job_state = [CF]"
SCHEDULERS = {
    "pbs": Scheduler(_QSUB + "select=1:ncpus={threads}:mem={mb}mb", "qstat -f", _PBS_GONE, "qdel"),
    "torque": Scheduler(_QSUB + "nodes=1:ppn={threads},mem={mb}mb", "qstat -f", _PBS_GONE, "qdel"),
    "sge": Scheduler(
        "qsub -terse -V -cwd -N spikeboot -S /bin/sh -j y -o {log} -l h_rt={clock},mem_free={mb}M",
        "qstat -j",
        "do not exist",
        "qdel",
        parallel="-pe smp {threads}",
    ),
    "lsf": Scheduler(
        "bsub -J spikeboot -o {log} -n {threads} -W {minutes} -M {mb}MB "
        "-R 'span[hosts=1] rusage[mem={mb}MB]'",
        "bjobs -noheader -o stat",
        "DONE|EXIT|is not found",
        "bkill",
    ),
    "slurm": Scheduler(
        "sbatch --parsable -J spikeboot -o {log} -c {threads} --mem {mb} -t {minutes}",
        "squeue -h -t all -o %T -j",
        "COMPLETED|FAIL|CANCELLED|TIMEOUT|OUT_OF_MEMORY|DEADLINE|Invalid job id",
        "scancel",
    ),
}


def find_scheduler() -> Scheduler:
    if name := os.environ.get("SPIKEBOOT_SCHEDULER"):
        if name not in SCHEDULERS:
            raise InputError(f"SPIKEBOOT_SCHEDULER is '{name}'. {suggest(name, SCHEDULERS)}")
        return SCHEDULERS[name]
    for program, name in (("sbatch", "slurm"), ("bsub", "lsf"), ("qconf", "sge")):
        if shutil.which(program):
            return SCHEDULERS[name]
    if shutil.which("qsub"):
        return SCHEDULERS["pbs" if "pbs_version" in _answer("qstat", "--version") else "torque"]
    raise InputError("found none of qsub, bsub and sbatch. Run it on the cluster's login node.")


def submit(threads: str, mb: str, minutes: str, jobscript: str) -> str:
    """Give a handle: the scheduler's id, and the name of the job's files."""
    scheduler, name = find_scheduler(), os.urandom(6).hex()
    _LOGS.mkdir(parents=True, exist_ok=True)
    wrapper, status_file = ((_LOGS / f"{name}.{end}").absolute() for end in ("sh", "exit"))
    run, record = shlex.quote(jobscript), shlex.quote(str(status_file))
    wrapper.write_text(f"#!/bin/sh\n/bin/sh {run}\necho $? > {record}\n", encoding="utf-8")
    wrapper.chmod(0o755)
    hours, rest = divmod(int(minutes), 60)
    values = {"threads": threads, "mb": mb, "minutes": minutes, "clock": f"{hours}:{rest:02}:00"}
    values["log"] = str(_LOGS / f"{name}.log")
    template = shlex.split(f"{scheduler.submit} {scheduler.parallel * (int(threads) > 1)}")
    options = shlex.split(os.environ.get("SPIKEBOOT_SUBMIT_OPTIONS", ""))
    command = [*(word.format(**values) for word in template), *options, str(wrapper)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    found = re.search(r"(?:^|Job <)(\d[\w.-]*)", done.stdout, re.MULTILINE)
    if done.returncode or not found:
        raise InputError(f"{shlex.join(command)} was refused: {done.stdout}{done.stderr}".strip())
    return f"{found[1]}+{name}"


def status(handle: str) -> str:
    job, _, name = handle.rpartition("+")
    if outcome := _outcome(name):
        return outcome
    scheduler = find_scheduler()
    if not re.search(scheduler.gone, _answer(*scheduler.ask.split(), job)):
        return "running"
    deadline = time.monotonic() + _SECONDS_FOR_A_SHARED_DISK
    while not (outcome := _outcome(name)) and time.monotonic() < deadline:
        time.sleep(0.5)
    return outcome or "failed"


def cancel(*handles: str) -> str:
    return _answer(find_scheduler().cancel, *(handle.rpartition("+")[0] for handle in handles))


def _outcome(name: str) -> str | None:
    file = _LOGS / f"{name}.exit"
    code = file.read_text(encoding="utf-8").strip() if file.is_file() else ""
    return {"": None, "0": "success"}.get(code, "failed")


def _answer(*command: str) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return done.stdout + done.stderr


def main(action: str, *arguments: str) -> None:
    actions: dict[str, Callable[..., str]] = {"submit": submit, "status": status, "cancel": cancel}
    try:
        print(actions[action](*arguments))
    except (InputError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main(*sys.argv[1:])
