import numpy as np
import pandas as pd
import pytest

from spikeboot.calibration.measure import Case, coverage, measure, rejections

ROW = {"statistic": "s", "variant": None, "term": None, "recommended": True, "quotable": True}


@pytest.mark.parametrize(
    ("power", "quotable", "verdict"), [(1, True, "pass"), (2, True, "fail"), (2, False, "flagged")]
)
def test_rates_and_verdicts(power, quotable, verdict):
    def run(rng):
        rows = pd.DataFrame(ROW | {"flags": "", "p": rng.random(1000) ** power})
        rows = rows.assign(quotable=quotable, n_resamples=9999)
        return rejections(rows, null=True)

    row = measure(Case("m", "c", run, 1000), 10_000).iloc[0]
    assert row["rate"] == pytest.approx(0.05 ** (1 / power), abs=4 * row["mc_error"])
    assert (row["data_sets"], row["verdict"]) == (10_000, verdict)


def test_coverage_of_angles_runs_anticlockwise():
    rows = pd.DataFrame(ROW | {"flags": "", "ci_low": [350.0, 10.0], "ci_high": [10.0, 350.0]})
    assert coverage(rows, np.zeros(2), period=360)["hit"].tolist() == [True, False]
