import re

import numpy as np
import pandas as pd
import pytest
import yaml
from support import ingested

from spikeboot.calibration.real_trains import real_trains
from spikeboot.files import read_json
from spikeboot.recording.observed import Intervals
from spikeboot.recording.stability import rate_change

WHOLE = Intervals.of([0, 600])


def train(rates, seed=0, edges=(0, 200, 400, 600)):
    rng, pieces = np.random.default_rng(seed), zip(rates, edges, edges[1:], strict=False)
    return np.sort(
        np.concatenate([rng.uniform(a, b, rng.poisson(r * (b - a))) for r, a, b in pieces])
    )


@pytest.mark.parametrize(
    ("rates", "kind", "doubtful"),
    [
        ((0, 5, 5), "appears", [[-np.inf, 200]]),
        ((5, 0.1, 0.1), "vanishes", [[200, np.inf]]),
        ((0, 5, 0), "comes and goes", [[-np.inf, 200], [400, np.inf]]),
        ((5, 0, 5), "drops out", [[200, 400]]),
        ((2, 2, 10), "steps", [[400, np.inf]]),
    ],
)
def test_a_change_is_named_and_placed(rates, kind, doubtful):
    change = rate_change(train(rates), WHOLE)
    assert change.kind == kind
    np.testing.assert_allclose(change.doubtful.pairs, doubtful, atol=3)


def test_steady_units_and_unobserved_time_are_no_change():
    assert not any(
        rate_change(train([r] * 3, seed), WHOLE) for r in (0.2, 20) for seed in range(200)
    )
    assert rate_change(train((5, 0, 5)), Intervals.of([[0, 200], [400, 600]])) is None


@pytest.mark.usefixtures("data")
def test_few_real_units_are_marked_and_most_that_are_cut_short_are():
    trains = [times for times in real_trains("kilosort4").values() if len(times) >= 200]
    whole = Intervals.of([0, 90])
    assert np.mean([rate_change(times, whole) is not None for times in trains]) < 0.1
    assert np.mean([rate_change(times[times < 60], whole) is not None for times in trains]) > 0.9


def cautions(folder):
    tables = read_json(folder / "ingested/ingest.json")["tables"]
    return " ".join(caution for notes in tables.values() for caution in notes["cautions"])


def write_spikes(folder, trains):
    rows = pd.concat(pd.DataFrame({"unit": unit, "time": t}) for unit, t in trains.items())
    rows.to_csv(folder / "spikes.csv", index=False)
    return str(folder / "spikes.csv")


@pytest.mark.parametrize("lost", [1, 8])
def test_the_exclude_line_of_the_caution_deals_with_them(tmp_path, lost):
    trains = {f"00{unit}": train((5, 5, 0), unit) for unit in range(lost)}
    spikes = write_spikes(tmp_path, trains | {"steady": train((5, 5, 5))})
    ingested(tmp_path, spikes=spikes)
    exclude = yaml.safe_load(re.search(r"`exclude: (.*?)`", cautions(tmp_path))[1])
    if lost > 1:
        exclude = str((tmp_path / "ingested/unsteady_units.tsv").rename(tmp_path / "kept.tsv"))
    recording = ingested(tmp_path, spikes=spikes, exclude=exclude)
    assert cautions(tmp_path) == ""
    assert recording.observed("000").stops[-1] == pytest.approx(400, abs=2)
    assert recording.observed("steady").is_always


def test_a_time_unit_that_is_wrong_in_every_source_is_questioned(tmp_path):
    spikes = write_spikes(tmp_path, {"a": 1000 * train((5, 5, 5))})
    start = 3000 * np.arange(200)
    pd.DataFrame({"start": start, "stop": start + 2000}).to_csv(tmp_path / "t.csv", index=False)
    sources = {"spikes": spikes, "trials": str(tmp_path / "t.csv")}
    ingested(tmp_path, **sources)
    assert re.search("No unit fires .*`time_unit`", cautions(tmp_path))
    assert re.search("lasts 2,000 s.*`time_unit`", cautions(tmp_path))
    ingested(
        tmp_path, **{kind: {"path": path, "time_unit": "ms"} for kind, path in sources.items()}
    )
    assert cautions(tmp_path) == ""
