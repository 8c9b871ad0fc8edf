"""Join one analysis's parts, with the audit's verdicts and q-values."""

from pathlib import Path

import pyarrow as pa

from spikeboot.analyses.chaining.choice import choice_of
from spikeboot.analyses.chaining.circularity import mark_circular
from spikeboot.analyses.core.finishing import finish, mark_converged
from spikeboot.analyses.core.schema import CURVES
from spikeboot.analyses.registry import parse_settings
from spikeboot.analyses.shared.selection import require_matches, require_units
from spikeboot.files import write_json
from spikeboot.pipeline.cache.parts import provenance, read_curves
from spikeboot.pipeline.running.chains import earlier_of
from spikeboot.pipeline.running.script import Spec, run
from spikeboot.recording.model import Recording
from spikeboot.recording.parquet import read_metadata, read_table, table_writer, write_table
from spikeboot.tsv import write_tsv

_REPEATING = [field.name for field in CURVES if field.type != pa.float64() or field.name == "x"]


def main(spec: Spec) -> None:
    settings = parse_settings(spec["settings"])
    recordings = [Recording.open(path) for path in spec["recordings"].values()]
    if settings.units:
        require_units(settings, {unit for one in recordings for unit in one.unit_ids})
    folder, metadata = Path(spec["folder"]), provenance(spec, spec["recordings"])
    circular: list[str] = []
    if settings.chooses_units:
        require_matches(settings, {one.name: one.units for one in recordings})
        choice = choice_of(recordings, settings, earlier_of(spec))
        metadata["choice"], circular = choice, choice["circular"]
    summaries = []
    with table_writer(
        folder / "curves.parquet", CURVES, metadata, use_dictionary=_REPEATING
    ) as writer:
        for part in spec["parts"]:
            unconverged = read_metadata(Path(part) / "summary.parquet")["unconverged"]
            rows = read_table(Path(part) / "summary.parquet")
            summaries.append(mark_circular(mark_converged(rows, unconverged), circular))
            for curves in read_curves(Path(part)):
                writer.write_table(mark_circular(mark_converged(curves, unconverged), circular))
    summary = finish(summaries, settings)
    write_table(folder / "summary.parquet", summary, metadata)
    write_tsv(folder / "summary.tsv", summary)
    write_json(folder / "provenance.json", metadata)


if __name__ == "__main__":
    run(main)
