"""The convergence table: a row for each limit and p-value that rests on resamples."""

import heapq
import weakref
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from spikeboot.analyses.core.results import Auditable, rows_to_table
from spikeboot.analyses.core.schema import CONVERGENCE
from spikeboot.resampling.convergence import Check, audit
from spikeboot.resampling.evidence import Evidence

TRACES = pa.schema(
    [*CONVERGENCE, ("drawn", pa.list_(pa.int64())), ("trace", pa.list_(pa.float64()))]
)
_TRACES_KEPT = 12


class Auditor:
    """Audits evidence as it comes, and keeps the least converged traces of each quantity."""

    def __init__(self, confidence: float) -> None:
        self._alpha = 1 - confidence
        self._rows: list[dict[str, Any]] = []
        self.unconverged: set[int] = set()
        """The serial numbers of the rows and curves that failed."""
        self._worst: dict[str, list[tuple[bool, float, int, Check]]] = {}
        self._latest: dict[type, tuple[weakref.ref[Evidence], list[Check]]] = {}

    def check(self, item: Auditable) -> None:
        checks = self._checks(item.evidence)
        for check in checks:
            worst = self._worst.setdefault(check.quantity, [])
            keep = heapq.heappush if len(worst) < _TRACES_KEPT else heapq.heappushpop
            keep(worst, (not check.converged, check.relative_error, len(self._rows), check))
            self._rows.append(
                item.labels
                | {
                    "quantity": check.quantity,
                    "mc_error": check.mc_error,
                    "relative_error": check.relative_error,
                    "running_range": check.running_range,
                    "psrf": check.psrf,
                    "n_resamples": int(check.drawn[-1]),
                    "converged": check.converged,
                    "reason": ",".join(check.faults),
                }
            )
        if not all(check.converged for check in checks):
            self.unconverged.add(item.serial)

    def _checks(self, evidence: Evidence) -> list[Check]:
        """Neighbouring rows often rest on the very same evidence."""
        latest = self._latest.get(type(evidence))
        if latest is None or latest[0]() is not evidence:
            # Held weakly, or it would keep the draws of a whole batch of units.
            latest = weakref.ref(evidence), audit(evidence, self._alpha)
            self._latest[type(evidence)] = latest
        return latest[1]

    def table(self) -> pa.Table:
        return rows_to_table(self._rows, CONVERGENCE)

    def traces(self) -> pa.Table:
        rows = [
            self._rows[row] | {"drawn": check.drawn, "trace": check.trace()}
            for worst in self._worst.values()
            for *_, row, check in sorted(worst, reverse=True)
        ]
        return rows_to_table(rows, TRACES)


def worst_traces(parts: Sequence[pa.Table]) -> pa.Table:
    """Of several auditors' traces, those that one would have kept."""
    traces = pa.concat_tables([TRACES.empty_table(), *parts])
    traces = traces.sort_by([("converged", "ascending"), ("relative_error", "descending")])
    rows: dict[str, list[int]] = {}
    for row, quantity in enumerate(traces["quantity"].to_pylist()):
        rows.setdefault(quantity, []).append(row)
    kept = [row for own in rows.values() for row in own[:_TRACES_KEPT]]
    return traces.take(pa.array(kept, pa.int64()))
