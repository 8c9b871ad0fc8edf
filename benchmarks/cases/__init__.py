"""One module a case, each with `run()`, which yields `harness.Result`s."""
