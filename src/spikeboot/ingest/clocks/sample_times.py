"""The clock of a table that has a row a sample: EMG, or 0/1 spike trains."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.consulted import consult
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.settings import SampledSource
from spikeboot.ingest.sources.trials import rows_in_trials
from spikeboot.ingest.tables.row_batch import Batch


@dataclass
class Sampling:
    """Give it each batch once, in order. A `trial` column places each sweep at its trial."""

    source: SampledSource
    trials: pa.Table | None
    notes: Notes
    _seen: dict[Any, int] = field(default_factory=dict)

    def signal_columns(self, batch: Batch) -> list[str]:
        other = (batch.find("time"), batch.find("trial"))
        return [column for column in batch.own_columns if column not in other]

    def is_regular(self, batch: Batch) -> bool:
        """Whether `rate` and one start say when each of the batch's samples was taken."""
        return not batch.find("time") and batch.find("trial") not in batch.own_columns

    def times(self, batch: Batch) -> Floats:
        source = self.source
        if self.is_regular(batch):
            return self.start(batch) + np.arange(len(batch)) / self.rate()
        if source.start is not None:
            raise InputError(
                f"{source.path}: the file has times, so remove `start`. To move them, use `shift`."
            )
        times = batch.seconds(batch.require("time")) + source.shift
        if not batch.find("trial") or getattr(source, "time_reference", None) == "recording":
            return times
        sweeps = batch.ids("trial").dictionary_encode()
        firsts = np.unique(sweeps.indices.to_numpy(), return_index=True)[1]
        relative = self._seen.setdefault("restarts", int(np.any(np.diff(times[firsts]) <= 0)))
        if relative or "trial" in batch.fields or getattr(source, "time_reference", None):
            self.notes.assume("times count from each trial's start")
            return times + self._trial_starts(batch)
        return times

    def rate(self) -> float:
        if self.source.rate is None:
            raise InputError(
                f"{self.source.path}: there is no `time` column, so add the option `rate`, or "
                "name that column with `columns: {time: ...}`."
            )
        return self.source.rate

    def start(self, batch: Batch) -> float:
        """The time of a regular batch's first sample."""
        self._refuse_blank_rows(batch)
        sweep = (batch.source.path, *batch.fields.values())
        seen = self._seen.get(sweep, 0)
        self._seen[sweep] = seen + len(batch)
        origin = self._trial_starts(batch)[0] if "trial" in batch.fields else 0.0
        if "trial" in batch.fields and self.source.peek("time_reference") == "trial":
            consult("time_reference")
        if self.source.start is None:
            where = "its trial's start" if "trial" in batch.fields else "0 s"
            self.notes.assume(f"the first sample is at {where}")
        return origin + (self.source.start or 0.0) + self.source.shift + seen / self.rate()

    def _trial_starts(self, batch: Batch) -> Floats:
        rows = rows_in_trials(batch, self.trials, "trial")
        assert self.trials is not None
        return self.trials["start"].to_numpy()[rows]

    def _refuse_blank_rows(self, batch: Batch) -> None:
        if self.source.keep.keys() - batch.fields.keys():
            raise InputError(f"{self.source.path}: `keep` would shift samples that have no times.")
        if batch.blank_rows:
            raise InputError(
                f"{batch.source.path}, {batch.row_word} {batch.blank_rows[0]}: an empty row among "
                "samples without times. Write NaN if a sample is missing, or else remove the row."
            )
