"""The style, and the panels that methods share. Nothing here resamples."""
