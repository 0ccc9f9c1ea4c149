"""Products X Y† of one pair of matrices, with the lanes running down their columns.

Eight rows make a *band*: `matrix[b, k]` is column k of rows 8b to 8b + 7. Rows past the last are
zero. This is written by hand for speed: BLAS is slow for few columns, and writes one triangle only.
"""

from numba import uint64

from fastpurity_kernels.compiler.interrupts import is_set
from fastpurity_kernels.compiler.options import inlined, routine
from fastpurity_kernels.simd.batches import field_of
from fastpurity_kernels.simd.lane_types import WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import conj, element_of, fma, is_complex, splat, with_entry
from fastpurity_kernels.simd.memory import (
    empty,
    flat_parts,
    on_stack,
    scalars,
    splat_entry,
    store,
    transpose,
)

#: This many elements of a matrix stay in the L2 cache while the other matrix passes by.
CACHED_ELEMENTS = 2**11
# With fewer columns, computing a square again is faster than writing its mirror image out of turn.
_COLUMNS_WORTH_MIRRORING = 16


@inlined
def band_count(rows: int) -> int:
    return (rows + WIDTH - 1) // WIDTH


@inlined
def multiply_bands(left: LaneArray, right: LaneArray, square: LaneArray) -> None:
    """Write the rows of X Y† to `square`, for the bands X and Y. X has at least as many columns.

    The two terms of an imaginary part are summed apart, so Y X† is exactly the adjoint of X Y†.
    """
    x, y, sums, zero = flat_parts(left), flat_parts(right), flat_parts(square), splat(0.0)
    parts = 2 if is_complex(left) else 1
    rows = WIDTH // parts  # The sums of this many rows fill the registers.
    for top in range(0, WIDTH, rows):
        real = on_stack((zero, zero, zero, zero, zero, zero, zero, zero))
        imag = on_stack((zero, zero, zero, zero, zero, zero, zero, zero))
        # With unsigned indices, Numba omits its test for a negative index.
        for k in range(uint64(0), uint64(len(y)), uint64(parts)):
            column, y_real = x[k:], y[k]
            for i in range(rows):
                x_real = splat_entry(column, top + i)
                real[i] = fma(x_real, y_real, real[i])
                if is_complex(left):
                    x_imag, y_imag = splat_entry(column, WIDTH + top + i), y[k + uint64(1)]
                    real[rows + i] = fma(x_imag, y_imag, real[rows + i])
                    imag[i] = fma(x_imag, y_real, imag[i])
                    imag[rows + i] = fma(x_real, y_imag, imag[rows + i])
        for i in range(rows):
            sums[parts * (top + i)] = real[i] + real[rows + i] if is_complex(left) else real[i]
            if is_complex(left):
                sums[parts * (top + i) + 1] = imag[i] - imag[rows + i]


@inlined
def _store_square(square: LaneArray, top: int, left: int, dim: int, out: Array) -> None:
    """Write a square from row `top` and column `left` on. `out` has the bytes of each row."""
    parts = 2 if is_complex(square) else 1
    single, numbers = out.shape[1] < 8 * parts * dim, scalars(flat_parts(square))
    for i in range(min(WIDTH, dim - top)):
        if left + WIDTH <= dim:
            store(out, top + i, parts * left, square[i], single)
            continue
        for j in range(dim - left):
            for part in range(parts):
                store(out, top + i, parts * (left + j) + part, numbers[parts * i + part, j], single)


@routine
def store_outer_product(
    factor: LaneArray, columns: int, shift: float, out: Array, stop_flag: int
) -> None:
    """Write A A† + `shift` I, for the first `columns` of A. `out` has the bytes of each row."""
    dim, bands, square = len(out), len(factor), empty(field_of(factor), (WIDTH,))
    mirrors, panel = columns >= _COLUMNS_WORTH_MIRRORING, CACHED_ELEMENTS // (columns + 1) + 1
    for first in range(0, bands, panel):
        for band in range(first if mirrors else 0, bands):
            if is_set(stop_flag):
                return
            for other in range(first, min(first + panel, band + 1 if mirrors else bands)):
                multiply_bands(factor[band], factor[other, :columns], square)
                for i in range(WIDTH if other == band else 0):
                    square[i] = with_entry(square[i], i, square[i] + shift)
                _store_square(square, WIDTH * band, WIDTH * other, dim, out)
                if mirrors and other < band:
                    mirrored = transpose(square, 0)
                    for i in range(WIDTH):  # Adding 0 turns -0 into 0.
                        square[i] = conj(mirrored[i]) + element_of(square, 0.0)
                    _store_square(square, WIDTH * other, WIDTH * band, dim, out)
