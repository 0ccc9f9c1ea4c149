"""Bures spectra by the construction in `spectra.bures`, one large sample at a time by LAPACK."""

import numpy as np

from fastpurity_kernels.compiler.options import routine, stage_kernel
from fastpurity_kernels.linalg.eigenvalues import normalise
from fastpurity_kernels.linalg.lapack import apply_reflectors, gram_eigenvalues
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import SPECTRUM, Stream, seed_sample
from fastpurity_kernels.random.vectors import fill_gaussian
from fastpurity_kernels.rotations.householder_lapack import draw_reflectors
from fastpurity_kernels.simd.lane_types import WIDTH, Array, LaneArray
from fastpurity_kernels.simd.memory import on_stack, scalars


@routine
def _draw_factor(stream: Stream, real: bool, reflectors: Array, factor: Array) -> None:
    """Draw A = G + G U into `factor`, or Re(G U) if `real`, without forming U."""
    taus, phases = draw_reflectors(stream, reflectors)
    gaussians = np.empty(factor.shape, np.complex128)
    for i in range(len(factor)):
        fill_gaussian(stream, gaussians[i])
        for j in range(len(phases)):
            factor[i, j] = (gaussians[i, j].real if real else gaussians[i, j]) * phases[j]
    apply_reflectors(reflectors, taus, factor)
    for i in range(len(factor)):
        for j in range(len(phases)):
            factor[i, j] = factor[i, j].real if real else factor[i, j] + gaussians[i, j]


@stage_kernel
def bures_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    dim, rows = plan.dim, plan.ancilla
    reflectors, factor = np.empty((dim, dim), np.complex128), np.empty((rows, dim), np.complex128)
    values = scalars(spectra)
    for sample in range(len(spectra) * WIDTH):
        block, lane = divmod(sample, WIDTH)
        if sample >= len(out):  # Lanes past the last sample must stay finite.
            for k in range(plan.rank):
                values[block, k, lane] = 1.0
            continue
        stream = on_stack(seed_sample(plan.key, first + sample, SPECTRUM))
        _draw_factor(stream, plan.beta == 1, reflectors, factor)
        ascending = gram_eigenvalues(factor)
        for k in range(plan.rank):
            values[block, k, lane] = ascending[rows - 1 - k]
    for block in range(len(spectra)):
        normalise(spectra[block, : plan.rank])
