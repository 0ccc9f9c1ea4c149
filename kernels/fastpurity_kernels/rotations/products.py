"""Separable states: σ = Σ w_j |a_j⟩⟨a_j|, where each a_j is a product of Haar-random kets.

The spectrum stages leave the weights w in `spectra`, with Σ w² = μ. The kets overlap, so
Tr σ² ≥ μ. At a chosen purity the state is therefore ρ = t σ + (1 - t) I/N, with Tr ρ² = μ.
"""

from fastpurity_kernels.compiler.options import inlined, stage_kernel, step
from fastpurity_kernels.pipeline.output import store_block
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import ROTATION, Stream, seed_block
from fastpurity_kernels.rotations.reflectors import draw_reflector
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, WIDTH, Array, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import (
    conj,
    element_of,
    fma,
    minimum,
    real_dot,
    real_part,
    splat,
    sqrt,
    where,
)
from fastpurity_kernels.simd.memory import empty, on_stack

_GROUP = 4  # This many projectors are added in one pass over the state.
_ROUNDING = 2e-14  # An excess μ - 1/N below this fraction of 1/N counts as 0.


def packed(dims: tuple[int, ...]) -> int:
    """The subsystem sizes as one integer, since an array in the plan would slow every call.

    Each size above 1 takes one byte, the lowest first, which holds size - 1. That fits for N ≤ 256.
    """
    return int.from_bytes([size - 1 for size in dims if size > 1], "little")


@inlined
def _draw_product(stream: Stream, packed_dims: int, ket: LaneArray, factor: LaneArray) -> None:
    """ket <- ket[0] (b_1 ⊗ b_2 ⊗ ...), with a Haar-random ket b for each subsystem."""
    length = 1
    while packed_dims:
        size, packed_dims = (packed_dims & 255) + 1, packed_dims >> 8
        draw_reflector(stream, size, factor)
        # b = (v v† - I) e, where v is the reflector and e is the last basis vector.
        head = real_part(factor[size - 1])
        for j in range(size - 1):
            factor[j] *= head
        factor[size - 1] = element_of(factor, fma(head, head, -1.0))
        for i in range(length - 1, -1, -1):
            entry = ket[i]
            for j in range(size):
                ket[i * size + j] = entry * factor[j]
        length *= size


@inlined
def _add_projectors(kets: LaneArray, state: LaneArray) -> None:
    """Add Σ |a⟩⟨a| over the first `_GROUP` kets to the lower triangle of `state`."""
    for i in range(len(state)):
        for j in range(i + 1):
            total = state[i, j]
            for term in range(_GROUP):
                total = fma(kets[term, i], conj(kets[term, j]), total)
            state[i, j] = total


@inlined
def _finish(state: LaneArray, purity: Lanes, is_fixed: bool) -> None:
    """Turn the lower triangle of σ into the whole of ρ."""
    # d² = Tr (σ - I/N)², and the scale is t = √((μ - 1/N) / d²).
    dim, distance2 = len(state), splat(0.0)
    centre = 1.0 / dim
    for i in range(dim):
        row = splat(0.0)
        for j in range(i):
            row = real_dot(state[i, j], state[i, j], row)
        offset = real_part(state[i, i]) - centre
        distance2 += fma(offset, offset, row + row)
    excess, scale = purity - centre, splat(1.0)
    if is_fixed:
        scale = where(excess > _ROUNDING * centre, sqrt(minimum(excess / distance2, 1.0)), 0.0)
    for i in range(dim):
        for j in range(i):
            state[i, j] *= scale
            state[j, i] = conj(state[i, j])
        state[i, i] = element_of(state, fma(real_part(state[i, i]), scale, (1.0 - scale) * centre))


@step
def _mix(plan: Plan, first: int, weights: LaneArray, state: LaneArray, kets: LaneArray) -> None:
    stream, purity = on_stack(seed_block(plan.key, first, ROTATION)), splat(0.0)
    for i in range(plan.dim):
        for j in range(i + 1):
            state[i, j] = element_of(state, 0.0)
    for start in range(0, plan.terms, _GROUP):
        for term in range(_GROUP):
            if start + term < plan.terms:
                weight = weights[start + term]
                purity = fma(weight, weight, purity)
                kets[term, 0] = element_of(kets, sqrt(weight))
                _draw_product(stream, plan.product_dims, kets[term], kets[_GROUP])
            else:
                for i in range(plan.dim):
                    kets[term, i] = element_of(kets, 0.0)
        _add_projectors(kets, state)
    _finish(state, purity, plan.given[0, 0] > 0)  # `given` is 0 if the purity is unconstrained.


@inlined
def _states(plan: Plan, first: int, weights: LaneArray, out: Array, scratch: LaneArray) -> None:
    state, kets = scratch[: plan.dim], scratch[plan.dim :]
    for block in range(len(weights)):
        _mix(plan, first + block * WIDTH, weights[block], state, kets)
        store_block(state, out, block)


@stage_kernel
def complex_states(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _states(plan, first, spectra, out, empty(COMPLEX, (plan.dim + _GROUP + 1, plan.dim)))


@stage_kernel
def real_states(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _states(plan, first, spectra, out, empty(REAL, (plan.dim + _GROUP + 1, plan.dim)))
