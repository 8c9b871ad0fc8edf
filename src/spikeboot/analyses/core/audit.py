"""The convergence table: a row for each limit and p-value that rests on resamples."""

import heapq
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from spikeboot.analyses.core.finishing import by_unit
from spikeboot.analyses.core.results import Auditable, rows_to_table
from spikeboot.analyses.core.schema import CONVERGENCE
from spikeboot.resampling.convergence import Check, audit

TRACES = pa.schema(
    [*CONVERGENCE, ("drawn", pa.list_(pa.int64())), ("trace", pa.list_(pa.float64()))]
)
_TRACES_KEPT = 12


class Auditor:
    """Audits evidence as it comes, and keeps the least converged traces of each quantity."""

    def __init__(self, confidence: float) -> None:
        self._alpha = 1 - confidence
        self._rows: list[dict[str, Any]] = []
        self._parts: list[pa.Table] = []
        self._worst: dict[str, list[tuple[bool, float, int, Check]]] = {}

    def check(self, item: Auditable) -> bool:
        checks = audit(item.evidence, self._alpha)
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
        return all(check.converged for check in checks)

    def end_part(self, units: Sequence[str]) -> None:
        """Put the rows since the last call in the order of `units`."""
        rows = self._rows[sum(map(len, self._parts)) :]
        self._parts.append(by_unit(rows_to_table(rows, CONVERGENCE), units))

    def table(self) -> pa.Table:
        self.end_part([])
        return pa.concat_tables(self._parts)

    def traces(self) -> pa.Table:
        rows = [
            self._rows[row] | {"drawn": check.drawn, "trace": check.trace()}
            for worst in self._worst.values()
            for *_, row, check in sorted(worst, reverse=True)
        ]
        return rows_to_table(rows, TRACES)
