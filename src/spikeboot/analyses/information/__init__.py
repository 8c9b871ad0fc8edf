"""The `information` method."""
