"""Wootters' concurrence, from singular values instead of square roots of eigenvalues.

With ρ = L L†, the s_i are the singular values of Lᵀ (Y ⊗ Y) L. They come out to a few ulp even
when they are zero, where the root of a rounded eigenvalue would be 1e-8.
"""

from fastpurity_kernels.compiler.options import inlined, kernel
from fastpurity_kernels.linalg.eigenvalues import solve_hermitian
from fastpurity_kernels.measures.loading import load_entry, store_values
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import (
    abs2,
    conj,
    element_of,
    fma,
    maximum,
    real_part,
    splat,
    sqrt,
    where,
)
from fastpurity_kernels.simd.memory import empty

# A pivot below this is the rounding of a zero eigenvalue, and its root must not enter L.
_ROUNDING = 2e-15


@inlined
def _split_off_column(state: LaneArray, column: LaneArray) -> None:
    """One step of Cholesky's method with the largest pivot: state <- state - column column†."""
    pivot = splat(-1.0)
    for k in range(4):
        larger = real_part(state[k, k]) > pivot
        pivot = where(larger, real_part(state[k, k]), pivot)
        for i in range(4):
            column[i] = where(larger, state[i, k], column[i]) if k else state[i, 0]
    # In a state no entry exceeds the pivot. In a rounded one it may, and must not blow up.
    largest = splat(0.0)
    for i in range(4):
        largest = maximum(abs2(column[i]), largest)
    scale = where(pivot > _ROUNDING, sqrt(pivot / largest), 0.0)
    for i in range(4):
        column[i] *= scale
    for i in range(4):
        for j in range(4):
            state[i, j] = fma(-column[i], conj(column[j]), state[i, j])


@inlined
def _dilate(columns: LaneArray, dilation: LaneArray) -> None:
    """The lower triangle of [[0, T†], [T, 0]], whose eigenvalues are ± the singular values of T."""
    for i in range(8):
        for j in range(i + 1):
            dilation[i, j] = element_of(dilation, 0.0)
    for i in range(4):
        for j in range(4):
            a, b = columns[i], columns[j]
            dilation[4 + i, j] = fma(a[1], b[2], a[2] * b[1]) - fma(a[0], b[3], a[3] * b[0])


@kernel
def concurrences(numbers: Array, out: Array) -> None:
    state, columns = empty(COMPLEX, (4, 4)), empty(COMPLEX, (4, 4))
    dilation, vectors = empty(COMPLEX, (8, 8)), empty(COMPLEX, (2, 8))
    s, squares = empty(REAL, (8,)), empty(REAL, (8,))
    for first in range(0, len(out), WIDTH):
        for place in range(16):
            state[place // 4, place % 4] = load_entry(numbers, 16, first, place)
        for k in range(4):
            _split_off_column(state, columns[k])
        _dilate(columns, dilation)
        solve_hermitian(dilation, vectors, s, squares)
        excess = s[0] - s[1] - s[2] - s[3]
        store_values(where(excess < 0.0, 0.0, where(excess > 1.0, 1.0, excess)), first, out)
