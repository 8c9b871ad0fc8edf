"""Where the workflow's own files are, in a checkout or in an installed package."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
BUNDLE = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parents[1]
SNAKEFILE = BUNDLE / "workflow" / "Snakefile"
RESULTS = "results"
DOWNLOADS = f"{RESULTS}/downloads"
SIMULATED = f"{RESULTS}/simulated"
MIRROR = "SPIKEBOOT_DATA_MIRROR"
RUN_VARIABLE = "SPIKEBOOT_RUN"
"""In a job, it names the file that holds the plan of the run."""
USERS_MODULE = "spikeboot_statistic"
"""The name under which a file of the user's own code is loaded."""
