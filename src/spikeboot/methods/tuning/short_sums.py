"""A matrix product in 16-bit integers, which counts allow, and which BLAS lacks."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from spikeboot.arrays import Ints
from spikeboot.compiled import kernel, use_widest_vectors

LARGEST = 2**15 - 1
"""No sum may exceed this in size. Those on the way to it may, since they wrap round."""
_LANES = 128
"""Resamples whose sums fit in the processor's registers."""
_SHORT = ir.IntType(16)
_VECTOR = ir.VectorType(_SHORT, _LANES)


def laid_out(weights: np.ndarray) -> Ints:
    """(resamples, trials) of whole numbers, as `short_sums` takes them."""
    parts = np.zeros((-(-len(weights) // _LANES), weights.shape[1], _LANES), np.int16)
    _transpose(np.ascontiguousarray(weights), parts)
    return parts


@kernel
def _transpose(weights: np.ndarray, parts: Ints) -> None:
    for part in range(len(parts)):
        some = weights[part * _LANES : (part + 1) * _LANES]
        for trial in range(weights.shape[1]):
            for i in range(len(some)):
                parts[part, trial, i] = some[i, trial]


@intrinsic
def _add_rows(_: Any, values: Any, rows: Any, out: Any) -> Any:
    """`out[:_LANES] = values @ rows`, for contiguous arrays. A loop would keep it in memory."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        values, rows, out = (
            context.make_array(kind)(context, builder, array)
            for kind, array in zip(signature.args, arguments, strict=True)
        )
        vectors = builder.bitcast(rows.data, _VECTOR.as_pointer())
        total = cgutils.alloca_once_value(builder, _VECTOR(None))
        with cgutils.for_range(builder, values.nitems) as loop:
            value = builder.load(builder.gep(values.data, [loop.index]))
            first = builder.insert_element(_VECTOR(None), value, cgutils.int32_t(0))
            lane_0 = ir.VectorType(cgutils.int32_t, _LANES)(None)
            row = builder.load(builder.gep(vectors, [loop.index]), align=2)
            weighted = builder.mul(builder.shuffle_vector(first, first, lane_0), row)
            builder.store(builder.add(builder.load(total), weighted), total)
        builder.store(builder.load(total), builder.bitcast(out.data, _VECTOR.as_pointer()), align=2)

    line, table = types.int16[::1], types.int16[:, ::1]
    return types.void(line, table, line), emit


@kernel
def short_sums(values: Ints, units: Ints, parts: Ints, edges: Ints) -> Ints:
    """(cells, units, resamples and some padding): the sums over each cell's trials."""
    use_widest_vectors()
    sums = np.empty((len(edges) - 1, len(units), len(parts) * _LANES), np.int16)
    for cell in range(len(sums)):
        start, stop = edges[cell], edges[cell + 1]
        for part in range(len(parts)):
            rows = parts[part, start:stop]
            for row, unit in enumerate(units):
                _add_rows(values[unit, start:stop], rows, sums[cell, row, part * _LANES :])
    return sums
