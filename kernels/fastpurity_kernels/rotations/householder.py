"""Haar rotations from Householder reflectors, eight samples at a time.

The matrix grows from its corner, by one row and one reflection at a time.
"""

from fastpurity_kernels.compiler.options import inlined, stage_kernel
from fastpurity_kernels.linalg.reflections import extend_and_reflect, reflect_rows
from fastpurity_kernels.pipeline.output import store_block
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import ROTATION, Stream, seed_block
from fastpurity_kernels.random.variates import unit
from fastpurity_kernels.rotations.reflectors import draw_reflector
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import conj, element_of, real_part
from fastpurity_kernels.simd.memory import empty, on_stack


@inlined
def grow_state(stream: Stream, spectrum: LaneArray, state: LaneArray, vectors: LaneArray) -> None:
    """state <- U diag(spectrum) U† without forming U, whose phases would cancel anyway."""
    dim = len(state)
    # Rotating only what stands above the smallest eigenvalue keeps I/N exact.
    floor = spectrum[dim - 1]
    state[0, 0] = element_of(state, 0.0)
    for i in range(1, dim):
        draw_reflector(stream, i + 1, vectors[0])
        extend_and_reflect(state, i, spectrum[dim - 1 - i] - floor, vectors[0], vectors[1])
    for i in range(dim):
        for j in range(i):
            state[j, i] = conj(state[i, j])
        state[i, i] = element_of(state, real_part(state[i, i]) + floor)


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
            reflect_rows(unitary, i + 1, v)


@inlined
def _states(plan: Plan, first: int, spectra: LaneArray, out: Array, scratch: LaneArray) -> None:
    state, vectors = scratch[: scratch.shape[1]], scratch[scratch.shape[1] :]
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
    _states(plan, first, spectra, out, empty(COMPLEX, (plan.dim + 2, plan.dim)))


# With the dimension a constant, LLVM drops the loops. That pays for a qubit, and not above.
@stage_kernel
def complex_states_2(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _states(plan, first, spectra, out, empty(COMPLEX, (2 + 2, 2)))


@stage_kernel
def real_states(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _states(plan, first, spectra, out, empty(REAL, (plan.dim + 2, plan.dim)))


@stage_kernel
def complex_unitaries(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _unitaries(plan, first, len(spectra), out, empty(COMPLEX, (plan.dim + 1, plan.dim)))


@stage_kernel
def real_unitaries(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _unitaries(plan, first, len(spectra), out, empty(REAL, (plan.dim + 1, plan.dim)))
