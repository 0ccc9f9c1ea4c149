"""Separable states: Haar product kets, mixed with the weights in `spectra`.

Overlaps only add to the purity of the weights. Mixing with I/N takes the excess away again.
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

_GROUP = 4  # Kets that are added in one pass over the state.
_ROUNDING = 2e-14  # Of the weights' purity, relative to 1/N.


@inlined
def _draw_product(stream: Stream, sizes: Array, ket: LaneArray, part: LaneArray) -> None:
    """Multiply `ket[0]` out by a Haar ket of each size."""
    length = 1
    for k in range(len(sizes)):
        size = int(sizes[k])
        if size > 1:
            draw_reflector(stream, size, part)
            head = real_part(part[size - 1])  # The ket is the reflection of the last axis.
            for j in range(size - 1):
                part[j] *= head
            part[size - 1] = element_of(part, fma(head, head, -1.0))
            for i in range(length - 1, -1, -1):
                factor = ket[i]
                for j in range(size):
                    ket[i * size + j] = factor * part[j]
            length *= size


@inlined
def _add_projectors(kets: LaneArray, state: LaneArray) -> None:
    for i in range(len(state)):
        for j in range(i + 1):
            total = state[i, j]
            for term in range(_GROUP):
                total = fma(kets[term, i], conj(kets[term, j]), total)
            state[i, j] = total


@inlined
def _finish(state: LaneArray, purity: Lanes, is_fixed: bool) -> None:
    """From the lower triangle of the mixture to the whole state."""
    dim, distance2 = len(state), splat(0.0)
    centre = 1.0 / dim
    for i in range(dim):
        row = splat(0.0)
        for j in range(i):
            row = real_dot(state[i, j], state[i, j], row)
        offset = real_part(state[i, i]) - centre
        distance2 += fma(offset, offset, row + row)
    excess, share = purity - centre, splat(1.0)
    if is_fixed:
        share = where(excess > _ROUNDING * centre, sqrt(minimum(excess / distance2, 1.0)), 0.0)
    for i in range(dim):
        for j in range(i):
            state[i, j] *= share
            state[j, i] = conj(state[i, j])
        state[i, i] = element_of(state, fma(real_part(state[i, i]), share, (1.0 - share) * centre))


@step
def _mix(plan: Plan, first: int, weights: LaneArray, state: LaneArray, kets: LaneArray) -> None:
    stream, purity = on_stack(seed_block(plan.key, first, ROTATION)), splat(0.0)
    for i in range(plan.dim):
        for j in range(i + 1):
            state[i, j] = element_of(state, 0.0)
    for start in range(0, plan.rank, _GROUP):
        for term in range(_GROUP):
            if start + term < plan.rank:
                weight = weights[start + term]
                purity = fma(weight, weight, purity)
                kets[term, 0] = element_of(kets, sqrt(weight))
                _draw_product(stream, plan.band, kets[term], kets[_GROUP])
            else:
                for i in range(plan.dim):
                    kets[term, i] = element_of(kets, 0.0)
        _add_projectors(kets, state)
    _finish(state, purity, plan.given[0, 0] > 0)


@stage_kernel
def complex_states(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    state, kets = empty(COMPLEX, (plan.dim, plan.dim)), empty(COMPLEX, (_GROUP + 1, plan.dim))
    for block in range(len(spectra)):
        _mix(plan, first + block * WIDTH, spectra[block], state, kets)
        store_block(state, out, block)


@stage_kernel
def real_states(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    state, kets = empty(REAL, (plan.dim, plan.dim)), empty(REAL, (_GROUP + 1, plan.dim))
    for block in range(len(spectra)):
        _mix(plan, first + block * WIDTH, spectra[block], state, kets)
        store_block(state, out, block)
