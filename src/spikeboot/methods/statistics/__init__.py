"""The statistics that `bootstrap` and `permutation` resample, and their data."""
