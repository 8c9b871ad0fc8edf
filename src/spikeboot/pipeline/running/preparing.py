"""What the process that forks the workers does once, so that no job has to."""

import runpy
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import import_module

from spikeboot.pipeline.cache.versions import versions
from spikeboot.pipeline.running.launch import importing, script_path
from spikeboot.pipeline.running.postponed import postponing

SLOW_TO_PREPARE = ("ingest", "resample", "recording_figures", "figures")
"""In the order in which a run comes to them."""
_METHODS_PART = {"resample": "run", "gather": "settings", "figures": "figures", "report": "text"}


@cache
def prepare_for(script: str, *methods: str) -> None:
    # The worker will meet any fault again, and report it.
    with importing(), suppress(Exception):
        load(script, methods)


def load(script: str, methods: Iterable[str]) -> None:
    """By name, since a job's cache is keyed on all that its code imports."""
    if script.endswith("figures"):
        import_module("spikeboot.plotting.saving.docstrings").leave_unwritten()
        with postponing("fontTools.subset"):
            import_module("matplotlib.backends.backend_pdf")
        import_module("spikeboot.plotting.saving.fonts").prepare_fonts()
    if script == "resample":
        with postponing("numpy.f2py", "numpy.testing"):  # SciPy imports all that NumPy has
            import_module("scipy.special")
        import_module("spikeboot.compiled").prepare_to_load()
    runpy.run_path(script_path(script))
    versions()
    if script == "ingest":
        import_module("spikeboot.ingest.readers.tabular.text")
        import_module("spikeboot.ingest.settings").RecordingSources.model_rebuild()
    for method in methods if script in _METHODS_PART else ():
        import_module(f"spikeboot.analyses.{method}.{_METHODS_PART[script]}")
        import_module(f"spikeboot.analyses.{method}.settings").Settings.model_rebuild()
