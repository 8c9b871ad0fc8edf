"""One analysis of one recording, or its rows that pool all its recordings."""

from pathlib import Path

import pandas as pd
import pyarrow as pa

from spikeboot.analyses.job import Job, PooledJob
from spikeboot.analyses.registry import method_module, parse_settings
from spikeboot.io.parquet import read_table
from spikeboot.io.recording import Recording
from spikeboot.pipeline.parts import provenance, write_part
from spikeboot.pipeline.script import Spec, run


def summary_of(*parts: str) -> pd.DataFrame:
    tables = [read_table(Path(part) / "summary.parquet") for part in parts]
    return pa.concat_tables(tables).drop_columns("serial").to_pandas()


def main(spec: Spec) -> None:
    settings = parse_settings(spec["settings"])
    method, folder = method_module(settings.method, "run"), Path(spec["folder"])
    if "parts" in spec:
        recordings = [Recording.open(path) for path in spec["recordings"].values()]
        pooled = PooledJob(recordings, settings, spec["seed"], summary_of(*spec["parts"]))
        with write_part(folder, None, provenance(spec, spec["recordings"])) as results:
            method.pool(pooled, results)
        return
    recording = Recording.open(spec["recording"])
    job = Job(recording, settings, spec["seed"], lambda name: summary_of(spec["upstream"][name]))
    metadata = provenance(spec, {recording.name: spec["recording"]})
    with write_part(folder, recording.name, metadata) as results:
        method.analyse(job, results)


if __name__ == "__main__":
    run(main)
