"""Haar-random pure states as vectors: ψ = g/|g|, for a Gaussian vector g."""

from fastpurity_kernels.compiler.options import inlined, stage_kernel
from fastpurity_kernels.pipeline.output import store_block
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import ROTATION, seed_block
from fastpurity_kernels.random.variates import gaussian
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import real_dot, splat, sqrt
from fastpurity_kernels.simd.memory import empty, on_stack


@inlined
def _kets(plan: Plan, first: int, blocks: int, out: Array, ket: LaneArray) -> None:
    for block in range(blocks):
        stream = on_stack(seed_block(plan.key, first + block * WIDTH, ROTATION))
        square = splat(0.0)
        for i in range(len(ket)):
            ket[i] = entry = gaussian(stream, ket)
            square = real_dot(entry, entry, square)
        scale = 1.0 / sqrt(square)
        for i in range(len(ket)):
            ket[i] *= scale
        store_block(ket, out, block)


@stage_kernel
def complex_kets(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _kets(plan, first, len(spectra), out, empty(COMPLEX, (plan.dim,)))


@stage_kernel
def real_kets(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _kets(plan, first, len(spectra), out, empty(REAL, (plan.dim,)))
