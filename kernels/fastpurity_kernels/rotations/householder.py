"""Haar rotations from Householder reflectors, eight samples at a time.

The matrix grows from its corner, by one row and one reflection at a time.
"""

from fastpurity_kernels.compiler.options import inlined, stage_kernel, step
from fastpurity_kernels.linalg import reflections
from fastpurity_kernels.pipeline.output import store_block
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import ROTATION, Stream, position, seed_block
from fastpurity_kernels.random.variates import unit
from fastpurity_kernels.rotations.reflectors import draw_reflector
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, WIDTH, Array, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import conj, element_of, real_part
from fastpurity_kernels.simd.memory import empty, on_stack

# Rows that lie a multiple of 4 KiB apart are confused by the CPU, which then stalls.
_SKEW = 9
_CACHED_SIZE = 64  # Up to here a reflection's vectors fit in the first cache.


@step
def _grow_large(stream: Stream, spectrum: LaneArray, state: LaneArray, vectors: LaneArray) -> None:
    """Each reflection's update waits for the next one's product, and one pass serves both."""
    dim, last, this = len(state), vectors[:2], vectors[2:4]
    for i in range(_CACHED_SIZE):
        last[0, i] = last[1, i] = element_of(state, 0.0)
    for size in range(_CACHED_SIZE, dim):
        draw_reflector(stream, size + 1, this[0])
        reflections.update_and_multiply(state, size - 1, last, this)
        reflections.multiply_row(state, size - 1, this[0], this[1])
        value = spectrum[dim - 1 - size] - spectrum[dim - 1]
        reflections.extend(state, size, value, this[0], this[1])
        last, this = this, last
    for i in range(dim - 1):
        reflections.update_row(state, i, last[0], last[1])


@inlined
def add_eigenvalue(state: LaneArray, size: int, value: Lanes, v: LaneArray, q: LaneArray) -> None:
    """Extend the leading block of that size by `value`, and reflect it by `v`."""
    for i in range(size):
        reflections.multiply_row(state, i, v, q)
    reflections.extend(state, size, value, v, q)
    for i in range(size):
        reflections.update_row(state, i, v, q)


@inlined
def complete(state: LaneArray, floor: Lanes) -> None:
    """Mirror the lower triangle, and add `floor` to every eigenvalue."""
    for i in range(len(state)):
        for j in range(i):
            state[j, i] = conj(state[i, j])
        state[i, i] = element_of(state, real_part(state[i, i]) + floor)


@inlined
def grow_state(stream: Stream, spectrum: LaneArray, state: LaneArray, vectors: LaneArray) -> None:
    """state <- U diag(spectrum) U† without forming U, whose phases would cancel anyway."""
    dim, v, q = len(state), vectors[0], vectors[1]
    # Rotating only what stands above the smallest eigenvalue keeps I/N exact.
    floor = spectrum[dim - 1]
    state[0, 0] = element_of(state, 0.0)
    for size in range(1, min(dim, _CACHED_SIZE)):
        draw_reflector(stream, size + 1, v)
        add_eigenvalue(state, size, spectrum[dim - 1 - size] - floor, v, q)
    if dim > _CACHED_SIZE:  # A copy lets the stream of a small state stay in registers.
        _grow_large(on_stack(position(stream)), spectrum, state, vectors)
    complete(state, floor)


@inlined
def add_phase(stream: Stream, unitary: LaneArray, index: int) -> None:
    """Extend the leading block by a random phase: Mezzadri's fix, without which QR is not Haar."""
    for j in range(index):
        unitary[index, j] = unitary[j, index] = element_of(unitary, 0.0)
    unitary[index, index] = unit(stream, unitary)


@inlined
def grow_unitary(stream: Stream, unitary: LaneArray, v: LaneArray) -> None:
    for i in range(len(unitary)):
        add_phase(stream, unitary, i)
        if i > 0:
            draw_reflector(stream, i + 1, v)
            reflections.reflect_rows(unitary, i + 1, i + 1, v)


@inlined
def _states(
    plan: Plan, first: int, spectra: LaneArray, out: Array, state: LaneArray, vectors: LaneArray
) -> None:
    for block in range(len(spectra)):
        stream = on_stack(seed_block(plan.key, first + block * WIDTH, ROTATION))
        grow_state(stream, spectra[block], state, vectors)
        store_block(state, out, block)


@inlined
def _unitaries(plan: Plan, first: int, blocks: int, out: Array, scratch: LaneArray) -> None:
    unitary, v = scratch[: plan.dim], scratch[plan.dim]
    for block in range(blocks):
        stream = on_stack(seed_block(plan.key, first + block * WIDTH, ROTATION))
        grow_unitary(stream, unitary, v)
        store_block(unitary, out, block)


@stage_kernel
def complex_states(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _states(
        plan,
        first,
        spectra,
        out,
        empty(COMPLEX, (plan.dim, plan.dim)),
        empty(COMPLEX, (4, plan.dim + _SKEW)),
    )


# With the dimension a constant, LLVM drops the loops. That pays for a qubit, and not above.
@stage_kernel
def complex_states_2(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _states(plan, first, spectra, out, empty(COMPLEX, (2, 2)), empty(COMPLEX, (4, 2)))


@stage_kernel
def real_states(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _states(
        plan,
        first,
        spectra,
        out,
        empty(REAL, (plan.dim, plan.dim)),
        empty(REAL, (4, plan.dim + _SKEW)),
    )


@stage_kernel
def complex_unitaries(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _unitaries(plan, first, len(spectra), out, empty(COMPLEX, (plan.dim + 1, plan.dim)))


@stage_kernel
def real_unitaries(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _unitaries(plan, first, len(spectra), out, empty(REAL, (plan.dim + 1, plan.dim)))
