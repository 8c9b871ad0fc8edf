"""Every use of what Snakemake doesn't promise to keep.

What decides whether a result is current, or a file safe, is required, and spikeboot stops without
it. What only makes a run quicker or its output shorter is done without.
"""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from types import CodeType
from typing import Any

from spikeboot.errors import InputError
from spikeboot.pipeline.running.postponed import postponing

# Snakemake's words, by which `console` knows its messages. One that is reworded is shown as it is.
STOPPING = ("Terminating processes", "Will exit after")
WORTH_SHOWING = ("Nothing to be done", "Trying to restart", "Waiting at most", *STOPPING)
JOB_FAILED = (
    "CalledProcessError",
    "Exiting because a job",
    "At least one job did not complete",
    "Removing output files of failed job",
)
LOCKED = "Directory cannot be locked"
NO_RULE = "No rule to produce"
SHARED_DISK = "Assuming unrestricted"
LOCKS = Path(".snakemake", "locks")
_USUAL_JOBS_A_SECOND = 100
_REMOVERS = ("jobs.Job.remove_existing_output", "jobs.Job.cleanup", "dag.DAG.clean")
Lock = Callable[[], AbstractContextManager[Any]]


class Engine:
    """The `workflow` object that a Snakefile sees."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.is_main_process: bool = self._required("is_main_process")
        self.is_module = not self._required("modifier.is_main_snakefile")()

    def _required(self, path: str) -> Any:
        try:
            return attrgetter(path)(self._workflow)
        except AttributeError:
            raise _unsupported(path) from None

    def _optional(self, path: str, otherwise: Any) -> Any:
        try:
            return attrgetter(path)(self._workflow)
        except AttributeError:
            return otherwise

    def given_config(self) -> tuple[list[Path], Mapping[str, Any]]:
        """The values of --configfile and --config."""
        files = self._required("config_settings.configfiles")
        return list(files), self._required("config_settings.config")

    def has_prefix(self, path: str) -> bool:
        """Whether a module statement's `prefix` moves this path."""
        return self._required("modifier.path_modifier.replace_prefix")(path, "input") != path

    def is_rule(self, name: str) -> bool:
        return self._required("is_rule")(name)

    def force(self, outputs: Iterable[str]) -> None:
        """Have these files made again, whatever their dates."""
        forced = self._required("dag.forcefiles")
        if not _mentions(self._required("dag.update_needrun.__code__"), "forcefiles"):
            raise _unsupported("dag.forcefiles")
        forced.update(outputs)

    def outputs_to_make(self) -> set[str]:
        """Those of the jobs that Snakemake has decided to run."""
        return {str(file) for job in self._required("dag.needrun_jobs")() for file in job.output}

    def take_over_removal(self, removes: Callable[[str], bool]) -> None:
        """Snakemake deletes outputs, whole folders too, before a job and after one that fails.

        From now on it first offers each path to `removes`, and leaves those that this accepts.
        """
        for remover in _REMOVERS:
            code = _of_snakemake(f"{remover}.__code__")
            if not _mentions(code, "remove") or _mentions(code, "rmtree"):
                raise _unsupported(remover)
        usual = _of_snakemake("io._IOFile.remove")

        async def remove(file: Any, *arguments: Any, **options: Any) -> None:
            if not removes(str(file)):
                await usual(file, *arguments, **options)

        _of_snakemake("io._IOFile").remove = remove

    def around_the_lock(self, wrapper: Callable[[Lock], AbstractContextManager[None]]) -> None:
        """Have a run enter `wrapper(lock)` where it would take its lock.

        Unlike `onstart`, this serves a module too, and a run with no job to do. Call it from an
        input function: there is no lock until the workflow has been read.
        """
        lock = self._required("persistence.lock")
        if not _mentions(self._required("execute.__code__"), "lock"):
            raise _unsupported("persistence.lock")

        @contextmanager
        def wrapped() -> Iterator[None]:
            with wrapper(lock) if self._required("executor_plugin") else lock():
                yield

        self._workflow.persistence.lock = wrapped

    def forget_which_files_exist(self) -> None:
        self._required("iocache.clear")()

    def count_as_complete(self, outputs: Iterable[str]) -> None:
        """Snakemake would make these again if a job that named them had been killed."""
        if unmark := self._optional("persistence._unmark_incomplete", None):
            for path in outputs:
                unmark(path)

    @property
    def user_forces_jobs(self) -> bool:
        return any(self._required(f"dag_settings.{flag}") for flag in ("forcerun", "forceall"))

    @property
    def is_dry_run(self) -> bool:
        return self._required("output_settings.dryrun")

    @property
    def only_touches(self) -> bool:
        return self._required("touch")

    @property
    def runs_jobs_here(self) -> bool:
        return self._optional("local_exec", False)

    @property
    def cores(self) -> int:
        return self._optional("resource_settings.cores", None) or 1

    @property
    def leaves_before_its_jobs(self) -> bool:
        return self._optional("remote_execution_settings.immediate_submit", False)

    def lift_the_default_rate_limit(self) -> None:
        """With any limit, each job leaves a timer that wakes the scheduler until the run ends.

        The default limit is never reached, so it goes. A stricter one stays.
        """
        most = self._optional("scheduler.job_rate_limiter.max_jobs", 0)
        seconds = self._optional("scheduler.job_rate_limiter.timespan", float("inf"))
        if most >= _USUAL_JOBS_A_SECOND * seconds:
            self._workflow.scheduler.job_rate_limiter = None


def import_early() -> None:
    """What every run loads, less the libraries that serve only SLURM's reports and remote files."""
    with postponing("numpy", "pandas", "requests"), suppress(ImportError):
        for module in ("snakemake.cli", "snakemake.report.html_reporter", "smart_open"):
            import_module(module)


def terminal_handler() -> tuple[logging.Logger, logging.Handler] | None:
    """Snakemake's logger, and its handler that prints."""
    logger = getattr(sys.modules.get("snakemake.logging"), "logger", None)
    handlers = [h for h in getattr(logger, "handlers", ()) if h.name == "DefaultStreamHandler"]
    return (logger, handlers[0]) if logger and handlers else None


def _of_snakemake(path: str) -> Any:
    try:
        return attrgetter(path)(sys.modules.get("snakemake"))
    except AttributeError:
        raise _unsupported(path) from None


@cache
def _mentions(code: CodeType, name: str) -> bool:
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return name in code.co_names or any(_mentions(one, name) for one in inner)


def _unsupported(part: str) -> InputError:
    return InputError(
        f"this version of Snakemake has no `{part}`, which spikeboot needs to keep results "
        "safe and up to date. Upgrade spikeboot, or type: pip install 'snakemake==9.27.*'"
    )
