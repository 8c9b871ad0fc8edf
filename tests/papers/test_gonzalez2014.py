import numpy as np
import pytest
from scipy import stats

from spikeboot.papers.gonzalez2014 import densities, tables
from spikeboot.resampling.streams import Streams


@pytest.mark.parametrize(
    ("alpha1", "beta1", "rho", "printed"),
    [
        (0, 0, 0.35, [[0.0816, 0.3692], [0.0376, 0.0032], [0.0382, 0.0036]]),
        (0.25, 0.25, 0.15, [[0.5022, 0.7124], [0.8716, 0.8152], [0.0442, 0.0260]]),
    ],
)
def test_cells_of_the_tables_at_full_size(alpha1, beta1, rho, printed):
    rates = tables.rejection_rates(alpha1, beta1, rho, Streams(1))
    np.testing.assert_allclose(rates, printed, atol=0.04)


def test_each_cell_is_set_beside_its_printed_value(monkeypatch):
    monkeypatch.setattr(tables, "rejection_rates", lambda *_: np.full((3, 2), 0.5))
    cells = tables.run(Streams(1)).set_index(["table", "alpha1", "beta1", "rho", "test"])
    assert cells.index.is_unique
    assert len(cells) == 216
    assert cells.loc[(1, 0.25, 0.5, 0.05, "F"), "paper"] == 0.7390
    assert cells.loc[(2, 0.5, 0.25, 0.35, "bootstrap"), "paper"] == 0.9802
    assert cells.loc[(1, 0.25, 0.0, 0.15, "bootstrap"), "difference_se"] == 1.36


def test_without_correlation_the_densities_are_the_f_distribution():
    table = densities.run(Streams(1)).query("rho == 0 & effect == 'pair_effect'")
    np.testing.assert_allclose(table["tail"], stats.f.sf(table["f"] + 0.05, 4, 218), atol=0.002)
