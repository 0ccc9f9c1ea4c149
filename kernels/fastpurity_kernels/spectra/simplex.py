"""Flat spectra of unconstrained purity."""

from fastpurity_kernels.compiler.options import inlined, stage_kernel
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import SPECTRUM, Stream, seed_block
from fastpurity_kernels.random.variates import exponential
from fastpurity_kernels.simd.lane_types import WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import splat
from fastpurity_kernels.simd.memory import on_stack


@inlined
def draw_flat(stream: Stream, spectrum: LaneArray) -> None:
    """Mix the chamber's vertices with flat weights, which gives sorted values with no sort."""
    height, total = splat(0.0), splat(0.0)
    for k in range(len(spectrum), 0, -1):
        weight = exponential(stream)
        total += weight
        height += weight * (1.0 / k)
        spectrum[k - 1] = height
    for k in range(len(spectrum)):
        spectrum[k] /= total


@stage_kernel
def flat_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    for block in range(len(spectra)):
        stream = on_stack(seed_block(plan.key, first + block * WIDTH, SPECTRUM))
        draw_flat(stream, spectra[block, : plan.rank])
