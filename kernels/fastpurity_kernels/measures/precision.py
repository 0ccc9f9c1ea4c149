"""The precision that a matrix's entries show, as the error that it leaves in an eigenvalue.

A matrix of full doubles fails each test at its first entry, so it costs next to nothing.
"""

import math
import sys

from fastpurity_kernels.compiler.options import inlined, lean_kernel
from fastpurity_kernels.simd.lane_types import Array
from fastpurity_kernels.simd.lanes import to_bits
from fastpurity_kernels.simd.memory import row_doubles

# Eight units in the last place of single precision: a simulator rounds more than once.
_SINGLE = 2.0**-20
_BEYOND_SINGLE, _BEYOND_16_BITS = 2**29 - 1, 2**36 - 1
# Shorter entries were more likely typed than rounded, and validation refuses coarser rounding.
_COARSEST_UNIT = 1e-8
_SMALLEST = sys.float_info.min


@inlined
def _is_single(numbers: Array) -> bool:
    """Whether all fit in single precision, and some need most of it."""
    used = 0
    for i in range(len(numbers)):
        used |= to_bits(numbers[i])
        if used & _BEYOND_SINGLE:
            return False
    return bool(used & _BEYOND_16_BITS)


@inlined
def _decimal_unit(numbers: Array) -> float:
    """The last decimal place, if no entry has more than 14 significant digits; else 0."""
    spare, least_scale, places = 10**14, 1e22, 1.0
    for i in range(len(numbers)):
        x, scale = abs(numbers[i]), 1e14
        if x < 1e-15:
            continue
        while x * scale < 1e13 and scale < 1e22:  # Larger powers of ten are not doubles.
            scale *= 10.0
        digits = int(x * scale + 0.5) if x <= 2.0 else 0
        if digits / scale != x:
            return 0.0
        while digits % spare:
            spare //= 10
        while places < scale and math.floor(x * places + 0.5) / places != x:
            places *= 10.0
        least_scale = min(least_scale, scale)
    # With eight digits or more they may be significant digits, and the largest entry is coarsest.
    return spare / least_scale if spare <= 10**6 else min(1.0 / places, _COARSEST_UNIT)


@inlined
def _is_diagonal(numbers: Array, dim: int) -> bool:
    for i in range(2, len(numbers)):  # noqa: SIM110  Numba has no generators here.
        if numbers[i] != 0.0 and i // 2 % (dim + 1):
            return False
    return True


@inlined
def _single_noise(numbers: Array) -> float:
    squares = 0.0
    for i in range(len(numbers)):
        squares += numbers[i] * numbers[i]
    return _SINGLE * math.sqrt(squares)


@inlined
def _digit_noise(numbers: Array, dim: int) -> float:
    """0 for full doubles."""
    if _is_single(numbers):
        return _single_noise(numbers)
    return dim * _decimal_unit(numbers) * math.sqrt(0.5)


@inlined
def _drift(numbers: Array, dim: int) -> float:
    trace = 0.0
    for i in range(dim):
        trace += numbers[2 * i * (dim + 1)]
    return abs(trace - 1.0)


@lean_kernel
def shown_noise(matrices: Array, least: float, out: Array) -> None:
    """For each complex matrix, how far from zero rounding can have moved a zero eigenvalue."""
    dim, rows = matrices.shape[1], row_doubles(matrices)
    for index in range(len(out)):
        numbers = rows[index]
        if _is_diagonal(numbers, dim):  # Its eigenvalues are its entries, however small.
            out[index] = _SMALLEST
            continue
        noise, drift = _digit_noise(numbers, dim), _drift(numbers, dim)
        # Arithmetic on rounded numbers hides their digits, but leaves the trace a little off.
        if not noise and 1e-12 < drift < 1e-5:
            noise = min(1e4 * drift, _single_noise(numbers))
        out[index] = max(noise, least)


@lean_kernel
def keep_rounded_states(matrices: Array, spectra: Array, repaired: Array) -> None:
    """Undo the repair of a matrix that is a state to its last digit, so that it keeps its digits.

    `spectra` are those of the Hermitian parts, ascending.
    """
    dim, rows = matrices.shape[1], row_doubles(matrices)
    for index in range(len(matrices)):
        numbers, matrix = rows[index], matrices[index]
        noise = 0.0 if _is_diagonal(numbers, dim) else _digit_noise(numbers, dim)
        fault = max(-spectra[index, 0], _drift(numbers, dim))
        for i in range(dim if fault < noise else 0):
            for j in range(i + 1):
                fault = max(fault, abs(matrix[i, j] - matrix[j, i].conjugate()))
        for i in range(dim if fault < noise else 0):
            for j in range(i):
                repaired[index, i, j], repaired[index, j, i] = (
                    matrix[i, j],
                    matrix[i, j].conjugate(),
                )
            repaired[index, i, i] = matrix[i, i].real
