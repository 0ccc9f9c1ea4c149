"""Householder reflections of one large Hermitian matrix, with the lanes running along its rows.

This is written by hand for speed: through BLAS, a state took about 1.5 times as long.

Entry i of a vector v is lane i % 8 of its element `v[i // 8]`. Eight rows of the matrix make a
*band*, and eight columns of a band make a *square*: `matrix[s, r]` is row r of square s. The
squares on and above the diagonal are stored whole, one band after another. All padding is zero.

As in `reflections`, H M H = M + v q† + q v†, where the partner q follows from the product M v. A
*pair* is an array of the two vectors v and q, and a *group* is an array of pairs. The updates of
one group are put off, so that a single pass over the matrix applies them and forms the products of
the next. Both groups are zero before their element `first`, so the earlier bands are left alone.
"""

from numba import uint64

from fastpurity_kernels.compiler.options import inlined, step
from fastpurity_kernels.linalg.bands import band_count, zero_square
from fastpurity_kernels.simd.lane_types import WIDTH, Array, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import (
    conj,
    element_of,
    fma,
    is_complex,
    real_part,
    sum_in_every_lane,
)
from fastpurity_kernels.simd.memory import (
    flat_parts,
    lane_sums,
    on_stack,
    scalars,
    splat_entry,
    store,
)

_PANEL = 16  # This many squares stay in the L1 cache while a whole group uses them.


@inlined
def square_at(band: int, j: int, bands: int) -> int:
    """The index of the square of that band whose columns start at 8j, for j ≥ `band`."""
    return band * bands - band * (band + 1) // 2 + j


@inlined
def _update_panel(
    matrix: LaneArray, band: int, left: int, last_pair: LaneArray, this_pair: LaneArray
) -> None:
    """Update a band's panel of squares by `last_pair`, and add their terms to `this_pair`'s M v."""
    last_v, last_q, v, q = last_pair[0], last_pair[1], this_pair[0], this_pair[1]
    squares, before = matrix[square_at(band, 0, len(v)) :], q[band]
    band_last_v, band_last_q, band_v = last_v[band:], last_q[band:], v[band:]
    row_sums = on_stack(zero_square(v))
    # With unsigned indices, Numba omits its test for a negative index.
    for j in range(uint64(max(left, band)), uint64(min(left + _PANEL, len(v)))):
        # A square also stands for its mirror image below the diagonal, which adds to q[j].
        entry, partner, factor, total = conj(last_v[j]), conj(last_q[j]), v[j], q[j]
        for r in range(WIDTH):
            value = fma(splat_entry(band_last_q, r), entry, squares[j, r])
            value = fma(splat_entry(band_last_v, r), partner, value)
            squares[j, r], row_sums[r] = value, fma(value, factor, row_sums[r])
            total = fma(conj(value), splat_entry(band_v, r), total)
        q[j] = total
    q[band] = before + lane_sums(row_sums)  # This discards the mirror image of a diagonal square.


@inlined
def update_and_multiply(matrix: LaneArray, first: int, last: LaneArray, this: LaneArray) -> None:
    """For each k in turn, update M by the pair `last[k]`, and add M v to the q of `this[k]`."""
    bands = this.shape[2]
    for left in range(first, bands, _PANEL):
        for band in range(first, min(left + _PANEL, bands)):
            for k in range(len(this)):
                _update_panel(matrix, band, left, last[k], this[k])


@inlined
def _overlap(left: LaneArray, right: LaneArray, first: int) -> Lanes:
    """left† right, in every lane."""
    total = element_of(left, 0.0)
    for j in range(uint64(first), uint64(len(left))):
        total += conj(left[j]) * right[j]
    return sum_in_every_lane(total)


@inlined
def make_partners(first: int, last: LaneArray, this: LaneArray) -> None:
    """Turn the products that `update_and_multiply` left in `this` into partners."""
    group, elements = len(this), range(uint64(first), uint64(this.shape[2]))
    for k in range(group):
        v, q = this[k, 0], this[k, 1]
        # M v lacks the updates by last[k + 1 :] and this[:k]. Each adds (v' q'† + q' v'†) v to it.
        for later in range(k + 1, k + group):
            pair = last[later] if later < group else this[later - group]
            on_v, on_q = _overlap(pair[0], v, first), _overlap(pair[1], v, first)
            for j in elements:
                q[j] = fma(on_q, pair[0, j], fma(on_v, pair[1, j], q[j]))
        half = 0.5 * real_part(_overlap(v, q, first))
        for j in elements:
            q[j] = fma(half, v[j], -q[j])  # q = (v† M v / 2) v - M v


@step
def store_matrix(matrix: LaneArray, dim: int, shift: float, out: Array, row: int) -> None:
    """Write all of M + `shift` I to a row of bytes of `out`, whose length sets the precision."""
    numbers, parts = scalars(flat_parts(matrix)), 2 if is_complex(matrix) else 1
    single, bands = out.shape[1] < 8 * parts * dim * dim, band_count(dim)
    for band in range(bands):
        for j in range(band, bands):
            for i in range(WIDTH * band, min(WIDTH * band + WIDTH, dim)):
                source = parts * (WIDTH * square_at(band, j, bands) + i % WIDTH)
                for k in range(max(WIDTH * j, i), min(WIDTH * j + WIDTH, dim)):
                    upper, lower = parts * (i * dim + k), parts * (k * dim + i)
                    real = numbers[source, k % WIDTH] + (shift if k == i else 0.0)
                    store(out, row, upper, real, single)
                    store(out, row, lower, real, single)
                    if is_complex(matrix):
                        imag = 0.0 if k == i else numbers[source + 1, k % WIDTH]
                        store(out, row, upper + 1, imag, single)
                        store(out, row, lower + 1, 0.0 - imag, single)  # This is never -0.
