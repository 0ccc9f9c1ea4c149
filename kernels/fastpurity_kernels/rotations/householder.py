"""Haar-rotated states and Haar unitaries from Householder reflectors, eight samples at a time.

Each matrix grows from its top left corner, by one row and one reflection at a time. A state follows
equation (7) of docs/method.md, and `floor` is its smallest eigenvalue λ_N.

`householder_single` repeats this arithmetic bit for bit, so the two must change together.
"""

from fastpurity_kernels.compiler.options import inlined, stage_kernel
from fastpurity_kernels.linalg import reflections
from fastpurity_kernels.pipeline.output import store_block
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import ROTATION, Stream, seed_block
from fastpurity_kernels.random.variates import phase_or_sign
from fastpurity_kernels.rotations.reflectors import draw_reflector
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, WIDTH, Array, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import conj, element_of, real_part
from fastpurity_kernels.simd.memory import empty, on_stack

# Padding for the scratch vectors. The CPU stalls on addresses a multiple of 4 KiB apart.
SKEW = 9
CACHED_SIZE = 64  # Up to this size a reflection's vectors fit in the L1 cache.


@inlined
def count_above_floor(spectrum: Array, most: int) -> int:
    """How many of the first `most` eigenvalues exceed λ_N. Only those need an eigenvector."""
    count = most
    while count > 0 and spectrum[count - 1] <= spectrum[-1]:
        count -= 1
    return count


@inlined
def add_eigenvalue(state: LaneArray, size: int, value: Lanes, v: LaneArray, q: LaneArray) -> None:
    """One step of equation (7): σ <- H (σ ⊕ value) H, with H = I - v v†.

    σ is the lower triangle of `state[:size, :size]`, and grows by one row. `q` is scratch.
    """
    for i in range(size):
        reflections.multiply_row(state, i, v, q)
    reflections.extend(state, size, value, v, q)
    for i in range(size):
        reflections.update_row(state, i, v, q)


@inlined
def complete(state: LaneArray, floor: Lanes) -> None:
    """Turn the lower triangle of σ_N into the whole of ρ = σ_N + λ_N I."""
    for i in range(len(state)):
        for j in range(i):
            # Adding 0 turns -0 into 0, which is what `householder_single` gives.
            state[j, i] = conj(state[i, j]) + element_of(state, 0.0)
        state[i, i] = element_of(state, real_part(state[i, i]) + floor)


@inlined
def grow_corner(stream: Stream, spectrum: LaneArray, state: LaneArray, vectors: LaneArray) -> None:
    """Write the lower triangle of σ_s in equation (7) to `state`, for s = min(N, `CACHED_SIZE`).

    U is never formed, and its phases would cancel anyway. Subtracting λ_N keeps I/N exact.
    """
    dim, v, q = len(state), vectors[0], vectors[1]
    floor = spectrum[dim - 1]
    state[0, 0] = element_of(state, 0.0)
    for size in range(1, min(dim, CACHED_SIZE)):
        draw_reflector(stream, size + 1, v)
        add_eigenvalue(state, size, spectrum[dim - 1 - size] - floor, v, q)


@inlined
def add_phase(stream: Stream, unitary: LaneArray, index: int) -> None:
    """U <- U ⊕ a random phase, or sign. Without this correction (Mezzadri), QR is not Haar."""
    for j in range(index):
        unitary[index, j] = unitary[j, index] = element_of(unitary, 0.0)
    unitary[index, index] = phase_or_sign(stream, unitary)


@inlined
def grow_unitary(stream: Stream, unitary: LaneArray, v: LaneArray) -> None:
    """Draw a Haar unitary by U_1 = a phase, U_s = (U_(s-1) ⊕ a phase) H_s. `v` is scratch."""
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
        grow_corner(stream, spectra[block], state, vectors)
        complete(state, spectra[block, len(state) - 1])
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
        empty(COMPLEX, (2, plan.dim + SKEW)),
    )


# With the dimension a constant, LLVM drops the loops. That pays for a qubit, and not above.
@stage_kernel
def complex_states_2(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _states(plan, first, spectra, out, empty(COMPLEX, (2, 2)), empty(COMPLEX, (2, 2)))


@stage_kernel
def real_states(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _states(
        plan,
        first,
        spectra,
        out,
        empty(REAL, (plan.dim, plan.dim)),
        empty(REAL, (2, plan.dim + SKEW)),
    )


@stage_kernel
def complex_unitaries(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _unitaries(plan, first, len(spectra), out, empty(COMPLEX, (plan.dim + 1, plan.dim)))


@stage_kernel
def real_unitaries(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _unitaries(plan, first, len(spectra), out, empty(REAL, (plan.dim + 1, plan.dim)))
