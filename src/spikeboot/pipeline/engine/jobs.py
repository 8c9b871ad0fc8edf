"""What the rules ask of the package: each job's inputs, needs and command, and a run's start."""

import atexit
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from spikeboot.errors import InputError, suggest
from spikeboot.files import remove
from spikeboot.locations import BUNDLE, RESULTS
from spikeboot.pipeline.cache import shelves
from spikeboot.pipeline.cache.receipts import PlannedJob
from spikeboot.pipeline.cache.schedule import (
    RUN_VARIABLE,
    FrozenSchedule,
    job_name,
    new_schedule,
)
from spikeboot.pipeline.engine import interrupts
from spikeboot.pipeline.engine.console import Console
from spikeboot.pipeline.engine.internals import LOCKS, Engine, Lock, terminal_handler
from spikeboot.pipeline.engine.interrupts import plainly
from spikeboot.pipeline.planning import resources
from spikeboot.pipeline.running import launch, workers

if TYPE_CHECKING:
    from spikeboot.pipeline.planning.plan import Plan
    from spikeboot.pipeline.planning.project import Project

Wildcards = Mapping[str, str]
Files = Callable[[Wildcards], list[str]]


class Jobs:
    """A rule names its script, and gets what the plan holds for its wildcards.

    The run's first process plans. Those that a cluster starts have no `project`, and read its plan.
    """

    environment = str(BUNDLE / "environment.yml")
    """Snakemake's linter asks each rule for one. Jobs run in Snakemake's own all the same."""
    variable = RUN_VARIABLE

    def __init__(
        self, workflow: Any, config: Mapping[str, Any], ancient: Callable[[list[str]], list[str]]
    ) -> None:
        """`ancient` is Snakemake's, which has it ignore files' dates."""
        self._ancient = ancient
        self._output = os.environ.pop("SPIKEBOOT_OUTPUT", None)
        os.environ.update(SPIKEBOOT_PYTHON=sys.executable)  # for the generic profile
        self._makers: dict[str, PlannedJob] = {}
        self._scripts: set[str] = set()
        self._is_wrapped = self._is_running = False
        self._project: Project | None = None
        with plainly():
            self._engine = Engine(workflow)
            self._engine.take_over_removal(self._removes)
            if self._engine.is_main_process:
                self._project = self._load_project(config)
                self._install_console(self._project)
            else:
                self._frozen = FrozenSchedule()

    def _load_project(self, config: Mapping[str, Any]) -> "Project":
        """Config files are read again, since Snakemake's loader turns ids like 007 into numbers."""
        from spikeboot.pipeline.cache.runs import claim
        from spikeboot.pipeline.planning.project import Project, user_config

        engine, schedule = self._engine, new_schedule()
        if engine.has_prefix(RESULTS):
            raise InputError(
                "spikeboot's results are under results/. Remove the module's `prefix`."
            )
        files, overrides = ([], config) if engine.is_module else engine.given_config()
        given = user_config(files, overrides or ({} if files else config))
        self._claim = claim(schedule.path, LOCKS)
        self._is_alone = self._claim.is_alone
        if not engine.leaves_before_its_jobs:
            atexit.register(remove, schedule.path.absolute())
        return Project(given, schedule, alone=self._is_alone, dry=engine.is_dry_run)

    def _install_console(self, project: "Project") -> None:
        """`spikeboot run` asks for this; plain Snakemake keeps its own output."""
        if self._output and (found := terminal_handler()):
            logger, terminal = found
            full = self._output == "full"
            console = Console(project.schedule, project.targets, terminal, full=full)
            console.install(logger, dry=self._engine.is_dry_run)

    def _removes(self, output: str) -> bool:
        """Snakemake wants an output gone. In a run, receipts and shelves see to that."""
        job = self._makers.get(output)
        if job and self._project and not self._is_running:
            shelves.discard_result(job)
        return job is not None

    @contextmanager
    def _run(self, lock: Lock) -> Iterator[None]:
        """All of a run from the taking of its lock, once Snakemake knows which jobs to do."""
        assert self._project
        engine, self._is_running = self._engine, True
        interrupts.unwind_from_now_on()
        with ExitStack() as stack:
            with plainly():
                if not engine.is_dry_run:
                    stack.enter_context(self._claim.locking(local=engine.runs_jobs_here))
                stack.enter_context(lock())
                if not engine.only_touches:
                    outputs = engine.outputs_to_make() & self._makers.keys()
                    to_run = [self._makers[path] for path in outputs]
                    self._scripts = {job.script for job in to_run}
                    alone = self._claim.is_alone
                    self._project.prepare(to_run, alone=alone, retire=not engine.is_module)
                    engine.forget_which_files_exist()
            yield

    def start(self) -> None:
        """Runs once Snakemake holds the lock and has jobs to do, so never in a dry run."""
        if self._engine.runs_jobs_here:
            methods = self._project.methods if self._project else ()
            workers.start(self._scripts, methods, self._engine.cores)
        self._engine.lift_the_default_rate_limit()

    def analyses(self) -> Iterator[tuple[str, list[str]]]:
        """Each analysis is a target: its name, and its files."""
        for name in self._project.analyses if self._project else ():
            with plainly():
                if self._engine.is_rule(name) and not self._engine.is_module:
                    raise InputError(
                        f"analyses: '{name}' is the name of a rule. Choose another name."
                    )
            yield name, [*self._plan().tables(name), *self._plan().figures(name)]

    def papers(self) -> tuple[str, ...]:
        return self._project.papers if self._project else ()

    def _plan(self) -> "Plan":
        assert self._project
        with plainly():
            return self._project.plan()

    def planned(self, select: Callable[["Plan"], list[str]]) -> Files:
        """An input function that takes files from the user's plan."""
        return lambda wildcards: select(self._plan())

    def _job(self, script: str, wildcards: Wildcards) -> PlannedJob:
        name = job_name(script, dict(wildcards.items()))
        if self._project is None:
            return self._frozen.job(name)
        known = self._project.schedule.jobs
        with plainly():
            if name not in known:
                self._project.plan_for(script, wildcards.get("root"))
            if name not in known:
                raise InputError(f"the config asks for no job '{name}'. {suggest(name, known)}")
        return known[name]

    def inputs(self, script: str) -> Files:
        """An input function. It has receipts, not dates, decide whether Snakemake runs the job."""

        def files(wildcards: Wildcards) -> list[str]:
            job = self._job(script, wildcards)
            self._makers |= dict.fromkeys(job.outputs, job)
            if self._project is None:
                return job.inputs
            schedule = self._project.schedule
            schedule.wanted[job.receipt] = job
            with plainly():
                if not self._is_wrapped:
                    self._engine.around_the_lock(self._run)
                    self._is_wrapped = True
                if not schedule.was_current(job):
                    self._engine.force(job.outputs)
                    return job.inputs
                if self._is_alone and not self._engine.is_dry_run:
                    self._engine.count_as_complete(job.outputs)
                return job.inputs if self._engine.user_forces_jobs else self._ancient(job.inputs)

        return files

    def memory(self, script: str) -> Callable[[Wildcards, int], int]:
        return lambda wildcards, attempt: resources.memory_mb(self._job(script, wildcards), attempt)

    def minutes(self, script: str) -> Callable[[Wildcards, int], int]:
        return lambda wildcards, attempt: resources.minutes(self._job(script, wildcards), attempt)

    def group(self, name: str) -> str | None:
        """Groups take most of a large dry run's time, and the brief output doesn't show them."""
        return None if self._output == "brief" and self._engine.is_dry_run else name

    def group_if_short(self, name: str) -> Callable[[Wildcards], str | None]:
        def group(wildcards: Wildcards) -> str | None:
            is_short = resources.is_short(self._job("resample", wildcards))
            return self.group(name) if is_short else None

        return group

    @staticmethod
    def starter(wildcards: Wildcards, threads: int) -> list[str]:
        """A param. Snakemake keeps no record of one that takes `threads`, so a moved environment
        is no reason to run again, and it needn't import pandas to write that record."""
        return launch.starter()

    @staticmethod
    def command(script: str) -> str:
        return launch.rule_command(script)
