"""How a rule's script starts and fails: `script.py LOG NAME=VALUE,...`, with its wildcards."""

import re
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import unquote

from spikeboot.errors import InputError
from spikeboot.files import Written, explained
from spikeboot.pipeline.cache import shelves
from spikeboot.pipeline.cache.code_hash import edited_since
from spikeboot.pipeline.cache.raw_files import replaced_since
from spikeboot.pipeline.cache.receipts import (
    PlannedJob,
    Spec,
    files_of,
    read_receipt,
    write_receipt,
)
from spikeboot.pipeline.cache.schedule import FrozenSchedule, job_name

__all__ = ["FINISHED", "Spec", "report_fault", "run"]

FINISHED = "finished in"


def run(main: Callable[[Spec], None]) -> None:
    """A fault in the input is one message. Only a fault in spikeboot leaves a traceback."""
    script, log, *words = sys.argv
    wildcards = dict(re.findall(r"(\w+)=([^,]*)", "".join(words)))
    started, cpu_before, spec = time.perf_counter(), time.process_time(), {}
    try:
        schedule = FrozenSchedule()
        job = schedule.job(job_name(Path(script).stem, wildcards))
        spec, code = job.spec, schedule.code_of(job)
        doubtful = _rests_on_doubt(job) or edited_since(code)
        with _replacing(job) as written:
            main(spec)
            doubtful = doubtful or edited_since(code) or replaced_since(job.raw)
            Path(log).write_text(f"{FINISHED} {time.perf_counter() - started:.2f} s\n", "utf-8")
            cpu_seconds = round(time.process_time() - cpu_before, 3)
            write_receipt(job, written, cpu_seconds=cpu_seconds, doubtful=doubtful)
    except (InputError, OSError, MemoryError) as error:
        _report(log, f"error{_place(spec)}: {_explained(error)}")
        sys.exit(1)
    except Exception:
        report_fault(log, _place(spec))
        sys.exit(1)


def report_fault(log: str, place: str = "") -> None:
    """The exception that is being handled."""
    advice = "This is a fault in spikeboot, or in its installation. Please report it."
    _report(log, f"error{place}:\n{traceback.format_exc()}{advice}")


@contextmanager
def _replacing(job: PlannedJob) -> Iterator[dict[Path, Written]]:
    """The last result waits on a shelf, where it can't pass for this one, until this is whole."""
    shelves.announce_kept(shelves.set_aside(job))
    earlier = files_of(job.receipt)
    try:
        with shelves.recording_writes(job) as written:
            yield written
    except BaseException:
        with suppress(OSError):
            shelves.announce_kept(shelves.set_aside(job))
        raise
    shelves.discard_shelved(earlier)


def _rests_on_doubt(job: PlannedJob) -> bool:
    """Whether a result that it reads was made while its code or raw files were being changed."""
    doubtful = False
    for receipt, digest in job.after.items():
        found = read_receipt(receipt)
        if found.get("digest") != digest:
            raise InputError(
                f"a result that it reads is out of date ({receipt}). "
                "Run again, without flags that skip jobs, such as --touch or --allowed-rules."
            )
        doubtful |= found.get("doubtful", False)
    return doubtful


def _place(spec: Spec) -> str:
    names = {key: spec[key] for key in ("analysis", "recording") if key in spec}
    if "recording" in names and "sources" not in spec:  # after ingest, it is the folder
        names["recording"] = unquote(Path(names["recording"]).name)
    return " in " + ", ".join(f"{key} '{name}'" for key, name in names.items()) if names else ""


def _explained(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory. Split the analysis with `shards`, or run fewer jobs at once (-c 1)."
    return explained(error)


def _report(log: str, message: str) -> None:
    print(message, file=sys.stderr)
    with suppress(OSError):  # the disk may be full
        Path(log).write_text(f"{message}\n", encoding="utf-8")
