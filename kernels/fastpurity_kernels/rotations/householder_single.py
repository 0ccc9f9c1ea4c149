"""The states and unitaries of `householder`, one sample at a time, for calls that ask for a few.

The lanes hold eight consecutive rows of one matrix, which are called a *band*: `matrix[b, j]` is
column j of rows 8b to 8b + 7. A state keeps both triangles, so no row is summed across the lanes.
The random stream is the one that the sample has in a block, repeated in every lane.

Each entry goes through the operations of `householder`, in their order, so that a sample has the
same bits alone as in a batch. A change to the arithmetic of either must be made in both.
"""

from numba import uint64

from fastpurity_kernels.compiler.options import inlined, stage_kernel
from fastpurity_kernels.linalg import reflections
from fastpurity_kernels.linalg.bands import band_count
from fastpurity_kernels.pipeline.output import store_block
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import ROTATION, Stream, seed_every_lane
from fastpurity_kernels.random.variates import phase_or_sign
from fastpurity_kernels.rotations.reflectors import draw_along_lanes, draw_reflector
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, WIDTH, Array, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import (
    conj,
    element_of,
    fma,
    lane,
    lane_numbers,
    real_dot,
    real_part,
    where,
    with_entry,
)
from fastpurity_kernels.simd.memory import (
    clear,
    empty,
    on_stack,
    reshaped,
    scalars,
    splat_entry,
)

_VECTORS = 6  # The number of scratch vectors that `_grow_state` needs.


@inlined
def _reflect_band(
    columns: LaneArray, band: int, size: int, last: LaneArray, v: LaneArray, total: Lanes
) -> Lanes:
    """Update a band by the (v, q) in `last`, and return `total` plus its rows of σ v.

    This is `update_row` and then `multiply_row` of `reflections`, for `size` columns and without
    the diagonal. An entry above the diagonal takes its terms in the order of its mirror image.
    """
    last_v, last_q, top = last[0], last[1], WIDTH * band
    entry, partner = last_v[band], last_q[band]
    # One loop with branches would compute both forms everywhere. With unsigned indices, Numba omits
    # its test for a negative index.
    for j in range(uint64(top)):
        v_j, q_j = conj(splat_entry(last_v, j)), conj(splat_entry(last_q, j))
        columns[j] = below = fma(entry, q_j, fma(partner, v_j, columns[j]))
        total = fma(below, splat_entry(v, j), total)
    for j in range(uint64(top), uint64(min(top + WIDTH, size))):
        v_j, q_j = conj(splat_entry(last_v, j)), conj(splat_entry(last_q, j))
        below = fma(entry, q_j, fma(partner, v_j, columns[j]))
        above = fma(v_j, partner, fma(q_j, entry, columns[j]))
        columns[j] = value = where(lane_numbers() + top > j, below, above)
        total = where(lane_numbers() + top == j, total, fma(value, splat_entry(v, j), total))
    for j in range(uint64(top + WIDTH), uint64(size)):
        v_j, q_j = conj(splat_entry(last_v, j)), conj(splat_entry(last_q, j))
        columns[j] = above = fma(v_j, partner, fma(q_j, entry, columns[j]))
        total = fma(above, splat_entry(v, j), total)
    return total


@inlined
def _make_partner(size: int, value: float, v: LaneArray, q: LaneArray) -> None:
    """Replace σ v in `q` by the partner for σ ⊕ `value`, as `reflections.extend` does."""
    v_end = real_part(splat_entry(v, size))
    overlap = value * v_end * v_end
    for band in range(size // WIDTH + 1):
        terms = real_dot(v[band], q[band], 0.0)
        for r in range(min(WIDTH, size - WIDTH * band)):
            overlap += lane(terms, r)
    overlap *= 0.5
    q_end = element_of(q, v_end * (overlap - value))
    for band in range(size // WIDTH + 1):
        q[band] = where(
            lane_numbers() + WIDTH * band == size, q_end, fma(overlap, v[band], -q[band])
        )


@inlined
def _grow_state(stream: Stream, spectrum: Array, state: LaneArray, vectors: LaneArray) -> None:
    """Write ρ to `state` by equation (7) of docs/method.md. Both arrays of lanes must hold zeros.

    As in `householder_large`, each update is put off until the next reflection's product. `last`
    holds the (v, q) of the pending update, and `this` those of the current reflection. The
    diagonal is kept apart until the end, because its term must come first in each row's sum.
    """
    dim, floor, is_zero = len(spectrum), spectrum[-1], True
    last, this, diagonal, scratch = vectors[:2], vectors[2:4], vectors[4], vectors[5]
    for size in range(1, dim + 1):  # The last round only applies the pending update.
        value = spectrum[dim - 1 - size] - floor if size < dim else 0.0
        if size < dim:
            draw_along_lanes(stream, size + 1, this[0], scratch)
            is_zero &= value == 0.0
            if is_zero:  # Below full rank, the first reflections act on σ = 0.
                continue
        for band in range(band_count(size)):
            twice = last[0, band] + last[0, band]
            updated = real_dot(twice, last[1, band], real_part(diagonal[band]))
            diagonal[band], total = element_of(state, updated), updated * this[0, band]
            this[1, band] = _reflect_band(state[band], band, size, last, this[0], total)
        if size < dim:
            _make_partner(size, value, this[0], this[1])
            band = size // WIDTH
            diagonal[band] = with_entry(diagonal[band], size, element_of(state, value))
        last, this = this, last
    for i in range(dim):
        state[i // WIDTH, i] = with_entry(state[i // WIDTH, i], i, diagonal[i // WIDTH] + floor)


@inlined
def _store(matrix: LaneArray, out: Array, sample: int) -> None:
    rows = reshaped(out[sample], (matrix.shape[1], out.shape[1] // matrix.shape[1]))
    for band in range(len(matrix)):
        store_block(matrix[band], rows, band)


@inlined
def _states(plan: Plan, first: int, spectra: LaneArray, out: Array, scratch: LaneArray) -> None:
    vectors, state = scratch[:_VECTORS], scratch[_VECTORS:]
    for sample in range(len(out)):
        clear(scratch)
        stream = on_stack(seed_every_lane(plan.key, first + sample, ROTATION))
        _grow_state(stream, scalars(spectra)[sample // WIDTH, :, sample % WIDTH], state, vectors)
        _store(state, out, sample)


@inlined
def _unitaries(plan: Plan, first: int, out: Array, scratch: LaneArray) -> None:
    v, unitary = scratch[0], scratch[1:]
    for sample in range(len(out)):
        clear(scratch)
        stream = on_stack(seed_every_lane(plan.key, first + sample, ROTATION))
        for i in range(plan.dim):  # These are the steps of `grow_unitary`.
            band = i // WIDTH
            unitary[band, i] = with_entry(unitary[band, i], i, phase_or_sign(stream, v))
            if i > 0:
                draw_reflector(stream, i + 1, v)
                reflections.reflect_rows(unitary, band + 1, i + 1, v)
        _store(unitary, out, sample)


@inlined
def _shape(vectors: int, dim: int) -> tuple[int, int]:
    """The shape of scratch for that many vectors, followed by the bands of a matrix."""
    return vectors + band_count(dim), dim


@stage_kernel
def complex_states(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _states(plan, first, spectra, out, empty(COMPLEX, _shape(_VECTORS, plan.dim)))


@stage_kernel
def real_states(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _states(plan, first, spectra, out, empty(REAL, _shape(_VECTORS, plan.dim)))


@stage_kernel
def complex_unitaries(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _unitaries(plan, first, out, empty(COMPLEX, _shape(1, plan.dim)))


@stage_kernel
def real_unitaries(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _unitaries(plan, first, out, empty(REAL, _shape(1, plan.dim)))
