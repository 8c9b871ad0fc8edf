"""One of a paper's simulation studies, or a table of our results beside its own."""

from importlib import import_module
from pathlib import Path

import pyarrow as pa

from spikeboot.pipeline.running.script import Spec, run
from spikeboot.resampling.streams import Streams
from spikeboot.tsv import write_tsv


def main(spec: Spec) -> None:
    module = import_module(spec["module"])
    if "results" in spec:
        frame = module.compare(Path(spec["results"]))
    else:
        frame = module.run(Streams(spec["seed"], (spec["module"],)))
    write_tsv(Path(spec["path"]), pa.Table.from_pandas(frame, preserve_index=False))


if __name__ == "__main__":
    run(main)
