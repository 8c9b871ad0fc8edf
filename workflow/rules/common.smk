import shlex
import sys
from pathlib import Path

from spikeboot.config.model import PAPERS
from spikeboot.errors import InputError
from spikeboot.locations import BUNDLE
from spikeboot.pipeline.project import Project, plan_calibration

ENVIRONMENT = str(BUNDLE / "environment.yml")


def or_exit(function, *arguments):
    """Snakemake would wrap the message in a traceback."""
    try:
        return function(*arguments)
    except InputError as error:
        sys.exit(f"error: {error}")


def load_project():
    """Config files are read again, since Snakemake's own loader turns ids like 007 into numbers."""
    files = workflow.config_settings.configfiles
    return Project(files, workflow.config_settings.config if files else config)


def planned(select):
    """An input function that takes files from the user's plan."""
    return lambda wildcards: select(or_exit(project.plan))


def job_inputs(script, *names):
    """An input function for a planned job, identified by its script and the named wildcards."""

    def inputs(wildcards):
        key = (script, *(wildcards[name] for name in names))
        spec, *data = project.plan(wildcards.root).inputs[key]
        return {"spec": spec, "data": data}

    return inputs


def calibration_inputs(wildcards):
    spec, *tables = plan_calibration()
    return {"spec": spec, "data": tables}


def command(script):
    """Unlike `script:`, this is quick to start and works when a path has a space."""
    words = shlex.join([sys.executable, str(BUNDLE / "scripts" / f"{script}.py")])
    return words.replace("{", "{{").replace("}", "}}") + " {input.spec:q} {log:q}"


project = or_exit(load_project)


wildcard_constraints:
    root=r"results(/papers/[a-z]+[0-9]{4}|/examples)?",
    analysis=r"[^/]+",
    recording=r"[^/]+",
    dataset=r"[^/]+",
    experiment=r"\w+",
