"""One recording's raw files to Parquet."""

from pathlib import Path

from spikeboot.ingest.assemble import ingest
from spikeboot.ingest.settings import RecordingSources
from spikeboot.pipeline.running.script import Spec, run


def main(spec: Spec) -> None:
    sources = RecordingSources.model_validate(spec["sources"])
    ingest(spec["recording"], sources, Path(spec["folder"]))


if __name__ == "__main__":
    run(main)
