import pandas as pd
import pytest
from support import result, run_workflow, spikeboot, write_config

from spikeboot.analyses.in_memory import analyse
from spikeboot.recording.model import Recording
from spikeboot.recording.parquet import read_metadata

CONFIG = """
recordings:
  day 1:
    spikes: results/simulated/grip/spikes.csv
    emg: {path: results/simulated/grip/emg.npy, rate: 2000, channels: [FDI, APB]}
figures: {max_units: 1}
analyses:
  effects: {method: postspike}
  hasty: {method: postspike, resamples: 10, units: [1]}
"""


def test_raw_files_become_checked_tables_and_a_report(tmp_path):
    printed = run_workflow(tmp_path, CONFIG)
    report = tmp_path / "results/report.html"
    assert printed.splitlines()[-1].endswith(str(report))
    assert "data:image/" in report.read_text()
    assert "not converged" in report.read_text()

    summary = result(tmp_path, "effects")
    assert summary["converged"].all()
    found = summary.query("statistic == 'ssa_adjusted' & q < 0.001")
    signs = {(row.unit, row.channel, row.estimate > 0) for row in found.itertuples()}
    assert signs == {("1", "FDI", True), ("2", "APB", False)}
    hasty = result(tmp_path, "hasty").set_index("statistic")["converged"]
    assert hasty["ssa"].all()
    assert not hasty["ssa_adjusted"].any()

    stored = read_metadata(tmp_path / "results/analyses/effects/summary.parquet")
    assert (stored["seed"], stored["settings"]["jitter"], len(stored["inputs"])) == (1, 0.03, 2)
    in_memory = analyse(Recording.open(tmp_path / "results/recordings/day%201"), method="postspike")
    pd.testing.assert_frame_equal(in_memory.summary, summary)
    assert "Nothing to be done" in spikeboot("run", "-d", tmp_path)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("recordings: {a: {spike: s.csv}}", "'spikes'"),
        ("recordings: {a: {spikes: s.csv}}", "s.csv"),
    ],
)
def test_a_bad_key_or_file_is_named_without_a_traceback(tmp_path, config, message):
    write_config(tmp_path, config)
    printed = spikeboot("run", "-d", tmp_path, succeeds=False)
    assert message in printed
    assert "Traceback" not in printed
