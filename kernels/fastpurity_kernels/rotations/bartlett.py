"""Small induced states of unconstrained purity, drawn directly, with no spectrum and no rotation.

The state is G G† over its trace, for an N × K Gaussian matrix G. By Bartlett's decomposition, G G†
is distributed as L L†, where L is N × K and lower triangular, with independent entries. Those below
the diagonal are Gaussian with mean square 1, and L_ii² ~ (2/β) Gamma(β(K - i)/2), counting from 0.
"""

from fastpurity_kernels.compiler.options import inlined, routine, stage_kernel
from fastpurity_kernels.linalg.eigenvalues import normalise, solve_hermitian
from fastpurity_kernels.pipeline.output import store_block
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import SPECTRUM, Stream, seed_block
from fastpurity_kernels.random.variates import gamma, gaussian, phase_or_sign
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import conj, element_of, fma, real_dot, real_part, splat, sqrt
from fastpurity_kernels.simd.memory import clear, empty, flat_parts, on_stack


@inlined
def draw_factor(stream: Stream, columns: int, beta: int, factor: LaneArray) -> None:
    """Draw L into `factor`, for K = `columns`. Entries that are zero are left unwritten."""
    for i in range(len(factor)):
        for j in range(min(i, columns)):
            factor[i, j] = gaussian(stream, factor)
        if i < columns:
            square = gamma(stream, 0.5 * beta * (columns - i)) * (2.0 / beta)
            factor[i, i] = element_of(factor, sqrt(square))


@inlined
def multiply_out(factor: LaneArray, columns: int, state: LaneArray) -> None:
    """Write ρ = L L† / Tr(L L†) to `state`."""
    trace = splat(0.0)
    for i in range(len(factor)):
        square = splat(0.0)
        for k in range(min(i + 1, columns)):
            square = real_dot(factor[i, k], factor[i, k], square)
        state[i, i] = element_of(state, square)
        trace += square
    scale = 1.0 / trace
    for i in range(len(factor)):
        for j in range(i):
            total = element_of(state, 0.0)
            for k in range(min(j + 1, columns)):
                total = fma(factor[i, k], conj(factor[j, k]), total)
            state[i, j] = total * scale
            state[j, i] = conj(state[i, j])
        state[i, i] = element_of(state, real_part(state[i, i]) / trace)


@inlined
def _columns(plan: Plan) -> int:
    """The K columns of G. The plan's rank is min(N, K), and its ancilla is max(N, K)."""
    return plan.rank + plan.ancilla - plan.dim


@inlined
def _draw_state(plan: Plan, first: int, factor: LaneArray, state: LaneArray) -> None:
    draw_factor(on_stack(seed_block(plan.key, first, SPECTRUM)), _columns(plan), plan.beta, factor)
    multiply_out(factor, _columns(plan), state)


@inlined
def _states(plan: Plan, first: int, blocks: int, out: Array, scratch: LaneArray) -> None:
    for block in range(blocks):
        _draw_state(plan, first + block * WIDTH, scratch[0], scratch[1])
        store_block(scratch[1], out, block)


@inlined
def _factors(plan: Plan, first: int, blocks: int, out: Array, factor: LaneArray) -> None:
    """Write the L / ‖L‖ of the very states that `_states` draws, with a phase on each column."""
    for block in range(blocks):
        stream = on_stack(seed_block(plan.key, first + block * WIDTH, SPECTRUM))
        clear(factor)
        draw_factor(stream, _columns(plan), plan.beta, factor)
        trace = splat(0.0)
        for number in flat_parts(factor):
            trace = fma(number, number, trace)
        for k in range(plan.rank):
            scale = phase_or_sign(stream, factor) / sqrt(trace)
            for i in range(k, plan.dim):
                factor[i, k] *= scale
        store_block(factor, out, block)


@routine
def _spectra(plan: Plan, first: int, spectra: LaneArray, scratch: LaneArray) -> None:
    """Write the eigenvalues of the very states that `_states` draws."""
    values, squares = empty(REAL, (plan.dim,)), empty(REAL, (plan.dim,))
    for block in range(len(spectra)):
        _draw_state(plan, first + block * WIDTH, scratch[0], scratch[1])
        solve_hermitian(scratch[1], scratch[0], values, squares)
        normalise(values[: plan.rank])
        for k in range(plan.rank):
            spectra[block, k] = values[k]


@stage_kernel
def complex_states(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _states(plan, first, len(spectra), out, empty(COMPLEX, (2, plan.dim, plan.dim)))


@stage_kernel
def real_states(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _states(plan, first, len(spectra), out, empty(REAL, (2, plan.dim, plan.dim)))


@stage_kernel
def complex_factors(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _factors(plan, first, len(spectra), out, empty(COMPLEX, (plan.dim, plan.rank)))


@stage_kernel
def real_factors(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _factors(plan, first, len(spectra), out, empty(REAL, (plan.dim, plan.rank)))


@stage_kernel
def complex_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _spectra(plan, first, spectra, empty(COMPLEX, (2, plan.dim, plan.dim)))


@stage_kernel
def real_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _spectra(plan, first, spectra, empty(REAL, (2, plan.dim, plan.dim)))
