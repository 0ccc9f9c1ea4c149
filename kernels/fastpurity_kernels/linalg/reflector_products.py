"""The leading columns of a product of reflections, by matrix products in the layout of `bands`.

Column k of V is the vector v_k of H_k = I - 2 v_k v_k† / (v_k† v_k). Its *pivot* is the row
p_k = `origin` ± k, with the sign of `direction`, and it is zero in the rows of earlier pivots.
With E the columns p_k of the identity, and S = V† V,

    H_0 H_1 … E = E - V C†,    where    C_jk S_kk / 2 = V[p_j, k] - Σ over l > k of C_jl conj(S_kl).

This is the UT transform of Joffrain et al., ACM Transactions on Mathematical Software 32, 169
(2006). Only C must be held whole, so V can pass by in panels of rows: once for S, and once for the
result. Column j of the result has the same bits however many columns follow it.

S is needed on and above its diagonal, and C on and below it, so the array `triangles` holds both.
Column k of C is column k of that array, and column k of S is column k + 8.
"""

from typing import NamedTuple

from numba import uint64

from fastpurity_kernels.compiler.interrupts import is_set
from fastpurity_kernels.compiler.options import inlined, step
from fastpurity_kernels.linalg.bands import SUMS_AT_ONCE, band_count, multiply_bands, zero_square
from fastpurity_kernels.simd.lane_types import WIDTH, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import conj, element_of, fma, is_complex, real_part, with_entry
from fastpurity_kernels.simd.memory import lane_sums, on_stack, rows_from, splat_entry

#: Sums over the rows are taken this many bands at a time, which stay in cache.
SUMMED_BANDS = 16


class Panel(NamedTuple):
    """Rows of V. `origin` counts from the first of them."""

    bands: LaneArray
    columns: int
    origin: int
    direction: int


@inlined
def triangles_shape(columns: int) -> tuple[int, int]:
    return band_count(columns), columns + WIDTH


@inlined
def _pivot(panel: Panel, k: int) -> int:
    return panel.origin + panel.direction * k


@inlined
def _overlaps(bands: LaneArray, columns: tuple[int, ...], k: int) -> Lanes:
    """The terms of v_j† v_k from these bands, in one lane for each j of the eight `columns`."""
    sums = on_stack(zero_square(bands))
    at_once = min(SUMS_AT_ONCE // (2 if is_complex(bands) else 1), WIDTH)
    for first in range(0, WIDTH, at_once):
        own = on_stack(zero_square(bands))
        # With unsigned indices, Numba omits its test for a negative index.
        for band in range(uint64(len(bands))):
            entry = bands[band, uint64(k)]
            for i in range(at_once):
                own[i] = fma(conj(bands[band, uint64(columns[first + i])]), entry, own[i])
        for i in range(at_once):
            sums[first + i] = own[i]
    return lane_sums(sums)


@step
def add_overlaps(panel: Panel, triangles: LaneArray, stop_flag: int) -> None:
    """Add the panel's terms to S."""
    for first in range(0, len(panel.bands), SUMMED_BANDS):
        bands = panel.bands[first : first + SUMMED_BANDS]
        for group in range(band_count(panel.columns)):
            if is_set(stop_flag):
                return
            columns = rows_from(WIDTH * group, panel.columns)
            for k in range(WIDTH * group, panel.columns):
                edge = _pivot(panel, k) // WIDTH - first
                non_zero = (
                    bands[max(edge, 0) :] if panel.direction > 0 else bands[: max(edge + 1, 0)]
                )
                if len(non_zero) == 0:
                    break
                triangles[group, WIDTH + k] += _overlaps(non_zero, columns, k)


@step
def solve(panel: Panel, triangles: LaneArray, stop_flag: int) -> None:
    """Find C, once S is complete. The panel must hold every pivot."""
    square = on_stack(zero_square(triangles))
    for band in range(band_count(panel.columns)):
        if is_set(stop_flag):
            return
        c, end = triangles[band], min(WIDTH * band + WIDTH, panel.columns)
        for group in range(band, -1, -1):
            s, done = triangles[group, WIDTH:], min(WIDTH * group + WIDTH, end)
            multiply_bands(s[done:], c[done:], end - done, square)
            for k in range(done - 1, WIDTH * group - 1, -1):
                total = element_of(c, 0.0)
                for j in range(WIDTH * band, end):
                    own, row = divmod(_pivot(panel, j), WIDTH)
                    total = with_entry(total, j, splat_entry(panel.bands[own], WIDTH * k + row))
                total -= conj(square[k % WIDTH])
                for later in range(done - 1, k, -1):
                    total = fma(-c[later], conj(splat_entry(s, WIDTH * later + k % WIDTH)), total)
                c[k] = total * (2.0 / real_part(splat_entry(s, WIDTH * k + k % WIDTH)))


@step
def multiply_out(panel: Panel, triangles: LaneArray, weights: LaneArray, stop_flag: int) -> None:
    """Replace the panel by its rows of (E - V C†) diag(`weights`). A weight fills every lane."""
    v, square = panel.bands, on_stack(zero_square(triangles))
    for first in range(0, len(v), SUMMED_BANDS):
        # A column needs those of V up to its own, so the last one is overwritten first.
        for group in range(band_count(panel.columns) - 1, -1, -1):
            if is_set(stop_flag):
                return
            end = min(WIDTH * group + WIDTH, panel.columns)
            for band in range(first, min(first + SUMMED_BANDS, len(v))):
                farthest = WIDTH * band + (WIDTH - 1 if panel.direction > 0 else 0)
                non_zero = min(end, (farthest - panel.origin) * panel.direction + 1)
                multiply_bands(triangles[group], v[band], non_zero, square)
                for j in range(WIDTH * group, end):
                    column, pivot = -conj(square[j % WIDTH]), _pivot(panel, j)
                    if pivot // WIDTH == band:
                        column = with_entry(column, pivot, column + 1.0)
                    v[band, j] = column * weights[j]
