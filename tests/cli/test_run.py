from pathlib import Path

import pytest
from projects import TUNING, small_project
from support import spikeboot

from spikeboot.cli.run import snakemake_command
from spikeboot.errors import InputError
from spikeboot.locations import SNAKEFILE


def passed_on(typed, project=Path("project")):
    command = snakemake_command(project, typed.split())
    return " ".join(command[command.index("--keep-going") + 1 :])


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("tables -n", "tables -n"),
        ("--config seed=2 tables", "tables --config seed=2"),
        ("-q tables --resources mem_mb=9 ingest", "tables ingest -q --resources mem_mb=9"),
        ("--configfile a.yaml b.yml tables", "tables --configfile a.yaml b.yml"),
        ("--forcerun gather_tables -- reach", "reach --forcerun gather_tables"),
        ("--until ingest_recording", "--until ingest_recording"),
    ],
)
def test_a_flag_does_not_swallow_a_target(typed, meant):
    assert passed_on(typed) == meant


def test_profiles_are_found_by_name_and_the_projects_own_come_first(tmp_path):
    assert passed_on("--profile=laptop") == f"--profile {SNAKEFILE.parent / 'profiles/laptop'}"
    (tmp_path / "profiles/slurm").mkdir(parents=True)
    (tmp_path / "profiles/slurm/config.yaml").touch()
    assert passed_on("--profile slurm", tmp_path) == f"--profile {tmp_path / 'profiles/slurm'}"
    assert "all" not in snakemake_command(tmp_path, ["--profile", "slurm"])


@pytest.mark.parametrize("flag", ["--profile", "--workflow-profile"])
def test_a_mistyped_profile_is_an_error(flag):
    with pytest.raises(InputError, match="Did you mean 'slurm'"):
        passed_on(f"{flag} slrum")


def test_a_mistyped_target_is_an_error(tmp_path):
    small_project(tmp_path, {"reach": TUNING})
    assert "Did you mean 'reach'" in spikeboot("run", "raech", "-d", tmp_path, succeeds=False)


def test_the_laptop_profile_runs_with_snakemakes_full_output_on_request(tmp_path):
    small_project(tmp_path, {"reach": TUNING})
    printed = spikeboot("run", "--profile", "laptop", "ingest", "--full-output", "-d", tmp_path)
    assert "Provided resources: mem_mb=" in printed
    assert "rule ingest_recording:" in printed
    assert printed.splitlines()[-1] == f"Results: {tmp_path / 'results'}"
