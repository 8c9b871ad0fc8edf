"""Helpers that many test files share."""

import subprocess
import sys

import pandas as pd
import yaml

from spikeboot.ingest.assemble import ingest
from spikeboot.ingest.settings import RecordingSources
from spikeboot.recording.model import Recording


def write_config(project, config):
    (project / "config").mkdir(parents=True, exist_ok=True)
    text = config if isinstance(config, str) else yaml.safe_dump(config, sort_keys=False)
    (project / "config" / "config.yaml").write_text(text, encoding="utf-8")


def spikeboot(*arguments, succeeds=True):
    """Run the command, and give all that it printed."""
    command = [sys.executable, "-m", "spikeboot", *map(str, arguments)]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert (done.returncode == 0) == succeeds, done.stdout
    return done.stdout


def run_workflow(project, config, *targets):
    write_config(project, config)
    return spikeboot("run", *targets, "-d", project)


def result(project, analysis, table="summary"):
    return pd.read_parquet(project / "results" / "analyses" / analysis / f"{table}.parquet")


def ingested(folder, **sources):
    """Ingest sources, given as in a config, without the workflow."""
    ingest("recording", RecordingSources.model_validate(sources), folder / "ingested")
    return Recording.open(folder / "ingested")
