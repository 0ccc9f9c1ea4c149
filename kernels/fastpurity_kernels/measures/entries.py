"""Sums over the entries of matrices of any size. NumPy's overhead would dominate a small call."""

from fastpurity_kernels.compiler.options import inlined, lean_kernel
from fastpurity_kernels.simd.lane_types import WIDTH, Array
from fastpurity_kernels.simd.lanes import fma, lane, splat
from fastpurity_kernels.simd.memory import load, row_doubles, row_entries


@inlined
def _dot(left: Array, i: int, right: Array, j: int) -> float:
    """The dot product of `left[i]` and `right[j]`, summed in the same order in any batch."""
    vectors, products, total = left.shape[1] // WIDTH, splat(0.0), 0.0
    for vector in range(vectors):
        products = fma(load(left, i, vector * WIDTH), load(right, j, vector * WIDTH), products)
    for place in range(vectors * WIDTH, left.shape[1]):
        total += left[i, place] * right[j, place]
    for place in range(WIDTH):
        total += lane(products, place)
    return total


@lean_kernel
def purities(matrices: Array, slack: float, out: Array) -> None:
    """Fill `out` with μ = Σ |ρ_ij|². A value at most `slack` outside [1/N, 1] is clipped."""
    dim, numbers = matrices.shape[1], row_doubles(matrices)
    for index in range(len(out)):
        total = _dot(numbers, index, numbers, index)
        inside = 1.0 if total > 1.0 else 1.0 / dim if total < 1.0 / dim else total
        out[index] = inside if abs(total - inside) <= slack else total


@lean_kernel
def expectations(matrices: Array, operators: Array, out: Array) -> None:
    """Fill `out` with Tr(ρ A) = Σ Re(conj(ρ_ij) A_ij), for each ρ and each Hermitian A."""
    states, observables = row_doubles(matrices), row_doubles(operators)
    for index in range(len(out)):
        for k in range(len(operators)):
            out[index, k] = _dot(states, index, observables, k)


@lean_kernel
def rearrange(matrices: Array, rows: Array, columns: Array, out: Array) -> None:
    """Entry (i, j) of `out` becomes the source's flat entry `rows[i] + columns[j]`."""
    flat = row_entries(matrices)
    for index in range(len(out)):
        for i in range(len(rows)):
            for j in range(len(columns)):
                out[index, i, j] = flat[index, rows[i] + columns[j]]
