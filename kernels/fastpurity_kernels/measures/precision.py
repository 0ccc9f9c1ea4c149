"""Read from a matrix's digits how far rounding can have moved its entries and its eigenvalues.

The rules are those under "Rounded input" in docs/measures.md. `numbers` is one complex matrix as a
flat row of doubles. A matrix of full doubles fails each test of its digits at the first entry, so
it costs next to nothing.
"""

import math
import sys

import numpy as np

from fastpurity_kernels.compiler.options import inlined, lean_kernel
from fastpurity_kernels.simd.lane_types import Array
from fastpurity_kernels.simd.lanes import to_bits
from fastpurity_kernels.simd.memory import row_doubles

#: Entries that all end before the fourth decimal were typed exactly, not rounded.
COARSEST_UNIT = 1e-4
# A coarser unit than this adds nothing to the noise, so that a typed state keeps its values.
_COARSEST_NOISE_UNIT = 1e-8
# Eight units in the last place of single precision: a simulator rounds more than once.
_SINGLE = 2.0**-20
# Masks for the bits of a double's fraction after the first 23, and after the first 16.
_BEYOND_SINGLE, _BEYOND_16_BITS = 2**29 - 1, 2**36 - 1
_PRINTED_ULPS = 64  # Printing to 15 digits moves a double by fewer units in its last place.
_NEGLIGIBLE = 1e-15  # A smaller number says nothing about the digits of a state.
_NORM_ERROR = 1e-14  # A ket that was normalised in doubles has a norm this near to 1.
# An entry's error is taken as this many times the trace's, since errors partly cancel in that sum.
_TRACE_GAIN = 1e4
_SMALLEST = sys.float_info.min


@inlined
def _in_single(x: float) -> float:
    return np.float64(np.float32(x))


@inlined
def _is_single(numbers: Array) -> bool:
    """Whether all numbers are singles to 15 digits, and some need over 16 bits of fraction."""
    used = 0
    for i in range(len(numbers)):
        used |= to_bits(numbers[i]) + _PRINTED_ULPS
        if used & _BEYOND_SINGLE >= 2 * _PRINTED_ULPS:
            return False
    return bool(used & _BEYOND_16_BITS > _BEYOND_SINGLE)


@inlined
def _last_digit(x: float, is_single: bool) -> tuple[float, float]:
    """The unit of the last digit of x > 0, and the power of ten above its first digit.

    The unit is 0 if x needs more significant digits than its type always keeps, which is 15 for a
    double and 6 for a single.
    """
    scale = top = 1e6 if is_single else 1e15
    further = 1.0  # Powers of ten above 1e22 are not doubles, so build those from two that are.
    while x * scale * further < 0.1 * top:
        scale, further = (scale * 10.0, 1.0) if scale < 1e22 else (scale, further * 10.0)
    scale *= further
    digits, zeros = int(x * scale + 0.5) if x <= 2.0 else 0, 1
    error = _in_single(digits / scale) - _in_single(x) if is_single else digits / scale - x
    if not abs(error) <= (5e-16 * x if further > 1.0 else 0.0):
        return 0.0, top / scale
    for power in (10**8, 10**4, 100, 10):
        if digits % power == 0:
            digits, zeros = digits // power, zeros * power
    return zeros / scale, top / scale


@inlined
def _last_digits(numbers: Array, is_single: bool) -> tuple[float, float, float]:
    """10^-d, 10^-s and the power of ten above the largest number; or zeros for full digits.

    Here d is the most decimals that any number has, and s the most significant digits.
    """
    decimal, significant, largest, places, known = 1.0, 1.0, 0.0, 1.0, 0.0
    for i in range(len(numbers)):
        x = abs(numbers[i])
        # A shortcut for speed: a number below `known` that has at most the decimals seen so far has
        # no more significant digits than were seen either.
        if x < _NEGLIGIBLE or (x < known and np.floor(x * places + 0.5) / places == x):
            continue
        unit, decade = _last_digit(x, is_single)
        if not unit:
            return 0.0, 0.0, 0.0
        decimal, significant = min(decimal, unit), min(significant, unit / decade)
        largest = max(largest, decade)
        places, known = np.floor(1.0 / decimal + 0.5), 0.999 * decimal / significant
    return decimal, significant, largest


@inlined
def _if_within(unit: float, limit: float) -> float:
    """`unit`, or 0 if it is above `limit`. Both are powers of ten, but for their last bits."""
    return unit if unit < 2.0 * limit else 0.0


@inlined
def _is_diagonal(numbers: Array, dim: int) -> bool:
    for i in range(2, len(numbers)):  # noqa: SIM110  Numba has no generators here.
        if numbers[i] != 0.0 and i // 2 % (dim + 1):
            return False
    return True


@inlined
def _norm(numbers: Array) -> float:
    squares = 0.0
    for i in range(len(numbers)):
        squares += numbers[i] * numbers[i]
    return math.sqrt(squares)


@inlined
def _single_noise(numbers: Array) -> float:
    """The noise of single precision: 2^-20 times the Frobenius norm, which is √μ."""
    return _SINGLE * _norm(numbers)


@inlined
def _digit_noise(numbers: Array, dim: int) -> float:
    """The noise of a matrix in single precision or rounded decimals, or 0 for full doubles."""
    if _is_single(numbers):
        return _single_noise(numbers)
    # If the entries were rounded to significant digits, the largest has the coarsest unit.
    decimal, significant, largest = _last_digits(numbers, False)
    unit = _if_within(significant, _COARSEST_NOISE_UNIT) * largest
    # Each complex entry is off by at most unit / √2, and so an eigenvalue by N times that.
    return dim * max(unit, min(decimal, _COARSEST_NOISE_UNIT)) * math.sqrt(0.5)


@inlined
def _trace(numbers: Array, dim: int) -> float:
    trace = 0.0
    for i in range(dim):
        trace += numbers[2 * i * (dim + 1)]
    return trace


@inlined
def _trace_noise(numbers: Array, dim: int) -> float:
    """Arithmetic on rounded numbers hides their digits, but leaves the trace a little off."""
    error = abs(_trace(numbers, dim) - 1.0)
    return min(_TRACE_GAIN * error, _single_noise(numbers)) if 1e-12 < error < 1e-5 else 0.0


@inlined
def _ket_error(numbers: Array, dim: int) -> float:
    """The error of each number, if the matrix is the projector of a rounded ket, or else 0.

    Such a matrix has rank 1, so its norm equals its trace, but that trace is not quite 1.
    """
    trace = _trace(numbers, dim)
    if not _NORM_ERROR < abs(trace - 1.0) < COARSEST_UNIT * math.sqrt(2.0 * dim):
        return 0.0
    is_projector = abs(_norm(numbers) - trace) < dim * 1e-15
    return min(_TRACE_GAIN * abs(trace - 1.0), 0.5 * COARSEST_UNIT) * is_projector


@lean_kernel
def rounding_noise(matrices: Array, min_noise: float, out: Array) -> None:
    """Fill `out` with each matrix's noise. Unless it is diagonal, that is `min_noise` or more."""
    dim, rows = matrices.shape[1], row_doubles(matrices)
    for index in range(len(out)):
        numbers = rows[index]
        if _is_diagonal(numbers, dim):  # Its eigenvalues are its entries, however small.
            out[index] = _SMALLEST
            continue
        out[index] = max(_digit_noise(numbers, dim) or _trace_noise(numbers, dim), min_noise)


@inlined
def _is_hermitian(matrix: Array) -> bool:
    for i in range(len(matrix)):
        for j in range(i + 1):
            if matrix[i, j] != matrix[j, i].conjugate():
                return False
    return True


@lean_kernel
def keep_short_states(matrices: Array, limit: float, repaired: Array, changes: Array) -> None:
    """Undo the repair of each matrix of short digits that is a state, so that it keeps its digits.

    It counts as one if it is Hermitian, and within `limit` of its row of `repaired`. `changes` gets
    that Frobenius distance for the other matrices of short digits, and 0 for all the rest.
    """
    dim, rows = matrices.shape[1], row_doubles(matrices)
    for index in range(len(changes)):
        changes[index] = 0.0
        numbers = rows[index]
        if not (
            _digit_noise(numbers, dim) or _trace_noise(numbers, dim) or _ket_error(numbers, dim)
        ):
            continue
        squares = 0.0
        for i in range(dim):
            for j in range(dim):
                change = repaired[index, i, j] - matrices[index, i, j]
                squares += change.real**2 + change.imag**2
        if squares > limit**2 or not _is_hermitian(matrices[index]):
            changes[index] = math.sqrt(squares)
            continue
        for i in range(dim):
            for j in range(dim):
                repaired[index, i, j] = matrices[index, i, j]


@lean_kernel
def coarsest_unit(matrices: Array) -> float:
    """The largest unit to which an entry was rounded, among matrices of at most six digits.

    The projectors of rounded kets count too.
    """
    rows, found = row_doubles(matrices), 0.0
    for index in range(len(matrices)):
        decimal, significant, largest = _last_digits(rows[index], True)
        found = max(found, 2.0 * _ket_error(rows[index], matrices.shape[1]))
        found = max(found, _if_within(decimal, COARSEST_UNIT))
        found = max(found, _if_within(significant, COARSEST_UNIT) * largest)
    return found


@inlined
def _are_printed_singles(numbers: Array) -> bool:
    """Whether each number is some single, rounded to the digits that the number shows."""
    for i in range(len(numbers)):
        x = abs(numbers[i])
        if x >= _NEGLIGIBLE and abs(_in_single(x) - x) > 0.51 * _last_digit(x, False)[0]:
            return False
    return True


@inlined
def _is_real(numbers: Array) -> bool:
    for i in range(1, len(numbers), 2):  # noqa: SIM110
        if numbers[i] != 0.0:
            return False
    return True


@lean_kernel
def entry_errors(matrices: Array, out: Array) -> None:
    """Fill each row of `out`, which holds zeros, with a bound on the rounding error of each entry.

    A number is off by half a unit of the d-th decimal or of its own s-th digit, whichever is more,
    and by its error in single precision. Imaginary parts that are all zero count as exact, since
    the real part of a separable state is separable too. A ket is passed as a matrix of one row.
    """
    rows, is_ket = row_doubles(matrices), matrices.shape[1] == 1
    for index in range(len(out)):
        numbers = rows[index]
        is_single = _is_single(numbers)
        decimal, significant, _ = _last_digits(numbers, is_single)
        # A ket has so few entries that all may end in zeros by chance. Its norm then gives it away.
        if decimal and is_ket and abs(_norm(numbers) - 1.0) > _NORM_ERROR:
            decimal, significant = min(decimal, COARSEST_UNIT), min(significant, COARSEST_UNIT)
        decimal = _if_within(decimal, COARSEST_UNIT)
        significant = _if_within(significant, COARSEST_UNIT)
        least = 0.0 if is_ket else _ket_error(numbers, matrices.shape[1])
        if not (decimal or is_single or least):
            continue
        relative = _SINGLE if is_single or (decimal and _are_printed_singles(numbers)) else 0.0
        for i in range(0, len(numbers), 2 if _is_real(numbers) else 1):
            x, unit = abs(numbers[i]), decimal
            if significant and x >= _NEGLIGIBLE:
                unit = max(unit, significant * _last_digit(x, is_single)[1])
            error = max(0.5 * unit + relative * x, least)
            out[index, i // 2] = math.sqrt(out[index, i // 2] ** 2 + error * error)
