"""The `place_field` method."""
