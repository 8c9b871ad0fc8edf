"""The methods a config can name.

Each has a package in `spikeboot.analyses`, split so that a job imports, and is cached on, only
what it uses:

- `settings.py`: `Settings`, a subclass of `AnalysisSettings`. It imports nothing heavy.
- `run.py`: `analyse(job, results)` and, if `Settings.pools()`, `pool(job, results)`.
- `text.py`, for the report: `TITLE`, `REFERENCES`, `GLOSSARY`, `describe(settings)` and
  `findings(summary, settings)`.

Its figures are drawn by `draw(data, figures)` in `spikeboot.figures.<method>`.
"""

from importlib import import_module
from types import ModuleType
from typing import Any, Literal

from spikeboot.analyses.settings import AnalysisSettings
from spikeboot.errors import suggest

METHODS: tuple[str, ...] = (
    "postspike",
    "postspike_power",
    "tuning",
    "tuning_comparison",
    "information",
    "clustering",
    "synchrony",
    "glm",
    "place_field",
    "bootstrap",
    "permutation",
    # Add a line a method.
)


def method_module(method: str, part: Literal["settings", "run", "text"]) -> ModuleType:
    return import_module(f"spikeboot.analyses.{method}.{part}")


def parse_settings(settings: Any) -> AnalysisSettings:
    """Validate one analysis of a config with its method's model."""
    if isinstance(settings, AnalysisSettings):
        return settings
    method = settings.get("method") if isinstance(settings, dict) else None
    if method not in METHODS:
        problem = f"unknown method '{method}'" if method else "the key 'method' is missing"
        raise ValueError(f"{problem}. {suggest(str(method or ''), METHODS)}")
    return method_module(method, "settings").Settings.model_validate(settings)
