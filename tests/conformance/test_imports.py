import subprocess
import sys

SCRIPT = """
import sys
import spikeboot.pipeline.engine.jobs, spikeboot.pipeline.planning.project
from spikeboot.analyses.registry import METHODS, method_module
for method in METHODS:
    method_module(method, "settings")
print(*{"numpy", "pandas", "numba", "pyarrow", "matplotlib"}.intersection(sys.modules))
"""


def test_reading_a_config_and_planning_imports_nothing_heavy():
    assert subprocess.check_output([sys.executable, "-c", SCRIPT]).split() == []
