"""What can be shown here of Windows and macOS."""

import ast
import json
import os
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from projects import TUNING, small_project
from support import result

from spikeboot import InputError
from spikeboot.locations import BUNDLE, PACKAGE
from spikeboot.names import file_name, stored_folder
from spikeboot.pipeline.planning.project import user_config
from spikeboot.pipeline.running.launch import has_workers, rule_command

POSIX_ONLY = {"fcntl", "grp", "posix", "pty", "pwd", "resource", "termios", "tty"}
WITHOUT_POSIX = """
import os, signal, socket
for module, names in (
    (os, "fork killpg setsid"), (socket, "send_fds recv_fds"), (signal, "pthread_sigmask")
):
    for name in names.split():
        delattr(module, name)
"""
DEVICES = st.sampled_from(["con", "AUX", "Nul", "com1", "LPT9", "prn", "conf", ""])
IDS = st.tuples(DEVICES, st.text(max_size=4)).map("".join).filter(bool)


def test_no_module_imports_what_only_posix_has():
    for path in (*PACKAGE.rglob("*.py"), *BUNDLE.glob("scripts/*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [getattr(node, "module", None) or one.name for one in node.names]
                assert POSIX_ONLY.isdisjoint(names), path


def test_a_run_needs_neither_fork_nor_workers(tmp_path):
    small_project(tmp_path, {"reach": TUNING}, ["aux"])
    (tmp_path / "sitecustomize.py").write_text(WITHOUT_POSIX)
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONPATH": path, "SPIKEBOOT_WORKERS": "off"}
    command = [sys.executable, "-m", "spikeboot", "run", "tables", "-d", tmp_path]
    subprocess.run(command, env=environment, check=True)
    assert set(result(tmp_path, "reach")["recording"]) == {"aux"}
    assert not [path for path in (tmp_path / "results").rglob("*") if path.stem == "aux"]
    # Snakemake runs a job again when these change, so neither may name the environment.
    records = [json.loads(path.read_text()) for path in tmp_path.glob(".snakemake/metadata/*")]
    assert records
    assert not [one for one in records if sys.executable in str([one["code"], one["params"]])]


@pytest.mark.parametrize("system", ["win32", "darwin"])
def test_other_systems_have_no_workers_and_no_shell_variables(monkeypatch, system):
    monkeypatch.setattr(sys, "platform", system)
    command = rule_command("ingest")
    assert not has_workers()
    assert set(command).isdisjoint("$'&>" if system == "win32" else "$")


@given(IDS, IDS)
@example("nul.1", "day 1.")
@example("aux", "%61ux")
def test_any_id_has_a_file_name_of_its_own_that_windows_allows(one, other):
    for name in map(file_name, (one, other)):
        assert not PureWindowsPath(name).is_reserved()
        assert set(name).isdisjoint('<>:"/\\|?* ')
        assert not name.endswith(".")
    assert (file_name(one) == file_name(other)) == (one == other)


def test_a_folder_that_the_first_release_named_is_still_found(tmp_path):
    (tmp_path / "aux").mkdir()
    assert stored_folder(tmp_path, "aux") == tmp_path / "aux"
    (tmp_path / file_name("aux")).mkdir()
    assert stored_folder(tmp_path, "aux") == tmp_path / "%61ux"


def test_windows_refuses_an_analysis_named_like_a_device(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small_project(Path(), {"con": TUNING})
    assert user_config([], {})
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(InputError, match=r"analyses\.con: Windows"):
        user_config([], {})
