"""The `clustering` method."""
