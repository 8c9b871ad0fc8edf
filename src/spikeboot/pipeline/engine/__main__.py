"""`python -m spikeboot.pipeline.engine ...`: Snakemake, quicker to start and quieter to stop."""

import atexit
import gc
import runpy
import sys
from importlib import import_module

from spikeboot.pipeline.engine import interrupts
from spikeboot.pipeline.running.launch import collect_seldom, importing, let_ctrl_c_through
from spikeboot.pipeline.running.postponed import postponing

if __name__ == "__main__":
    interrupts.leave_at_once()
    let_ctrl_c_through()
    collect_seldom()
    atexit.register(gc.freeze)  # or every imported module is taken apart on the way out
    try:
        # These serve only SLURM's efficiency reports, and remote files.
        with importing(), postponing("numpy", "pandas", "requests"):
            import_module("snakemake.cli")
            import_module("snakemake.report.html_reporter")
            import_module("smart_open")
        runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
    except* KeyboardInterrupt:
        interrupts.happened = True
    if interrupts.happened:
        sys.exit(interrupts.STATUS)
