"""The `bootstrap` method."""
