"""`python -m spikeboot.pipeline.launch SCRIPT ...`: a rule's script, with a quick start and end."""

import atexit
import gc
import os
import runpy
import sys

from spikeboot.locations import BUNDLE


def main() -> None:
    # Imports make many objects and no garbage. By default they set off hundreds of collections.
    gc.set_threshold(50_000, 2, 10)
    os.environ["NUMBA_NUM_THREADS"] = os.environ.get("OMP_NUM_THREADS", "1")
    del sys.argv[0]
    runpy.run_path(str(BUNDLE / "scripts" / f"{sys.argv[0]}.py"), run_name="__main__")
    # Every file is closed by now, and taking the imported modules apart is slow.
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
