"""The steps after the audit: mark what converged, and correct for many tests."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spikeboot.resampling.multiplicity import fdr


def mark_converged(table: pa.Table, unconverged: Collection[int] | None) -> pa.Table:
    """Fill `converged` from the serials that failed; null where there is no result or audit."""
    if unconverged is None:
        return table.drop_columns("serial")
    failed = pc.is_in(table["serial"], pa.array(list(unconverged), pa.int64()))
    converged = pc.if_else(pc.equal(table["status"], "ok"), pc.invert(failed), None)
    return _replace(table, "converged", converged).drop_columns("serial")


def by_unit(table: pa.Table, units: Sequence[str]) -> pa.Table:
    """Rows in the order of `units`, then those of no such unit. Ties keep their order."""
    if not units:
        return table
    rank = pc.index_in(table["unit"], pa.array(units, pa.string())).fill_null(len(units)).to_numpy()
    return table if np.all(rank[1:] >= rank[:-1]) else table.take(np.argsort(rank, kind="stable"))


def add_q(summary: pa.Table) -> pa.Table:
    """FDR within each statistic and variant."""
    p = summary["p"].to_numpy()
    q = np.full(len(p), np.nan)
    for rows in _families(summary):
        q[rows] = fdr(p[rows])
    return _replace(summary, "q", pa.array(q, from_pandas=True))


def _families(summary: pa.Table) -> Iterator[list[int]]:
    families: dict[tuple[Any, ...], list[int]] = {}
    keys = zip(summary["statistic"].to_pylist(), summary["variant"].to_pylist(), strict=True)
    for row, key in enumerate(keys):
        families.setdefault(key, []).append(row)
    yield from families.values()


def _replace(table: pa.Table, name: str, column: pa.Array) -> pa.Table:
    return table.set_column(table.schema.get_field_index(name), name, column)
