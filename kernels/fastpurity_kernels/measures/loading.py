"""Move a block of a C-ordered batch into lanes, and store its results.

The block holds the items `first` to `first + 7`. Lanes past the batch's end repeat its last item.
"""

from fastpurity_kernels.compiler.options import inlined
from fastpurity_kernels.simd.batches import read
from fastpurity_kernels.simd.lane_types import WIDTH, Array, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import lane
from fastpurity_kernels.simd.memory import gather, row_doubles, row_entries, rows_from


@inlined
def load_number(batch: Array, first: int, place: int) -> Lanes:
    """The double at flat index `place` of each item. A complex entry counts as two doubles."""
    return gather(row_doubles(batch), rows_from(first, len(batch)), place)


@inlined
def load_entry(matrices: Array, first: int, place: int) -> Lanes:
    """The entry at flat index `place` of each matrix."""
    return read(row_entries(matrices), first, (place,))


@inlined
def load_whole(matrices: Array, first: int, matrix: LaneArray) -> None:
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            matrix[i, j] = load_entry(matrices, first, i * len(matrix) + j)


@inlined
def load_lower(matrices: Array, first: int, rows: Array, columns: Array, matrix: LaneArray) -> None:
    """Entry (i, j) of the lower triangle is the source's flat entry `rows[i] + columns[j]`."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            matrix[i, j] = load_entry(matrices, first, rows[i] + columns[j])


@inlined
def store_values(values: Lanes, first: int, out: Array) -> None:
    for index in range(min(WIDTH, len(out) - first)):
        out[first + index] = lane(values, index)
