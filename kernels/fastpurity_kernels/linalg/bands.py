"""Products X Y† of one pair of matrices, with the lanes running down their columns.

Eight rows make a *band*: `matrix[b, k]` is column k of rows 8b to 8b + 7. Rows past the last are
zero. This is written by hand for speed: BLAS is slow for few columns, and writes one triangle only.
"""

from numba import uint64

from fastpurity_kernels.compiler.cpu import has_avx512
from fastpurity_kernels.compiler.interrupts import is_set
from fastpurity_kernels.compiler.options import inlined, step
from fastpurity_kernels.simd.lane_types import WIDTH, Array, LaneArray, Lanes, Square
from fastpurity_kernels.simd.lanes import (
    conj,
    element_of,
    fma,
    imag_part,
    is_complex,
    lane_numbers,
    real_part,
    with_entry,
    with_parts,
)
from fastpurity_kernels.simd.memory import (
    flat_parts,
    on_stack,
    splat_entry,
    store,
    store_some,
    transpose,
)

#: A loop can keep this many real sums in registers. The number changes no result.
SUMS_AT_ONCE = 16 if has_avx512() else 4
# This many elements of a matrix stay in the L2 cache while the other matrix passes by.
_CACHED_ELEMENTS = 2**11
# With fewer columns, computing both triangles row by row is faster than copying one to the other.
_COLUMNS_WORTH_MIRRORING = 16


@inlined
def band_count(rows: int) -> int:
    return (rows + WIDTH - 1) // WIDTH


@inlined
def zero_square(like: LaneArray) -> tuple[Lanes, ...]:
    zero = element_of(like, 0.0)
    return zero, zero, zero, zero, zero, zero, zero, zero


@inlined
def multiply_bands(left: LaneArray, right: LaneArray, columns: int, square: Square) -> None:
    """Write the rows of X Y† to `square`, for that many columns of the bands X and Y.

    The two terms of an imaginary part are summed apart, so Y X† is exactly the adjoint of X Y†.
    """
    rows = min(SUMS_AT_ONCE // (4 if is_complex(left) else 1), WIDTH)
    zeros = zero_square(flat_parts(left))
    for top in range(0, WIDTH, rows):
        # (a + ib)(c - id) = (ac + bd) + i (bc - ad). Item i sums ac or bc for row `top + i`, and
        # item `rows + i` sums bd or ad.
        real, imag = on_stack(zeros), on_stack(zeros)
        # With unsigned indices, Numba omits its test for a negative index.
        for k in range(uint64(max(columns, 0))):
            column, y_real, y_imag = left[k:], real_part(right[k]), imag_part(right[k])
            for i in range(rows):
                entry = splat_entry(column, top + i)
                real[i] = fma(real_part(entry), y_real, real[i])
                if is_complex(left):
                    real[rows + i] = fma(imag_part(entry), y_imag, real[rows + i])
                    imag[i] = fma(imag_part(entry), y_real, imag[i])
                    imag[rows + i] = fma(real_part(entry), y_imag, imag[rows + i])
        for i in range(rows):
            total = real[i] + real[rows + i] if is_complex(left) else real[i]
            square[top + i] = with_parts(left, total, imag[i] - imag[(rows + i) % WIDTH])


@inlined
def _store_square(square: Square, top: int, left: int, single: bool, out: Array) -> None:
    """Write a square from row `top` and column `left` on. `out` has the bytes of each row."""
    column = 2 * left if is_complex(square) else left
    if max(top, left) + WIDTH <= len(out):
        for i in range(WIDTH):
            store(out, top + i, column, square[i], single)
        return
    for i in range(WIDTH):
        if top + i < len(out):
            store_some(out, top + i, column, square[i], single, lane_numbers() + left < len(out))


@step
def store_outer_product(
    factor: LaneArray, columns: int, shift: float, out: Array, stop_flag: int
) -> None:
    """Write A A† + `shift` I, for the first `columns` of A. `out` has the bytes of each row."""
    bands, square = len(factor), on_stack(zero_square(factor))
    single = out.shape[1] < (16 if is_complex(factor) else 8) * len(out)
    mirrors, cached = columns >= _COLUMNS_WORTH_MIRRORING, _CACHED_ELEMENTS // (columns + 1) + 1
    for first in range(0, bands, cached):
        for band in range(first if mirrors else 0, bands):
            if is_set(stop_flag):
                return
            for other in range(first, min(first + cached, band + 1 if mirrors else bands)):
                multiply_bands(factor[uint64(band)], factor[uint64(other)], columns, square)
                if other == band:
                    for i in range(WIDTH):
                        square[i] = with_entry(square[i], i, square[i] + shift)
                _store_square(square, WIDTH * band, WIDTH * other, single, out)
                if mirrors and other < band:
                    mirrored = transpose(square, 0)
                    for i in range(WIDTH):  # Adding 0 turns -0 into 0.
                        square[i] = conj(mirrored[i]) + element_of(factor, 0.0)
                    _store_square(square, WIDTH * other, WIDTH * band, single, out)
