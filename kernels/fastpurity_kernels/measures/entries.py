"""Sums over the entries of matrices of any size. NumPy's would dominate a small call."""

from fastpurity_kernels.compiler.options import lean_kernel
from fastpurity_kernels.simd.lane_types import WIDTH, Array
from fastpurity_kernels.simd.lanes import fma, lane, splat
from fastpurity_kernels.simd.memory import load, row_doubles


@lean_kernel
def purities(matrices: Array, slack: float, out: Array) -> None:
    """A purity that only rounding has put outside its range is moved onto the end."""
    dim, numbers = matrices.shape[1], row_doubles(matrices)
    vectors = numbers.shape[1] // WIDTH
    for index in range(len(out)):
        squares, total = splat(0.0), 0.0
        for vector in range(vectors):
            entries = load(numbers, index, vector * WIDTH)
            squares = fma(entries, entries, squares)
        for place in range(vectors * WIDTH, numbers.shape[1]):
            total += numbers[index, place] * numbers[index, place]
        for place in range(WIDTH):
            total += lane(squares, place)
        inside = 1.0 if total > 1.0 else 1.0 / dim if total < 1.0 / dim else total
        out[index] = inside if abs(total - inside) <= slack else total


@lean_kernel
def partial_traces(matrices: Array, kept: Array, traced: Array, out: Array) -> None:
    """Each row number of a matrix is the sum of one of `kept` and one of `traced`."""
    for index in range(len(out)):
        for i in range(len(kept)):
            for j in range(len(kept)):
                total = 0j
                for k in range(len(traced)):
                    total += matrices[index, kept[i] + traced[k], kept[j] + traced[k]]
                out[index, i, j] = total
