"""What a method's `analyse` and `pool` are given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import pandas as pd

from spikeboot.analyses.core.settings import AnalysisSettings
from spikeboot.recording.model import Recording
from spikeboot.resampling.streams import Streams

Settings = TypeVar("Settings", bound=AnalysisSettings)


def selected_units(recording: Recording, settings: AnalysisSettings) -> list[str]:
    wanted = set(settings.units or recording.unit_ids)
    return [unit for unit in recording.unit_ids if unit in wanted]


@dataclass(frozen=True)
class Job(Generic[Settings]):
    """One analysis of one recording."""

    recording: Recording
    settings: Settings
    seed: int
    upstream: Callable[[str], pd.DataFrame]
    """This recording's summary rows from an analysis named in `settings.upstream()`."""
    shard_units: Sequence[str] | None = None
    """This job's share of the units, when several jobs divide them."""

    @cached_property
    def units(self) -> list[str]:
        if self.shard_units is not None:
            return list(self.shard_units)
        return selected_units(self.recording, self.settings)

    @property
    def row_order(self) -> list[str]:
        """The units whose rows are kept together, so that shards can't change a table's order."""
        return self.units if self.settings.independent_units else []

    @property
    def streams(self) -> Streams:
        """Keyed by method and recording. Take `.child(unit)` where units don't share trials."""
        return Streams(self.seed, (self.settings.method, self.recording.name))


@dataclass(frozen=True)
class PooledJob(Generic[Settings]):
    """The rows of an analysis that span its recordings."""

    recordings: Sequence[Recording]
    settings: Settings
    seed: int
    summary: pd.DataFrame
    """The rows that `analyse` gave for all the recordings."""

    @property
    def streams(self) -> Streams:
        return Streams(self.seed, (self.settings.method,))
