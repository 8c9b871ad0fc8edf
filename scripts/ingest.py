"""One recording's raw files to Parquet."""

from pathlib import Path

from spikeboot.io.ingest import ingest
from spikeboot.io.sources import RecordingSources
from spikeboot.pipeline.script import Spec, run


def main(spec: Spec) -> None:
    sources = RecordingSources.model_validate(spec["sources"])
    ingest(spec["recording"], sources, Path(spec["folder"]))


if __name__ == "__main__":
    run(main)
