"""Haar-rotated states of dimension above `householder.CACHED_SIZE`, eight samples at a time.

These stages are separate so that drawing smaller states does not wait for them to compile.
`householder_single` repeats their arithmetic bit for bit, so the two must change together.
"""

from fastpurity_kernels.compiler.options import inlined, stage_kernel, step
from fastpurity_kernels.linalg import reflections
from fastpurity_kernels.pipeline.output import store_block
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import ROTATION, Stream, seed_block
from fastpurity_kernels.rotations.householder import CACHED_SIZE, SKEW, complete, grow_corner
from fastpurity_kernels.rotations.reflectors import draw_reflector
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import element_of
from fastpurity_kernels.simd.memory import empty, on_stack


@step
def _grow_on(stream: Stream, spectrum: LaneArray, state: LaneArray, vectors: LaneArray) -> None:
    """Continue equation (7) of docs/method.md from σ_s at s = `CACHED_SIZE` to σ_N.

    A reflection takes a product σ v and then an update σ + v q† + q v†. Each update is put off
    until the next reflection's product, so that one pass over the matrix does both. `last` holds
    the (v, q) of the pending update, and `this` those of the current reflection.
    """
    dim, last, this = len(state), vectors[:2], vectors[2:4]
    for i in range(CACHED_SIZE):
        last[0, i] = last[1, i] = element_of(state, 0.0)
    for size in range(CACHED_SIZE, dim):
        draw_reflector(stream, size + 1, this[0])
        reflections.update_and_multiply(state, size - 1, last, this)
        reflections.multiply_row(state, size - 1, this[0], this[1])
        value = spectrum[dim - 1 - size] - spectrum[dim - 1]
        reflections.extend(state, size, value, this[0], this[1])
        last, this = this, last
    for i in range(dim - 1):
        reflections.update_row(state, i, last[0], last[1])


@inlined
def grow_state(stream: Stream, spectrum: LaneArray, state: LaneArray, vectors: LaneArray) -> None:
    """Write ρ = U diag(spectrum) U† to `state`, for a Haar U of any dimension."""
    grow_corner(stream, spectrum, state, vectors)
    if len(state) > CACHED_SIZE:
        _grow_on(stream, spectrum, state, vectors)
    complete(state, spectrum[len(state) - 1])


@stage_kernel
def complex_states(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    state, vectors = empty(COMPLEX, (plan.dim, plan.dim)), empty(COMPLEX, (4, plan.dim + SKEW))
    for block in range(len(spectra)):
        stream = on_stack(seed_block(plan.key, first + block * WIDTH, ROTATION))
        grow_state(stream, spectra[block], state, vectors)
        store_block(state, out, block)


@stage_kernel
def real_states(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    state, vectors = empty(REAL, (plan.dim, plan.dim)), empty(REAL, (4, plan.dim + SKEW))
    for block in range(len(spectra)):
        stream = on_stack(seed_block(plan.key, first + block * WIDTH, ROTATION))
        grow_state(stream, spectra[block], state, vectors)
        store_block(state, out, block)
