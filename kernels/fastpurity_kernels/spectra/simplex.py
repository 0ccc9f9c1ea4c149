"""Flat spectra of unconstrained purity."""

from collections.abc import Callable
from typing import Any

from fastpurity_kernels.compiler.options import inlined, stage_kernel
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import SPECTRUM, Stream, seed_block
from fastpurity_kernels.random.variates import exponential
from fastpurity_kernels.simd.lane_types import WIDTH, Array, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import splat
from fastpurity_kernels.simd.memory import on_stack


@inlined
def mix_vertices(exponential_of: Callable[..., Lanes], source: Any, spectrum: LaneArray) -> None:
    """Fill `spectrum` from the exponentials E_k = ``exponential_of(source, k)``, for k = n to 1.

    The vertices have the weights w_k = E_k / Σ E, and λ_k = λ_(k+1) + w_k / k by equation (5) of
    docs/method.md. So the spectrum is flat, and descends with no sort.
    """
    value, total = splat(0.0), splat(0.0)
    for k in range(len(spectrum), 0, -1):
        weight = exponential_of(source, k)
        total += weight
        value += weight * (1.0 / k)
        spectrum[k - 1] = value
    for k in range(len(spectrum)):
        spectrum[k] /= total


@inlined
def _drawn(stream: Stream, k: int) -> Lanes:
    return exponential(stream)


@inlined
def draw_flat(stream: Stream, spectrum: LaneArray) -> None:
    mix_vertices(_drawn, stream, spectrum)


@stage_kernel
def flat_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    for block in range(len(spectra)):
        stream = on_stack(seed_block(plan.key, first + block * WIDTH, SPECTRUM))
        draw_flat(stream, spectra[block, : plan.terms])
