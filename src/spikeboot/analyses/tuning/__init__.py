"""The `tuning` method."""
