"""Join the families' calibration tables, and draw them."""

from pathlib import Path

import pandas as pd
import pyarrow as pa

from spikeboot.calibration.plot import draw
from spikeboot.pipeline.running.script import Spec, run
from spikeboot.plotting.figure_set import figure_set
from spikeboot.plotting.settings import FigureSettings
from spikeboot.recording.parquet import read_table
from spikeboot.tsv import write_tsv


def main(spec: Spec) -> None:
    folder = Path(spec["folder"])
    table = pd.concat(read_table(Path(path)).to_pandas() for path in spec["tables"]).round(4)
    write_tsv(folder / "calibration.tsv", pa.Table.from_pandas(table, preserve_index=False))
    with figure_set(folder / "figures", FigureSettings(), simulated=False) as figures:
        draw(table, figures)


if __name__ == "__main__":
    run(main)
