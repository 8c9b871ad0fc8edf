"""What a release promised: programs written against it work, and what it stored opens whole.

Each folder here was written by the release that it is named after, and is never edited.
"""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from projects import make_tables
from support import result

from spikeboot import Recording, analyse, read_metadata
from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.analyses.core.schema import LABELS

HERE = Path(__file__).parent
RELEASES = [path.parent for path in sorted(HERE.glob("*/surface.txt"))]
surface = runpy.run_path(HERE / "surface.py")
# Their estimates rest on random draws.
DRAWN = (
    r".*_adjusted|pure_effect|information_(bootstrap|widened)|.*_share|spikes_needed"
    r"|false_positive_rate|ks|autocorrelation"
)
# Analyses whose estimates were wrong in a release, and why.
CORRECTED = {"model": "its history took the time before each trial for silence"}


@pytest.fixture(scope="module", params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def stored(release):
    return release / "project"


@pytest.fixture(scope="module")
def rerun(stored, tmp_path_factory):
    """The stored project, results and all, brought up to date by today's code."""
    project = shutil.copytree(stored, tmp_path_factory.mktemp("release") / "project")
    make_tables(project)
    return project


def promised(release):
    return set((release / "surface.txt").read_text(encoding="utf-8").splitlines())


def analyses(project):
    return sorted(path.name for path in (project / "results/analyses").iterdir())


def test_nothing_public_is_lost(release, rerun, tmp_path):
    today = {*surface["rules"](tmp_path), *surface["tables"](rerun / "results")}
    for part in ("names", "config_keys", "commands", "profiles", "terms"):
        today |= set(surface[part]())
    lost = promised(release) - today
    assert sorted(line for line in lost if not line.startswith("required")) == []


def test_no_old_function_has_a_new_required_parameter(release):
    then = promised(release)
    added = [line for line in set(surface["names"]()) - then if line.startswith("required")]
    assert [line for line in added if f"name {line.split()[1].partition('(')[0]}" in then] == []


def test_stored_recordings_open_as_todays_do(stored, rerun):
    for folder in (stored / "results/recordings").iterdir():
        old, new = Recording.open(folder), Recording.open(rerun / folder.relative_to(stored))
        assert (old.name, old.unit_ids, old.simulated) == (new.name, new.unit_ids, True)
        for source in (path.stem for path in folder.glob("*.parquet")):
            if source == "spikes":
                for unit in old.unit_ids:
                    np.testing.assert_array_equal(old.spike_times(unit), new.spike_times(unit))
            elif source == "emg":
                assert (old.emg.rate, old.emg.segments) == (new.emg.rate, new.emg.segments)
                np.testing.assert_array_equal(old.emg.read("FDI"), new.emg.read("FDI"))
            else:
                frame = getattr(old, source)
                pd.testing.assert_frame_equal(frame, getattr(new, source)[frame.columns])


def test_stored_results_open_whole_and_their_settings_still_run(stored):
    for name in analyses(stored):
        data = AnalysisData(stored / "results/analyses" / name)
        as_written = pq.read_table(data.folder / "summary.parquet").to_pandas()
        pd.testing.assert_frame_equal(data.summary[as_written.columns], as_written)
        made = read_metadata(data.folder / "curves.parquet")
        recordings = [data.recording(recording) for recording in made["recordings"]]
        again = analyse(recordings, seed=made["seed"], **made["settings"]).summary
        assert set(as_written["statistic"]) <= set(again["statistic"])


def test_every_stored_row_is_still_given_with_its_estimate(stored, rerun):
    keys = [*LABELS, "statistic"]
    for name in analyses(stored):
        old, new = (result(project, name) for project in (stored, rerun))
        old, new = (
            rows.assign(turn=rows.groupby(keys, dropna=False).cumcount()) for rows in (old, new)
        )
        both = old.merge(new, on=[*keys, "turn"], how="left", suffixes=("", "_now"), indicator=True)
        assert both.loc[both["_merge"] != "both", keys].to_dict("records") == [], name
        if name in CORRECTED:
            continue
        fixed = both[~both["statistic"].str.fullmatch(DRAWN) & both["estimate"].notna()]
        np.testing.assert_allclose(
            fixed["estimate_now"], fixed["estimate"], 1e-5, 1e-9, err_msg=name
        )
