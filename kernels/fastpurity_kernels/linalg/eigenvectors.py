"""Eigenvectors of eight Hermitian matrices at once, on the terms of `eigenvalues`.

The matrix is made tridiagonal and real. The rotations of QL steps gather in a real matrix, and the
phases and the reflections are then put back.
"""

from typing import NamedTuple

from fastpurity_kernels.compiler.options import inlined, routine, step
from fastpurity_kernels.linalg.eigenvalues import (
    MOST_SWEEPS,
    clear_row,
    negligible_square,
    wilkinson_shift,
)
from fastpurity_kernels.linalg.reflections import TINY, phase_of, reflect_rows
from fastpurity_kernels.simd.lane_types import REAL, LaneArray, Mask
from fastpurity_kernels.simd.lanes import (
    any_lane,
    conj,
    element_of,
    fma,
    real_part,
    splat,
    sqrt,
    where,
)
from fastpurity_kernels.simd.memory import empty


class Eigensystem(NamedTuple):
    """The input, the results, and scratch."""

    matrix: LaneArray  # Its lower triangle is read, and destroyed.
    values: LaneArray  # descending
    vectors: LaneArray  # one in each row
    turns: LaneArray
    beside: LaneArray
    work: LaneArray


@routine
def new_eigensystem(field: object, n: int) -> Eigensystem:
    return Eigensystem(
        empty(field, (n, n)),
        empty(REAL, (n,)),
        empty(field, (n, n)),
        empty(REAL, (n, n)),
        empty(REAL, (n,)),
        empty(field, (3, n)),
    )


@inlined
def _reduce(system: Eigensystem) -> None:
    """Leaves squares in `beside`, phases in `work[2]`, and each conjugate reflector in its row."""
    matrix, v, phases = system.matrix, system.work[0], system.work[2]
    n = len(matrix)
    phases[n - 1], system.beside[n - 1] = element_of(phases, 1.0), splat(0.0)
    for row in range(n - 1, 0, -1):
        system.values[row] = real_part(matrix[row, row])
        square, sign = clear_row(matrix, row, v, system.work[1])
        phase = -sign if row > 1 else phase_of(v[0], sqrt(square), v)
        system.beside[row - 1], phases[row - 1] = square, phase * phases[row]
        for j in range(row):
            matrix[row, j] = conj(v[j])
    system.values[0] = real_part(matrix[0, 0])


@inlined
def _sweep(
    diagonal: LaneArray, beside: LaneArray, turns: LaneArray, top: int, active: Mask
) -> None:
    """One QL step on rows `top` on. Its shift is explicit, so it passes through a zero beside."""
    last = len(diagonal) - 1
    shift = wilkinson_shift(diagonal, top, beside[top] * beside[top])
    pivot, cosine, sine = diagonal[last] - shift, splat(1.0), splat(0.0)
    for i in range(last - 1, top - 1, -1):
        entry, off = diagonal[i] - shift, beside[i]
        g, h = cosine * off, cosine * pivot
        square = fma(pivot, pivot, off * off)
        radius, turning = sqrt(square), active & (square > TINY * TINY)
        beside[i + 1] = where(active, sine * radius, beside[i + 1])
        inverse = 1.0 / radius
        cosine, sine = where(turning, pivot * inverse, 1.0), where(turning, off * inverse, 0.0)
        pivot = fma(cosine, entry, -sine * g)
        moved = fma(sine, fma(cosine, g, sine * entry), h) + shift
        diagonal[i + 1] = where(active, moved, diagonal[i + 1])
        upper, lower = turns[i], turns[i + 1]
        for k in range(len(upper)):
            a, b = upper[k], lower[k]
            upper[k], lower[k] = fma(cosine, a, -sine * b), fma(sine, a, cosine * b)
    beside[top] = where(active, sine * pivot, beside[top])
    diagonal[top] = where(active, fma(cosine, pivot, shift), diagonal[top])


@inlined
def _sort(values: LaneArray, rows: LaneArray) -> None:
    for i in range(1, len(values)):
        for j in range(i, 0, -1):
            a, b = values[j - 1], values[j]
            swapped = a < b
            if not any_lane(swapped):
                break
            values[j - 1], values[j] = where(swapped, b, a), where(swapped, a, b)
            upper, lower = rows[j - 1], rows[j]
            for k in range(len(upper)):
                a, b = upper[k], lower[k]
                upper[k], lower[k] = where(swapped, b, a), where(swapped, a, b)


@step
def _diagonalise(diagonal: LaneArray, beside: LaneArray, turns: LaneArray) -> None:
    n, negligible = len(diagonal), negligible_square(diagonal, beside)
    for i in range(n):
        beside[i] = sqrt(beside[i])
        for k in range(n):
            turns[i, k] = splat(1.0 if i == k else 0.0)
    for top in range(n - 1):
        for _ in range(MOST_SWEEPS):
            active = beside[top] * beside[top] > negligible
            if not any_lane(active):
                break
            _sweep(diagonal, beside, turns, top, active)
    _sort(diagonal, turns)


@step
def solve_with_vectors(system: Eigensystem) -> None:
    n = len(system.values)
    _reduce(system)
    _diagonalise(system.values, system.beside, system.turns)
    for k in range(n):
        for i in range(n):
            # Adding zero drops the sign of a zero, which an idle lane's rotations may have changed.
            system.vectors[k, i] = system.work[2, i] * (system.turns[k, i] + 0.0)
    for row in range(2, n):
        reflect_rows(system.vectors, n, row, system.matrix[row])
