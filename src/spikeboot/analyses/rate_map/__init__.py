"""The `rate_map` method."""
