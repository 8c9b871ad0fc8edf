"""Measure one family's calibration cases."""

from importlib import import_module
from pathlib import Path

import pandas as pd
import pyarrow as pa

from spikeboot.calibration.measure import measure
from spikeboot.pipeline.running.script import Spec, run
from spikeboot.recording.parquet import write_table


def main(spec: Spec) -> None:
    table = pd.concat(measure(case) for case in import_module(spec["module"]).CASES)
    write_table(Path(spec["path"]), pa.Table.from_pandas(table, preserve_index=False), {})


if __name__ == "__main__":
    run(main)
