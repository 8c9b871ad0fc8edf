"""Which trials each unit was held for, when its spikes are filed by trial."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pyarrow as pa

from spikeboot.arrays import Bools, Ints
from spikeboot.headers import folded
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.settings import SpikesSource
from spikeboot.labels import Matcher
from spikeboot.names import natural_key
from spikeboot.recording.observed import Intervals

_IMPROBABLE = 1e-4
"""The chance of so long a run of silent trials, below which it is padding."""
_UNLIKELY = 0.05
"""The same, in a file that is known to be padded."""
_BUSY = 5
"""Spikes in each of some trials, from which the chance of a silent one can be judged."""


def filed_by(source: SpikesSource) -> str:
    """The trials' column that the spikes are filed by."""
    reference = source.peek("time_reference")
    return "trial" if reference in (None, "recording") else reference


def is_filed(source: SpikesSource, name: str) -> bool:
    """Whether each value of this id has cells or files of its own, and not only rows."""
    given = source.peek("columns").get(name, name)
    places = {*source.axis_names, *(field for _, fields in source.parts() for field in fields)}
    return places >= ({given} if isinstance(given, str) else set(given))


class HeldTrials:
    def __init__(self, source: SpikesSource, trials: pa.Table) -> None:
        self.source, self.trials, self.column = source, trials, filed_by(source)
        self._entries: dict[str, list[Ints]] = defaultdict(list)
        parts = source.parts()
        named_by_files = len(parts) > 1 and not parts[0][1]
        self.apart = bool(source.axis_names) or is_filed(source, "unit") or named_by_files
        """Whether units are kept apart, and so may have been recorded apart."""
        self.has_places = self.apart and is_filed(source, self.column)
        """Whether a silent trial still has its cell or file, so that one without wasn't held."""

    def add(self, unit: str, rows: Ints, fired: Bools) -> None:
        """Values of the unit: the row of each one's trial, and whether it is a spike."""
        listed, places = np.unique(rows, return_inverse=True)
        self._entries[unit].append(np.stack([listed, np.bincount(places, fired).astype(int)]))

    def note(self, names: Mapping[str, str], notes: Notes) -> None:
        """`names` gives each unit's final id."""
        if not self._kept.all():
            notes.assume("trials whose spikes `keep` leaves out count as not recorded")
            notes.unobserved(self._times(~self._kept).pairs, "not_held", shifted=True)
        given = self.source.empty_trials if self._entries else "silent"
        if given == "silent":
            return
        tallies = {names[unit]: self._tally(unit) for unit in self._entries}
        absent = {unit: self._kept & ~listed for unit, (listed, _) in tallies.items()}
        if given == "missing":
            empty = {u: listed & (counts == 0) for u, (listed, counts) in tallies.items()}
        else:
            empty = self._padding(tallies)
        if summary := self._summary(absent):
            if self.source.axis_names and not np.any(
                [self._has_hole(one) for one in absent.values()]
            ):
                notes.assume(f"{summary} have no cell for some trials, which they weren't held for")
            else:
                notes.cautions.append(
                    f"{summary} have no file or cell for some trials, which count as not recorded. "
                    "If they were recorded and silent, add `empty_trials: silent`."
                )
        if (summary := self._summary(empty)) and given is None:
            found = f"{summary} have a run of empty trials that is too long for their rate. "
            if not self.apart:
                notes.cautions.append(
                    f"{found}Those count as silent. If they weren't recorded, add "
                    "`empty_trials: padding`."
                )
                empty = {unit: np.zeros_like(rows) for unit, rows in empty.items()}
            else:
                notes.cautions.append(
                    f"{found}Those count as padding, and not as recorded. If the units were "
                    "recorded and silent, add `empty_trials: silent`."
                )
        elif not summary and any(np.any(on & (n == 0)) for on, n in tallies.values()):
            notes.assume("a trial that holds no spikes was recorded, and silent")
        for unit in tallies:
            if (missing := absent[unit] | empty[unit]).any():
                notes.unobserved(self._times(missing).pairs, "not_held", unit, shifted=True)
                notes.read["unheld_trials"] = notes.read.get("unheld_trials", 0) + int(sum(missing))

    @cached_property
    def _kept(self) -> Bools:
        """The trials that the spikes' `keep` asks for, where it names one of their columns."""
        kept = np.ones(len(self.trials), bool)
        for name, values in self.source.peek("keep").items():
            column = next((c for c in self.trials.column_names if folded(c) == folded(name)), None)
            if column is None:
                continue
            cells = self.trials[column].cast(pa.string()).fill_null("").to_pylist()
            matcher = Matcher(set(cells), ids=column == "trial")
            if wanted := [label for value in values for label in matcher.find(value)]:
                kept &= np.isin(cells, wanted)
        return kept

    def _tally(self, unit: str) -> tuple[Bools, Ints]:
        """Whether the unit has a place for each trial, and the spikes there."""
        rows, spikes = np.concatenate(self._entries[unit], axis=1)
        listed = np.bincount(rows, minlength=len(self.trials)) > 0
        counts = np.bincount(rows, spikes, len(self.trials)).astype(int)
        if self.column != "trial":  # An entry stands for all the trials that share its value.
            values = self.trials[self.column].combine_chunks()
            codes = values.dictionary_encode(null_encoding="encode").indices.to_numpy()
            listed, counts = np.isin(codes, codes[listed]), np.bincount(codes, counts)[codes]
        return self._kept & (listed | (not self.has_places)), counts

    def _padding(self, tallies: Mapping[str, tuple[Bools, Ints]]) -> dict[str, Bools]:
        found = {unit: np.zeros(len(self.trials), bool) for unit in tallies}
        ranks = self._ranks() if self.column == "trial" else []
        for level in (_IMPROBABLE, _UNLIKELY):
            for unit, (listed, counts) in tallies.items():
                for rank in ranks if counts.any() else ():
                    run = listed & (rank > rank[counts > 0].max())
                    if run.any() and _chance_of_silence(counts[listed & ~run], run.sum()) < level:
                        found[unit] |= run
            # Padding follows a unit's trials, so only there is weaker evidence enough.
            ranks = ranks[::2] if np.any(list(found.values())) else []
        return found

    def _ranks(self) -> list[Ints]:
        """The orders in whose last places padding may lie, each followed by its reverse."""
        orders = [np.argsort(np.argsort(self.trials["start"].to_numpy(), kind="stable"))]
        if isinstance(self.source.peek("columns").get("trial"), list):
            repeats = [one.rpartition("/")[2] for one in self.trials["trial"].to_pylist()]
            place = {one: i for i, one in enumerate(sorted(set(repeats), key=natural_key))}
            orders = [np.array([place[one] for one in repeats])]
        return [rank for order in orders for rank in (order, -order)]

    def _has_hole(self, absent: Bools) -> bool:
        rank = self._ranks()[0]
        return bool(absent.any() and not absent.all() and rank[absent].min() < rank[~absent].max())

    def _summary(self, missing: Mapping[str, Bools]) -> str:
        some = [f"{rows.sum():,} in unit {unit}" for unit, rows in missing.items() if rows.any()]
        listed = ", ".join(some[:5]) + ", ..." * (len(some) > 5)
        return f"{len(some)} of {len(missing)} units (trials: {listed})" if some else ""

    def _times(self, missing: Bools) -> Intervals:
        """Each run of missing trials, with the time between them and beyond the outermost."""
        spans = np.column_stack([self.trials["start"], self.trials["stop"]])
        order = np.argsort(spans[:, 0], kind="stable")
        first, end = np.flatnonzero(np.diff(missing[order], prepend=0, append=0)).reshape(-1, 2).T
        starts, stops = np.r_[-np.inf, spans[order[1:], 0]], np.r_[spans[order[:-1], 1], np.inf]
        runs = Intervals.of(np.column_stack([starts[first], stops[end - 1]]))
        return runs & ~Intervals.of(spans[~missing])


def _chance_of_silence(others: Ints, length: int) -> float:
    """That `length` given trials are all silent, from the spike counts of the others."""
    n, fired = len(others), np.count_nonzero(others)
    # Were the trials in any order, that all those with spikes would fall among the others.
    chance = float(np.prod(1 - fired / (n + np.arange(1, length + 1))))
    if n >= 3 and fired == n and np.median(others) >= _BUSY:
        chance = min(chance, float(np.mean(np.exp(-others))) ** length)
    return chance
