"""Guess from a matrix's digits how far rounding can have moved its eigenvalues: its noise.

The rules are those under "Rounded input" in docs/measures.md. `numbers` is one complex matrix as a
flat row of doubles. A matrix of full doubles fails each test of its digits at the first entry, so
it costs next to nothing.
"""

import math
import sys

from fastpurity_kernels.compiler.options import inlined, lean_kernel
from fastpurity_kernels.simd.lane_types import Array
from fastpurity_kernels.simd.lanes import to_bits
from fastpurity_kernels.simd.memory import row_doubles

# Eight units in the last place of single precision: a simulator rounds more than once.
_SINGLE = 2.0**-20
# Masks for the bits of a double's fraction after the first 23, and after the first 16.
_BEYOND_SINGLE, _BEYOND_16_BITS = 2**29 - 1, 2**36 - 1
# Shorter entries were more likely typed than rounded, and validation rejects coarser rounding.
_COARSEST_UNIT = 1e-8
_SMALLEST = sys.float_info.min


@inlined
def _is_single(numbers: Array) -> bool:
    """Whether all numbers fit in single precision, and some need over 16 bits of fraction."""
    used = 0
    for i in range(len(numbers)):
        used |= to_bits(numbers[i])
        if used & _BEYOND_SINGLE:
            return False
    return bool(used & _BEYOND_16_BITS)


@inlined
def _decimal_unit(numbers: Array) -> float:
    """The unit of the last decimal place, or 0 if an entry has over 14 significant digits."""
    # An entry is `digits / scale`, with `digits` an integer. `spare` is the largest power of ten
    # that divides all `digits`, and `places` is 10^(decimals in use).
    spare, min_scale, places = 10**14, 1e22, 1.0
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
        min_scale = min(min_scale, scale)
    # Entries of eight digits or more may have been rounded to significant digits, not to decimals.
    # The largest entry then has the coarsest unit.
    return spare / min_scale if spare <= 10**6 else min(1.0 / places, _COARSEST_UNIT)


@inlined
def _is_diagonal(numbers: Array, dim: int) -> bool:
    for i in range(2, len(numbers)):  # noqa: SIM110  Numba has no generators here.
        if numbers[i] != 0.0 and i // 2 % (dim + 1):
            return False
    return True


@inlined
def _single_noise(numbers: Array) -> float:
    """The noise of single precision: 2^-20 times the Frobenius norm, which is √μ."""
    squares = 0.0
    for i in range(len(numbers)):
        squares += numbers[i] * numbers[i]
    return _SINGLE * math.sqrt(squares)


@inlined
def _digit_noise(numbers: Array, dim: int) -> float:
    """The noise of a matrix in single precision or rounded decimals, or 0 for full doubles."""
    if _is_single(numbers):
        return _single_noise(numbers)
    # Each complex entry is off by at most unit / √2, and so an eigenvalue by N times that.
    return dim * _decimal_unit(numbers) * math.sqrt(0.5)


@inlined
def _trace_error(numbers: Array, dim: int) -> float:
    trace = 0.0
    for i in range(dim):
        trace += numbers[2 * i * (dim + 1)]
    return abs(trace - 1.0)


@lean_kernel
def rounding_noise(matrices: Array, min_noise: float, out: Array) -> None:
    """Fill `out` with each matrix's noise. Unless it is diagonal, that is `min_noise` or more."""
    dim, rows = matrices.shape[1], row_doubles(matrices)
    for index in range(len(out)):
        numbers = rows[index]
        if _is_diagonal(numbers, dim):  # Its eigenvalues are its entries, however small.
            out[index] = _SMALLEST
            continue
        noise, trace_error = _digit_noise(numbers, dim), _trace_error(numbers, dim)
        # Arithmetic on rounded numbers hides their digits, but leaves the trace a little off.
        if not noise and 1e-12 < trace_error < 1e-5:
            noise = min(1e4 * trace_error, _single_noise(numbers))
        out[index] = max(noise, min_noise)


@lean_kernel
def keep_rounded_states(matrices: Array, spectra: Array, repaired: Array) -> None:
    """Undo the repair of a matrix that is a state to its last digit, so that it keeps its digits.

    `repaired` holds the nearest states, and `spectra` the ascending eigenvalues of the Hermitian
    parts. A matrix is restored if its errors in positivity, trace and Hermiticity are all below
    its noise.
    """
    dim, rows = matrices.shape[1], row_doubles(matrices)
    for index in range(len(matrices)):
        numbers, matrix = rows[index], matrices[index]
        noise = 0.0 if _is_diagonal(numbers, dim) else _digit_noise(numbers, dim)
        fault = max(-spectra[index, 0], _trace_error(numbers, dim))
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
