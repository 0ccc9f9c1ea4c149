"""Move a caller's matrices into lanes."""

from fastpurity_kernels.compiler.options import inlined
from fastpurity_kernels.simd.lane_types import WIDTH, Array, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import lane, make_complex
from fastpurity_kernels.simd.memory import gather


@inlined
def load_entry(numbers: Array, size: int, first: int, place: int) -> Lanes:
    """Entry `place` of matrices `first` to `first + 7`. Lanes past the end repeat the last.

    `numbers` is a flat view, as doubles, of complex matrices of `size` entries each.
    """
    start, step, last = 2 * (first * size + place), 2 * size, len(numbers) - 2 * (size - place)
    at = (
        start,
        min(start + step, last),
        min(start + 2 * step, last),
        min(start + 3 * step, last),
        min(start + 4 * step, last),
        min(start + 5 * step, last),
        min(start + 6 * step, last),
        min(start + 7 * step, last),
    )
    return make_complex(gather(numbers, at), gather(numbers[1:], at))


@inlined
def load_lower(numbers: Array, first: int, places: Array, matrix: LaneArray) -> None:
    """Fill the lower triangle, entry (i, j) coming from entry `places[i, j]` of the source."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            matrix[i, j] = load_entry(numbers, places.size, first, places[i, j])


@inlined
def store_values(values: Lanes, first: int, out: Array) -> None:
    for index in range(min(WIDTH, len(out) - first)):
        out[first + index] = lane(values, index)
