"""The precision that a matrix's entries show, as the error that it leaves in an eigenvalue.

A matrix of full doubles fails each test at its first entry, so it costs next to nothing.
"""

import math

from fastpurity_kernels.compiler.options import inlined, lean_kernel
from fastpurity_kernels.simd.lane_types import Array
from fastpurity_kernels.simd.lanes import to_bits
from fastpurity_kernels.simd.memory import row_doubles

# Eight units in the last place of single precision: a simulator rounds more than once.
_SINGLE = 2.0**-20
_BEYOND_SINGLE, _BEYOND_16_BITS = 2**29 - 1, 2**36 - 1
# Shorter entries were more likely typed than rounded, and validation refuses coarser rounding.
_COARSEST_UNIT = 1e-8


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
def _squares(numbers: Array, dim: int) -> tuple[float, float]:
    """Summed over the whole matrix, and off its diagonal."""
    whole, off = 0.0, 0.0
    for i in range(len(numbers)):
        whole += numbers[i] * numbers[i]
        off += numbers[i] * numbers[i] if i // 2 % (dim + 1) else 0.0
    return whole, off


@lean_kernel
def shown_noise(matrices: Array, least: float, out: Array) -> None:
    """For each complex matrix, how far from zero rounding can have moved a zero eigenvalue."""
    dim, rows = matrices.shape[1], row_doubles(matrices)
    for index in range(len(out)):
        numbers, drift = rows[index], -1.0
        for i in range(dim):
            drift += numbers[2 * i * (dim + 1)]
        single, unit = _is_single(numbers), _decimal_unit(numbers)
        out[index] = least
        # Arithmetic on rounded numbers hides their digits, but leaves the trace a little off.
        if single or unit or 1e-12 < abs(drift) < 1e-5:
            whole, off = _squares(numbers, dim)
            most = _SINGLE * math.sqrt(whole)
            noise = most if single else dim * unit * math.sqrt(0.5) or min(1e4 * abs(drift), most)
            if off > 0.0:  # Rounding leaves the zero eigenvalues of a diagonal matrix alone.
                out[index] = max(noise, least)
