"""The `tuning_comparison` method."""
