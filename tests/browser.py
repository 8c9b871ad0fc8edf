"""Runs a script in a page, in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
WATCH = "<script>window.errors = []; onerror = (message) => errors.push(message);</script>"


def evaluate(page, script, scratch):
    """What `script`, a function's body, returns. An error in the page fails the test."""
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium on the PATH")
    probe = f"""<script>
        let value = null;
        try {{ value = (() => {{ {script} }})(); }} catch (error) {{ errors.push(error.stack); }}
        document.documentElement.textContent = `RESULT${{JSON.stringify([value, errors])}}RESULT`;
    </script>"""
    text = page.read_text(encoding="utf-8").replace("</title>", f"</title>{WATCH}", 1)
    copy = scratch / "probed.html"
    copy.write_text(text.replace("</body>", f"{probe}</body>"), encoding="utf-8")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    profile = f"--user-data-dir={scratch / 'profile'}"
    command = [program, *FLAGS, *as_root, profile, "--dump-dom", copy.as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
    value, errors = json.loads(html.unescape(re.search("RESULT(.*)RESULT", done.stdout)[1]))
    assert errors == []
    return value
