import numpy as np
import pytest
from scipy.io import loadmat

from spikeboot.methods.rate_map import behaviour, grid_score, rate_map
from spikeboot.methods.rate_map.grid import Autocorrelator, ring_scores
from spikeboot.simulate.foraging import grid_rates, place_rates
from spikeboot.simulate.spikes import poisson_spikes


def test_the_autocorrelogram_is_pearsons_r_over_visited_bins_alone():
    rng = np.random.default_rng(1)
    rates = np.where(rng.random((12, 15)) < 0.2, np.nan, rng.random((12, 15)))
    r = Autocorrelator(np.isfinite(rates))(rates[None])[0]
    pairs = np.array([rates[3:, :-5].ravel(), rates[:-3, 5:].ravel()])
    expected = np.corrcoef(pairs[:, np.isfinite(pairs).all(axis=0)])[0, 1]
    assert r[r.shape[0] // 2 + 3, r.shape[1] // 2 - 5] == pytest.approx(expected)


def test_hexagons_score_high_in_any_arena_and_squares_and_single_fields_do_not():
    points = np.moveaxis(np.indices((40, 30)), 0, -1) * 2.5
    hexagons, round_arena = grid_rates(points, 35, 10), np.hypot(*(points - 37).T).T < 38
    assert grid_score(hexagons) > 1.2
    assert grid_score(np.where(round_arena, hexagons, np.nan)) > 1.2
    assert grid_score(np.cos(points / 5).sum(axis=-1)) < -0.3
    assert abs(grid_score(place_rates(points, (50, 37), 10, 10))) < 0.2
    assert np.isnan(grid_score(np.ones((12, 12))))


def test_opexebos_autocorrelograms_and_scores(data):
    stored = loadmat(data / "opexebo-grids/mouse_grids.mat", simplify_cells=True)
    maps, correlograms = np.stack(stored["rateMaps"]), np.stack(stored["aCorrs"])
    # It takes unvisited bins for silent ones.
    ours = Autocorrelator(np.ones((20, 20), bool))(np.nan_to_num(maps))
    np.testing.assert_allclose(ours, correlograms, atol=1e-9)
    np.testing.assert_allclose(ring_scores(ours), stored["gridScoresNew"], atol=1e-9)
    # The file's older version differs only in the central radius, which it doesn't store.
    radii = np.array([7, 2, 4, 3, 5, 3, 5, 4, 3])
    np.testing.assert_allclose(ring_scores(ours[1:], radii), stored["gridScores"][1:], atol=1e-9)
    filled = [grid_score(np.nan_to_num(rates)) for rates in maps]
    np.testing.assert_allclose(filled, stored["gridScoresNew"], atol=1e-9)
    assert [grid_score(rates) > 0.7 for rates in maps] == 5 * [True] + 5 * [False]


def test_simulated_place_and_grid_cells_are_found_on_a_real_path(data):
    layout = [("frame", ">i4"), ("values", ">i2", 8)]
    file = data / "open-field-path/M851_140908t2rh.pos"
    pixels = np.fromfile(file, layout, count=120_050, offset=610)["values"][:, :2]
    time, seen = (np.arange(len(pixels)) + 0.5) / 50, pixels[:, 0] != 1023
    tracked = np.where(seen[:, None], pixels / 3, np.nan)
    # The cells fire while the tracker is lost too.
    true = np.column_stack([np.interp(time, time[seen], axis) for axis in tracked[seen].T])
    binned, rng = behaviour(time, tracked, bins=30), np.random.default_rng(1)
    place, grid, flat = (
        rate_map(poisson_spikes(rng, rates, 0.02), binned, n_resamples=499, rng=1)
        for rates in (place_rates(true, (80, 95), 12, 8), grid_rates(true, 50, 8), 0 * time + 1)
    )
    assert max(place.spatial_information.p, grid.spatial_information.p, grid.grid_score.p) < 0.01
    assert min(flat.spatial_information.p, flat.grid_score.p, place.grid_score.p) > 0.05
    assert [axis.estimate for axis in place.field_centre] == pytest.approx([80, 95], abs=2)
    assert grid.grid_score.estimate > 1
    assert "several_fields" in grid.field_width.flags
    assert np.isnan(place.rates[[0, 0, -1, -1], [0, -1, 0, -1]]).all()
    assert np.nanmedian(flat.rates) == pytest.approx(1, rel=0.05)
