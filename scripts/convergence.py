"""Audit one analysis's resamples."""

from pathlib import Path

from spikeboot.analyses.core.audit import Auditor
from spikeboot.files import write_json
from spikeboot.pipeline.cache.parts import provenance, read_evidence, row_order
from spikeboot.pipeline.running.script import Spec, run
from spikeboot.recording.parquet import write_table


def main(spec: Spec) -> None:
    auditor = Auditor(spec["settings"]["confidence"])
    unconverged = {}
    for part in spec["parts"]:
        evidence = read_evidence(Path(part))
        unconverged[part] = sorted({item.serial for item in evidence if not auditor.check(item)})
        auditor.end_part(row_order(Path(part)))
    metadata, cache = provenance(spec, spec["recordings"]), Path(spec["cache"])
    write_table(Path(spec["folder"]) / "convergence.parquet", auditor.table(), metadata)
    write_table(cache / "traces.parquet", auditor.traces(), metadata)
    write_json(cache / "verdicts.json", unconverged)


if __name__ == "__main__":
    run(main)
