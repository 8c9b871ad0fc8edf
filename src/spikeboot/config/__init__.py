"""The config file: reading it as typed, and validating it."""
