"""Guesses at the variables of MATLAB, NumPy and HDF5 files."""
