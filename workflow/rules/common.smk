import shlex
import sys
from pathlib import Path

from spikeboot.config.model import PAPERS
from spikeboot.errors import InputError
from spikeboot.locations import BUNDLE
from spikeboot.pipeline.captions import Captions
from spikeboot.pipeline.project import Project, plan_calibration, plan_papers_page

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


def papers_page_inputs(wildcards):
    spec, *figures = plan_papers_page()
    return {"spec": spec, "data": figures}


def captions(wildcards, output):
    return Captions(output[0])


def category(wildcards):
    """In `snakemake --report`: the analysis, after its paper or `examples` if it has one."""
    study = wildcards.root.split("/")[1:][-1:]
    return ": ".join([*study, wildcards.get("analysis", "paper")])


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
    words = shlex.join([sys.executable, str(BUNDLE / "scripts" / f"{script}.py")])
    return words.replace("{", "{{").replace("}", "}}") + " {input.spec:q} {log:q}"


project = or_exit(load_project)


wildcard_constraints:
    root=r"results(/papers/[a-z]+[0-9]{4}|/examples)?",
    analysis=r"[^/]+",
    recording=r"[^/]+",
    dataset=r"[^/]+",
    experiment=r"\w+",
