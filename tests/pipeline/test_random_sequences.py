"""Seeded sequences of edits, removals, full disks and kills, with what must hold after each.

Runs are made in this process, in the order that the engine keeps. Drawing is slow, so the figures
and the report are stand-ins, which are written in the same way and say what they were made from.
"""

import errno
import os
import random
import re
import runpy
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from unittest.mock import patch

import pytest
from projects import TUNING, running, small_project, write_recording
from support import write_config

from spikeboot import InputError, read_metadata
from spikeboot.files import atomic, read_json, sha256, write_json, write_text
from spikeboot.locations import BUNDLE
from spikeboot.pipeline.cache.receipts import is_current
from spikeboot.pipeline.cache.schedule import Schedule
from spikeboot.pipeline.planning.project import Project, user_config
from spikeboot.pipeline.running import script

QUICK = TUNING | {"resamples": 40}
STEPS = 30
CHANGES_TO_THE_DISK = ("replace", "rename", "unlink", "rmdir", "mkdir")


class Killed(BaseException):
    pass


@contextmanager
def failing(kind, countdown):
    """From that many changes to the disk on, a killed run makes none, and a full disk adds none."""

    def counted(name, usual):
        def change(*arguments, **options):
            nonlocal countdown
            countdown -= 1
            if countdown < 0 and kind == "kill":
                raise Killed
            if countdown < 0 and name == "replace" and str(arguments[0]).endswith(".partial"):
                raise OSError(errno.ENOSPC, "No space left on device")
            return usual(*arguments, **options)

        return change

    with ExitStack() as stack:
        for name in CHANGES_TO_THE_DISK if kind else ():
            stack.enter_context(patch.object(os, name, counted(name, getattr(os, name))))
        yield


def origin(table):
    made = read_metadata(table)
    return [made["seed"], made["settings"]["window"], made["inputs"]]


def draw(spec):
    folder = Path(spec["folder"])
    with atomic(folder / "figures") as scratch:
        for name in ("map.svg", f"seed{spec['seed']}.svg"):
            write_json(scratch / name, origin(folder / "summary.parquet"))


def report(spec):
    tables = [Path(one["folder"], "summary.parquet") for one in spec["analyses"]]
    write_json(Path(spec["path"]), {table.parent.name: origin(table) for table in tables})


@cache
def main_of(name):
    stand_ins = {
        "figures": draw,
        "report": report,
        "recording_figures": lambda spec: write_text(Path(spec["folder"], "overview.svg"), "svg"),
    }
    return stand_ins.get(name) or runpy.run_path(BUNDLE / "scripts" / f"{name}.py")["main"]


def files_under(folder):
    found = (path for path in sorted(Path(folder).rglob("*")) if path.is_file())
    return [path for path in found if ".partial" not in str(path) and "jobs" not in path.parts]


class Lab:
    """A project in the working folder, its user's doings, and the truth about both."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.config = small_project(Path(), {"a": QUICK, "b": QUICK}, ["one"]) | {"seed": 1}
        self.entries = {"one": self.config["recordings"]["one"]}
        self.entries["two"] = write_recording(Path(), "two", seed=2)
        self.sound = {path: path.read_bytes() for path in files_under("raw")}
        self.added, self.edited, self.finished = {}, set(), set()
        self.lost_receipts = False

    def pick(self, *options):
        return self.random.choice(options)

    def is_users(self, path):
        return path in self.added or path.read_bytes() in self.edited

    def results(self, *, shelved=True):
        shelves = {"outdated", "retired", "kept", ".outdated", ".retired"}
        found = (path for path in files_under("results") if not self.is_users(path))
        return [path for path in found if shelved or shelves.isdisjoint(path.parts)]

    def change_a_setting(self):
        name = self.pick(*self.config["analyses"])
        self.config["analyses"][name] = QUICK | {"window": [0, self.pick(0.5, 1)]}
        self.config["seed"] = self.pick(1, 1, 2)

    def change_the_lists(self):
        self.config["analyses"] = dict.fromkeys(self.pick("a", "b", "ab"), QUICK)
        names = self.pick(["one"], ["two"], ["one", "two"])
        self.config["recordings"] = {name: self.entries[name] for name in names}

    def change_a_raw_file(self):
        path = Path("raw", self.pick("one", "two"), "spikes.csv")
        if path.exists():
            path.write_bytes(self.sound[path] + self.pick(b"", b"", b"0,0.5\n", b"3,noon\n"))

    def unplug_or_plug_in(self):
        Path("raw").rename("away") if Path("raw").exists() else Path("away").rename("raw")

    def add_a_file(self):
        if results := self.results():
            name = self.pick("notes", "mine/data", ".hidden") + f"{len(self.added)}.txt"
            path = self.pick(*results).parent / name
            path.parent.mkdir(exist_ok=True)
            self.added[path] = self.random.randbytes(12)
            path.write_bytes(self.added[path])

    def edit_a_result(self):
        if texts := [p for p in self.results() if p.suffix in (".svg", ".tsv", ".html")]:
            path = self.pick(*texts)
            content = path.read_bytes()
            longer = content + self.random.randbytes(8)
            path.write_bytes(self.pick(longer, longer[8:]))  # the second keeps its size
            self.edited.add(path.read_bytes())

    def delete_a_result(self):
        if results := self.results():
            self.pick(*results).unlink()
            self.finished.clear()

    def delete_a_receipt(self):
        if receipts := sorted(Path("results/jobs").rglob("*.json")):
            self.pick(*receipts).unlink()
            self.lost_receipts = True

    def run(self, kind=None):
        """Give the jobs that ran."""
        before, ran, prepared = self.snapshot(), [], False
        with failing(kind, int(self.random.expovariate(1 / 60))), suppress(Killed, OSError):
            project = Project(user_config([], {}), Schedule(Path("results/jobs/runs/test.jobs")))
            schedule = project.schedule
            schedule.wanted = {job.receipt: job for job in schedule.jobs.values()}
            to_run = {n: job for n, job in schedule.jobs.items() if not schedule.was_current(job)}
            try:
                project.prepare(to_run.values())
            except InputError:
                assert not Path("raw").exists()
                assert self.snapshot() == before
                return ran
            prepared, failed = True, set()
            for name, job in to_run.items():
                if job.receipt not in schedule.following(failed):
                    ran.append(name)
                    try:
                        with running(Path(), schedule, name):
                            script.run(main_of(job.script))
                    except SystemExit:
                        failed.add(job.receipt)
        if prepared:
            assert not list(filter(self.is_stale, self.results(shelved=False)))
        return ran

    def snapshot(self):
        return {path: path.read_bytes() for path in files_under("results")}

    def truth(self, analysis):
        raw = [path for name in self.config["recordings"] for path in self.entries[name].values()]
        there = "raw" if Path("raw").exists() else "away"
        inputs = {path: sha256(Path(path.replace("raw", there, 1))) for path in raw}
        return [self.config["seed"], self.config["analyses"][analysis]["window"], inputs]

    def is_stale(self, path):
        """By what the file says of itself, and not by any receipt."""
        analyses = self.config["analyses"]
        if path.name == "report.html":
            return read_json(path) != {name: self.truth(name) for name in analyses}
        if path.name == "ingest.json" and path.parent.name in self.config["recordings"]:
            inputs = read_json(path)["inputs"]
            return not inputs.items() <= self.truth(next(iter(analyses)))[2].items()
        if path.parts[1] != "analyses" or path.suffix not in (".parquet", ".svg"):
            return False
        if path.parts[2] not in analyses:  # without its receipt, it can't be told from a user's
            return any(str(path) in one.read_text() for one in Path("results/jobs").rglob("*.json"))
        made = origin(path) if path.suffix == ".parquet" else read_json(path)
        is_orphan = path.name.startswith("seed") and self.lost_receipts
        return made != self.truth(path.parts[2]) and not is_orphan

    def assert_nothing_is_lost(self, current):
        everything = self.snapshot()
        assert {path: everything.get(path) for path in self.added} == self.added
        assert self.edited <= set(everything.values())
        marks = (p for p in everything if re.fullmatch(r"summary.*parquet|ingest.*json", p.name))
        assert self.finished <= {path.parent.name for path in marks}
        whole = (job for job in current if job.script in ("ingest", "gather"))
        self.finished |= {Path(job.spec["folder"]).name for job in whole}

    def assert_receipts_tell_the_truth(self, current):
        for job in current:
            for path in map(Path, read_json(Path(job.receipt))["sizes"]):
                assert self.is_users(path) or not self.is_stale(path)

    def current_jobs(self):
        schedule = Schedule(Path("results/jobs/runs/test.jobs"))
        Project(user_config([], {}), schedule, alone=False)
        return list(filter(is_current, schedule.jobs.values()))


@pytest.mark.parametrize("seed", range(int(os.environ.get("SPIKEBOOT_SEQUENCES", 6))))
def test_no_file_is_lost_and_nothing_stale_looks_current(tmp_path, monkeypatch, seed):
    monkeypatch.chdir(tmp_path)
    lab = Lab(seed)
    doings = (
        *(lab.change_a_setting, lab.change_the_lists, lab.change_a_raw_file) * 2,
        *(lab.add_a_file, lab.edit_a_result) * 2,
        *(lab.unplug_or_plug_in, lab.delete_a_result, lab.delete_a_receipt),
    )
    for _ in range(STEPS):
        is_away = Path("away").exists()
        lab.pick(*doings, *[lab.unplug_or_plug_in] * (20 * is_away))()
        write_config(Path(), lab.config)
        lab.run(lab.pick(None, "kill", "kill", "full"))
        current = lab.current_jobs()
        lab.assert_nothing_is_lost(current)
        lab.assert_receipts_tell_the_truth(current)

    if Path("away").exists():
        lab.unplug_or_plug_in()
    for path, content in lab.sound.items():
        path.write_bytes(content)
    lab.run()
    lab.assert_nothing_is_lost(lab.current_jobs())
    assert Path("results/report.html").is_file()
    assert lab.run() == []
