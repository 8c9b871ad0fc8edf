"""Columns of equal length, from a file, a matrix or a struct, and the options that name them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.headers import split_time_unit
from spikeboot.ingest.survey.clues import stored_rates
from spikeboot.ingest.survey.offers import Guess
from spikeboot.ingest.unknown import UNKNOWN


@dataclass(frozen=True)
class Table:
    numbers: dict[str, Floats]
    texts: dict[str, np.ndarray] = field(default_factory=dict)
    title: str = ""
    """The name of the file or variable."""
    options: dict[str, Any] = field(default_factory=dict)
    """What every source needs to find the table, such as its sheet."""
    rates: stored_rates.Rates = field(default_factory=dict)
    numbered: bool = False
    in_seconds: frozenset[str] = frozenset()
    """Columns of dates or times of day."""
    prefix: str | None = None
    """For vectors that lie among other variables, and are read only by their full names."""

    def __len__(self) -> int:
        return max(map(len, self.columns.values()), default=0)

    @property
    def columns(self) -> dict[str, np.ndarray]:
        return self.numbers | self.texts

    def rate(self, column: str = "", *, of_spikes: bool = False) -> float | None:
        return stored_rates.rate_for(self.rates, f"{self.title} {column}", of_spikes=of_spikes)

    def naming(self, roles: Mapping[str, str | list[str]], others: Sequence[str] = ()) -> Guess:
        """The option `columns`, less what is found without it. `others` are to be read too."""
        if self.prefix is not None:
            roles = {**roles, **{name: name for name in others if name not in roles.values()}}
        columns = {
            role: list(map(self._typed, own)) if isinstance(own, list) else self._typed(own)
            for role, own in roles.items()
            if self.prefix is not None or split_time_unit(str(own))[0] != role
        }
        return Guess(self.options | {"columns": columns})

    def _typed(self, column: str) -> str | int:
        if column == UNKNOWN:
            return column
        return int(column) if self.numbered else (self.prefix or "") + column
