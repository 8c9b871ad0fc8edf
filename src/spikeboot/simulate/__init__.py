"""Data with a known truth, for the tour, the papers, calibration and tests."""
