"""Simulated raw files. Each module has `write(folder)`, with its own fixed seed.

A config path under `results/simulated/<module>/` makes the workflow write that data set first.
"""
