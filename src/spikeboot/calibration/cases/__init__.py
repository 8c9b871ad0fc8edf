"""One module a family of methods, each with `CASES`, a list of `measure.Case`."""
