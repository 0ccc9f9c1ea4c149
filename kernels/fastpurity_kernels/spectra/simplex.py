"""Flat spectra of unconstrained purity."""

from fastpurity_kernels.compiler.options import inlined, stage_kernel
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import SPECTRUM, Stream, seed_block
from fastpurity_kernels.random.variates import exponential
from fastpurity_kernels.simd.lane_types import WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import splat
from fastpurity_kernels.simd.memory import on_stack


@inlined
def mix_vertices(spectrum: LaneArray) -> None:
    """Turn the exponentials E_1 ... E_n into a flat spectrum, in place. It descends with no sort.

    The vertices have the weights w_k = E_k / Σ E, and λ_k = λ_(k+1) + w_k / k by equation (5) of
    docs/method.md.
    """
    value, total = splat(0.0), splat(0.0)
    for k in range(len(spectrum), 0, -1):
        total += spectrum[k - 1]
        value += spectrum[k - 1] * (1.0 / k)
        spectrum[k - 1] = value
    for k in range(len(spectrum)):
        spectrum[k] /= total


@inlined
def draw_flat(stream: Stream, spectrum: LaneArray) -> None:
    for k in range(len(spectrum) - 1, -1, -1):
        spectrum[k] = exponential(stream)
    mix_vertices(spectrum)


@stage_kernel
def flat_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    for block in range(len(spectra)):
        stream = on_stack(seed_block(plan.key, first + block * WIDTH, SPECTRUM))
        draw_flat(stream, spectra[block, : plan.terms])
