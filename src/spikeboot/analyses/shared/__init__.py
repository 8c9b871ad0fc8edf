"""Steps, words and panels that several methods share."""
