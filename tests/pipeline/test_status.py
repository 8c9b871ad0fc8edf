"""The display of a run's progress, on a clock that the test sets."""

import io
import os
import re
import subprocess
import sys
from contextlib import suppress
from types import SimpleNamespace

import pytest
from projects import TUNING, small_project

from spikeboot.pipeline.engine import status
from spikeboot.pipeline.planning.costs import duration


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(status, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


@pytest.mark.parametrize(("slower", "left"), [(1, "10 min"), (3, "30 min")])
def test_the_time_left_follows_the_pace_of_two_cores(clock, capsys, slower, left):
    shown = status.Status(dict.fromkeys(map(str, range(40)), 60.0))
    for pair in range(10):
        keys = [str(2 * pair), str(2 * pair + 1)]
        for key in keys:
            shown.start(key, "job", 60.0)
        clock.now += 60 * slower
        for key in keys:
            shown.finish(key)
    shown.say("done", with_time_left=True)
    shown.close()
    assert capsys.readouterr() == (f"done; about {left} left\n", "")


def test_a_terminal_gets_one_line_with_what_is_running(clock, capsys, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    shown = status.Status({"a": 100.0, "b": 100.0})
    shown.start("a", "resample_shard: glm", 100.0)
    clock.now = 50
    shown.redraw()
    shown.say("done", with_time_left=True)
    shown.close()
    assert " 25% " in terminal.getvalue()
    assert "about 2 min left | resample_shard: glm" in terminal.getvalue()
    assert "\n" not in terminal.getvalue()
    assert capsys.readouterr().out == "done\n"


def test_durations_are_coarse():
    assert list(map(duration, [0.1, 7.4, 23, 58, 600, 9000])) == [
        "1 s",
        "7 s",
        "25 s",
        "1 min",
        "10 min",
        "2.5 h",
    ]


@pytest.mark.skipif(sys.platform == "win32", reason="it has no pseudo-terminals")
def test_a_run_on_a_real_terminal_shows_its_progress_and_leaves_only_its_lines(tmp_path):
    import termios

    small_project(tmp_path, {"a": TUNING | {"resamples": 200_000}})
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 120))
    command = [sys.executable, "-m", "spikeboot", "run", "tables", "-d", tmp_path, "-c1"]
    run = subprocess.Popen(command, stdout=theirs, stderr=theirs)
    with run, os.fdopen(ours, "rb") as screen:
        os.close(theirs)
        written = b""
        with suppress(OSError):  # how Linux says that the other end has closed
            while part := screen.read1():
                written += part
    assert run.returncode == 0
    assert re.search(r"\d+% \|.{20}\| about \d+ s left \| \w+_recording", written.decode())
    left_on_screen = [line.rpartition("\r")[2] for line in written.decode().split("\r\n")]
    assert any(re.match(r"\[\d+/\d+\] resample_recording: a", line) for line in left_on_screen)
    assert not [line for line in left_on_screen if "% |" in line]
