"""`python -m spikeboot.pipeline.engine ...`: Snakemake, with less time spent collecting garbage."""

import atexit
import gc
import runpy

from spikeboot.pipeline.running.launch import collect_seldom

if __name__ == "__main__":
    collect_seldom()
    atexit.register(gc.freeze)  # or every imported module is taken apart on the way out
    runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
