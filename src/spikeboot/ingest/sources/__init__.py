"""Each kind of source, from what any reader gives to its canonical table."""
