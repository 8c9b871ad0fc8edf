"""The `synchrony` method."""
