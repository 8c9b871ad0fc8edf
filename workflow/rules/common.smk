import atexit
import os
import sys

from snakemake.logging import logger

from spikeboot.errors import InputError, suggest
from spikeboot.files import remove
from spikeboot.locations import BUNDLE
from spikeboot.pipeline import housekeeping, resources, workers
from spikeboot.pipeline.captions import Captions
from spikeboot.pipeline.console import Console
from spikeboot.pipeline.schedule import RESULTS, RUN_VARIABLE
from spikeboot.pipeline.schedule import FrozenSchedule, job_name, new_schedule

ENVIRONMENT = str(BUNDLE / "environment.yml")
IS_MODULE = not workflow.modifier.is_main_snakefile()
OUTPUT = os.environ.pop("SPIKEBOOT_OUTPUT", None)

# Kept out of the rules' text, where a moved environment would count as changed code.
os.environ.update(SPIKEBOOT_PYTHON=sys.executable)


def or_exit(function, *arguments):
    """Snakemake would wrap the message in a traceback."""
    try:
        return function(*arguments)
    except (InputError, OSError) as error:
        sys.exit(f"error: {error}")


def load_project():
    """Config files are read again, since Snakemake's own loader turns ids like 007 into numbers."""
    from spikeboot.pipeline.project import Project, user_config

    if workflow.modifier.path_modifier.replace_prefix(RESULTS, "input") != RESULTS:
        raise InputError("spikeboot's results are under results/. Remove the module's `prefix`.")
    housekeeping.recover()
    if not workflow.remote_execution_settings or (
        not workflow.remote_execution_settings.immediate_submit
    ):
        atexit.register(remove, schedule.path.absolute())
    given = workflow.config_settings
    files, overrides = ([], config) if IS_MODULE else (given.configfiles, given.config)
    return Project(user_config(files, overrides or ({} if files else config)), schedule)


def install_console():
    """`spikeboot run` asks for this; plain Snakemake keeps its own output."""
    terminal = [handler for handler in logger.handlers if handler.name == "DefaultStreamHandler"]
    if OUTPUT and terminal:
        console = Console(schedule, project.targets, terminal[0], full=OUTPUT == "full")
        console.install(logger, dry=workflow.output_settings.dryrun)


def clear_the_way():
    """Runs once Snakemake holds the lock and has jobs to do, so never in a dry run."""
    housekeeping.claim(schedule, local=workflow.local_exec)
    if not workflow.touch:
        project.retire_unlisted()
        housekeeping.withdraw(schedule)
    if workflow.local_exec:
        workers.start()
    # With any limit on the rate of jobs, each job leaves a timer that wakes the scheduler every
    # second until the run ends. The default limit is never reached, so it goes; a stricter stays.
    limit = workflow.scheduler.job_rate_limiter
    if limit and limit.max_jobs >= 100 * limit.timespan:
        workflow.scheduler.job_rate_limiter = None


def planned(select):
    """An input function that takes files from the user's plan."""
    return lambda wildcards: select(or_exit(project.plan))


def planned_job(script, wildcards):
    name = job_name(script, dict(wildcards.items()))
    if project is None:
        return schedule.job(name)
    if name not in schedule.jobs:
        or_exit(project.plan_for, script, wildcards.get("root"))
    if name not in schedule.jobs:
        sys.exit(f"error: the config asks for no job '{name}'. {suggest(name, schedule.jobs)}")
    return schedule.jobs[name]


def job_inputs(script):
    """An input function. It has receipts, not dates, decide whether Snakemake runs the job."""

    def inputs(wildcards):
        job = planned_job(script, wildcards)
        if project is None:
            return job.inputs
        schedule.wanted[job.receipt] = job
        if not schedule.was_current(job):
            workflow.dag.forcefiles.update(job.outputs)
        elif not (workflow.dag_settings.forcerun or workflow.dag_settings.forceall):
            return ancient(job.inputs)
        return job.inputs

    return inputs


def memory(script):
    return lambda wildcards, attempt: resources.memory_mb(planned_job(script, wildcards), attempt)


def minutes(script):
    return lambda wildcards, attempt: resources.minutes(planned_job(script, wildcards), attempt)


def cluster_group(name):
    """Groups take most of a large dry run's time, and the brief output doesn't show them."""
    return None if OUTPUT == "brief" and workflow.output_settings.dryrun else name


def group_if_short(wildcards):
    is_short = resources.is_short(planned_job("resample", wildcards))
    return cluster_group("recording") if is_short else None


def captions(wildcards, output):
    return Captions(output[0])


def in_study(wildcards, name):
    """A category of `snakemake --report`, led by its paper or `examples` if it has one."""
    return name if wildcards.root == RESULTS else f"{os.path.basename(wildcards.root)}: {name}"


def category(wildcards):
    return in_study(wildcards, wildcards.get("analysis", "paper"))


def recording_category(wildcards):
    return in_study(wildcards, f"recording {wildcards.recording}")


def reported_figures(folder, category=category):
    return report(
        directory(folder),
        patterns=["{figure}.png"],
        caption="../report/figure.rst",
        category=category,
        subcategory="Figures",
        labels={"figure": "{figure}"},
    )


def command(script):
    """Unlike `script:`, this is quick to start and works when a path has a space."""
    launch = '"$SPIKEBOOT_PYTHON" -P -m spikeboot.pipeline.launch'
    return f"{launch} {script} {{log:q}} {{wildcards:q}}"


if workflow.is_main_process:
    schedule = or_exit(new_schedule)
    project = or_exit(load_project)
    install_console()
else:
    schedule, project = or_exit(FrozenSchedule), None


envvars:
    RUN_VARIABLE,


onstart:
    clear_the_way()


wildcard_constraints:
    root=r"results(/papers/[a-z]+[0-9]{4}|/examples)?",
    analysis=r"[^/]+",
    recording=r"[^/]+",
    shard=r"[^/]+",
    dataset=r"[^/]+",
    experiment=r"\w+",
