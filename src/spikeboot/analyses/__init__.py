"""From a recording to result tables: one package a method, listed in `registry`."""
