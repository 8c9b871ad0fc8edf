"""Plots drawn from result tables and ingested recordings. Nothing here resamples."""
