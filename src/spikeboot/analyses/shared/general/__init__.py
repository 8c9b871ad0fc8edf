"""What the `bootstrap` and `permutation` methods share."""
