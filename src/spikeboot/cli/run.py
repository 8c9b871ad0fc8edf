"""`spikeboot run`: Snakemake on the bundled workflow."""

import subprocess
import sys
from argparse import Namespace

from spikeboot.errors import InputError
from spikeboot.locations import BUNDLE


def main(arguments: Namespace) -> int:
    if not arguments.directory.is_dir():
        raise InputError(f"{arguments.directory}: no such folder. `spikeboot init DIR` makes one.")
    # The user's flags come last, so that they override these.
    command = [
        *(sys.executable, "-m", "snakemake"),
        *("--snakefile", str(BUNDLE / "workflow" / "Snakefile")),
        *("--directory", str(arguments.directory.resolve())),
        *("--cores", "all"),
        *("--scheduler", "greedy"),
        "--rerun-incomplete",
        "--keep-going",
        *arguments.snakemake,
    ]
    status = subprocess.run(command, check=False).returncode
    report = arguments.directory.resolve() / "results" / "report.html"
    if status == 0 and arguments.snakemake in ([], ["all"]):
        print(f"Report: {report}")
    return status
