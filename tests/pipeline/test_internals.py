"""Each of Snakemake's internals, as it is and as a later version might lack it."""

import ast
import logging
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import snakemake.api
import snakemake.jobs
import snakemake.logging
from projects import TUNING, small_project
from support import result

from spikeboot import InputError
from spikeboot.locations import BUNDLE, PACKAGE, SNAKEFILE
from spikeboot.pipeline.engine import internals
from spikeboot.pipeline.engine.internals import Engine, terminal_handler

PROBE = """

from contextlib import contextmanager
from spikeboot.pipeline.engine import internals

engine, seen = internals.Engine(workflow), {}

def removes(path):
    seen.setdefault("offered", []).append(path)
    return True

engine.take_over_removal(removes)

@contextmanager
def wrapper(lock):
    seen["early"] = not any(internals.LOCKS.glob("*.lock"))
    with lock():
        seen["making"] = engine.outputs_to_make()
        engine.forget_which_files_exist()
        yield

def forcing(wildcards):
    engine.force(["made.txt"])
    engine.around_the_lock(wrapper)
    engine.count_as_complete(["made.txt"])
    return []

rule make:
    input: forcing
    output: "made.txt"
    shell: "echo 1 >> made.txt"

onstart:
    before = workflow.scheduler.job_rate_limiter
    engine.lift_the_default_rate_limit()
    seen.update(
        main=engine.is_main_process, module=engine.is_module, rule=engine.is_rule("make"),
        config=engine.given_config()[1], prefix=engine.has_prefix("results"),
        forces=engine.user_forces_jobs, touches=engine.only_touches, here=engine.runs_jobs_here,
        lifted=bool(before) and workflow.scheduler.job_rate_limiter is None,
        locks=any(internals.LOCKS.glob("*.lock")), terminal=bool(internals.terminal_handler()),
        dry=engine.is_dry_run, unmarks=hasattr(workflow.persistence, "_unmark_incomplete"),
        leaves=workflow.remote_execution_settings.immediate_submit,
    )

onsuccess:
    print("seen", seen)
"""


def test_todays_snakemake_has_them_all(tmp_path):
    (tmp_path / "Snakefile").write_text(PROBE)
    (tmp_path / "made.txt").write_text("old")
    command = [sys.executable, "-m", "snakemake", "-c1", "--config", "seed=2"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    true = dict.fromkeys(["main", "rule", "here", "lifted", "locks", "terminal"], True)
    true |= {"early": True, "unmarks": True, "making": {"made.txt"}, "offered": ["made.txt"]}
    false = dict.fromkeys(["module", "prefix", "forces", "touches", "dry", "leaves"], False)
    assert ast.literal_eval(done.stdout.partition("seen ")[2]) == true | false | {
        "config": {"seed": 2}
    }
    assert (tmp_path / "made.txt").read_text() == "old1\n"


def test_its_messages_are_worded_as_we_expect():
    files = Path(snakemake.__file__).parent.rglob("*.py")
    source = "".join(path.read_text(encoding="utf-8") for path in files)
    single = (internals.LOCKED, internals.NO_RULE, internals.SHARED_DISK)
    phrases = (*internals.WORTH_SHOWING, *internals.JOB_FAILED, *single)
    assert [phrase for phrase in phrases if phrase not in source] == []


@pytest.fixture
def bare():
    modifier = SimpleNamespace(is_main_snakefile=lambda: True)
    return Engine(SimpleNamespace(is_main_process=True, modifier=modifier))


@pytest.mark.parametrize(
    "use",
    [
        lambda engine: Engine(SimpleNamespace()),
        lambda engine: engine.given_config(),
        lambda engine: engine.has_prefix("results"),
        lambda engine: engine.is_rule("all"),
        lambda engine: engine.force(["a"]),
        lambda engine: engine.user_forces_jobs,
        lambda engine: engine.only_touches,
        lambda engine: engine.is_dry_run,
        lambda engine: engine.outputs_to_make(),
        lambda engine: engine.forget_which_files_exist(),
        lambda engine: engine.around_the_lock(None),
    ],
)
def test_it_stops_without_what_decides_results(bare, use):
    with pytest.raises(InputError, match="this version of Snakemake has no `"):
        use(bare)


@pytest.mark.parametrize("remover", ["remove_existing_output", "cleanup"])
def test_it_stops_if_snakemake_deletes_outputs_in_another_way(bare, monkeypatch, remover):
    monkeypatch.setattr(snakemake.jobs.Job, remover, lambda job: shutil.rmtree(job.output))
    with pytest.raises(InputError, match=f"has no `jobs.Job.{remover}`"):
        bare.take_over_removal(None)


def test_it_does_without_the_rest(bare, monkeypatch):
    bare.lift_the_default_rate_limit()
    bare.count_as_complete(["a"])
    assert not (bare.runs_jobs_here or bare.leaves_before_its_jobs)
    monkeypatch.setattr(snakemake.logging, "logger", logging.Logger("bare"))
    assert terminal_handler() is None


def test_a_snakemake_that_ignores_forced_files_serves_no_stale_result(tmp_path):
    small_project(tmp_path, {"reach": TUNING})
    later = (
        "import snakemake.api, snakemake.cli, snakemake.dag as dag\n"
        "usual = dag.DAG.update_needrun\n"
        "dag.DAG.update_needrun = lambda *args, **keys: usual(*args, **keys)\n"
        "snakemake.cli.main()"
    )
    command = [sys.executable, "-c", later, "-s", SNAKEFILE, "-c1", "tables"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode and "has no `dag.forcefiles`" in done.stderr
    with pytest.raises(FileNotFoundError):
        result(tmp_path, "reach")


def test_no_other_file_touches_them():
    files = [*PACKAGE.rglob("*.py"), *BUNDLE.glob("workflow/rules/*"), SNAKEFILE]
    touching = r"\bworkflow\.(?!rst)\w|[\"']\.snakemake\b|[\"']snakemake\."
    found = [path.name for path in files if re.search(touching, path.read_text(encoding="utf-8"))]
    assert found == ["internals.py"]
