"""Downloads, from a server on loopback."""

import hashlib
import re
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from threading import Thread

import pytest

from spikeboot.calibration.real_trains import DATASETS
from spikeboot.errors import InputError
from spikeboot.files import sha256
from spikeboot.locations import MIRROR
from spikeboot.pipeline.cache.schedule import Schedule
from spikeboot.pipeline.planning import downloads, project
from spikeboot.pipeline.planning.downloads import public_datasets
from spikeboot.pipeline.running import fetching
from spikeboot.pipeline.running.fetching import fetch

CHUNK = fetching._BYTES_AT_ONCE
CONTENT = b"".join(b"%7d\n" % number for number in range(2 * CHUNK))


class Origin(BaseHTTPRequestHandler):
    def do_GET(self):
        asked = self.server.asked
        asked.append(self.path)
        bodies = {"/changed": CONTENT[::-1], "/moved": b"", "/gone": b""}
        status = {"/moved": 302, "/gone": 404}.get(self.path, 200)
        if self.path == "/busy" and len(asked) < 3:
            status = 503
        body = bodies.get(self.path, CONTENT)
        if self.headers["Range"] and self.path != "/no-ranges":
            status, body = 206, body[int(self.headers["Range"][len("bytes=") : -1]) :]
            status = status if body else 416
        self.send_response(status)
        self.send_header("Location", "/whole")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        is_cut = self.path == "/cut" or (self.path == "/no-ranges" and len(asked) == 1)
        self.wfile.write(body[: 2 * CHUNK] if is_cut else body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.delenv(MIRROR, raising=False)
    monkeypatch.setattr(fetching, "_WAIT", lambda state: 0)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Origin) as origin:
        origin.asked = []
        Thread(target=origin.serve_forever, args=(0.01,), daemon=True).start()
        yield origin
        origin.shutdown()


def listed(server, path):
    url = f"http://127.0.0.1:{server.server_port}{path}"
    return {"file": "set/unit.txt", "url": url, "sha256": hashlib.sha256(CONTENT).hexdigest()}


@pytest.mark.parametrize("path", ["/whole", "/moved"])
def test_a_file_is_downloaded_once_and_again_only_if_damaged(server, tmp_path, path):
    for _ in range(2):
        fetch(listed(server, path), tmp_path)
    assert server.asked.count("/whole") == 1
    (tmp_path / "set/unit.txt").write_bytes(b"damaged")
    fetch(listed(server, path), tmp_path)
    assert (tmp_path / "set/unit.txt").read_bytes() == CONTENT


@pytest.mark.parametrize(("path", "message"), [("/changed", "SHA-256"), ("/gone", "404")])
def test_a_failed_download_says_why_and_leaves_nothing(server, tmp_path, path, message):
    with pytest.raises(InputError, match=f"{path}: .*{message}"):
        fetch(listed(server, path), tmp_path)
    assert [file for file in tmp_path.rglob("*") if file.is_file()] == []


@pytest.mark.parametrize(("path", "requests"), [("/busy", 3), ("/no-ranges", 2)])
def test_a_passing_fault_is_tried_again(server, tmp_path, path, requests):
    fetch(listed(server, path), tmp_path)
    assert len(server.asked) == requests
    assert [file.read_bytes() for file in (tmp_path / "set").iterdir()] == [CONTENT]


def test_a_download_goes_on_from_where_it_was_cut_even_in_the_next_run(server, tmp_path):
    with pytest.raises(InputError, match="Try again"):
        fetch(listed(server, "/cut"), tmp_path)
    assert not (tmp_path / "set/unit.txt").exists()
    fetch(listed(server, "/cut"), tmp_path)
    assert len(server.asked) == 8  # an eighth came each time
    assert [file.read_bytes() for file in (tmp_path / "set").iterdir()] == [CONTENT]


def test_a_mirror_is_checked_too_and_the_network_never_asked(server, tmp_path, monkeypatch):
    monkeypatch.setenv(MIRROR, str(tmp_path / "mirror"))
    entry, copy = listed(server, "/whole"), tmp_path / "mirror/set/unit.txt"
    with pytest.raises(InputError, match="not in the mirror"):
        fetch(entry, tmp_path)
    copy.parent.mkdir(parents=True)
    copy.write_bytes(b"another version")
    with pytest.raises(InputError, match="SHA-256"):
        fetch(entry, tmp_path)
    copy.write_bytes(CONTENT)
    fetch(entry, tmp_path)
    assert (tmp_path / "set/unit.txt").read_bytes() == CONTENT
    assert server.asked == []


def test_a_mistyped_data_set_is_refused_with_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'pouzat-locust'"):
        public_datasets([Path("raw/a.csv"), Path("results/downloads/pouzat-locusts/a.txt")])


def test_every_listed_file_is_pinned_credited_and_has_its_checksum(data):
    for rows in downloads._listing().values():
        assert len({(row["licence"], row["credit"], row["description"]) for row in rows}) == 1
        for row in rows:
            assert all(row.values())
            assert re.fullmatch(r"https://\S+/[0-9a-f]{40}/\S+", row["url"])
            assert sha256(data / row["file"]) == row["sha256"]


def test_calibration_on_real_trains_waits_for_their_downloads(tmp_path, monkeypatch):
    cases = "spikeboot.calibration.cases"
    families = [cases, f"{cases}.glm", f"{cases}.real_glm"]
    monkeypatch.setattr(project, "submodules", lambda package: families)
    schedule = Schedule(tmp_path / "jobs")
    project.Project(None, schedule).plan_for("calibrate", None)
    assert schedule.jobs["calibrate/glm"].inputs == []
    awaited = schedule.jobs["calibrate/real_glm"].after
    assert list(awaited) == [schedule.jobs[f"download/{name}"].receipt for name in DATASETS]
