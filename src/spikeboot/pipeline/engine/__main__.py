"""`python -m spikeboot.pipeline.engine ...`: Snakemake, quicker to start and quieter to stop."""

import atexit
import gc
import runpy
import sys

from spikeboot.pipeline.engine import internals, interrupts
from spikeboot.pipeline.running.launch import collect_seldom, importing, let_ctrl_c_through

if __name__ == "__main__":
    interrupts.leave_at_once()
    let_ctrl_c_through()
    collect_seldom()
    atexit.register(gc.freeze)  # or every imported module is taken apart on the way out
    try:
        with importing():
            internals.import_early()
        runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
    except* KeyboardInterrupt:
        interrupts.happened = True
    if interrupts.happened:
        sys.exit(interrupts.STATUS)
