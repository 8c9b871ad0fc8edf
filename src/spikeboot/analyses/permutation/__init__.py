"""The `permutation` method."""
