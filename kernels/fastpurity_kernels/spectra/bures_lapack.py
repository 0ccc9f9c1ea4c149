"""Bures spectra by the construction in `spectra.bures`, one large sample at a time by LAPACK."""

import numpy as np

from fastpurity_kernels.compiler.options import inlined, stage_kernel
from fastpurity_kernels.linalg.eigenvalues import normalise
from fastpurity_kernels.linalg.lapack import gram_eigenvalues
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import SPECTRUM, seed_sample
from fastpurity_kernels.random.vectors import fill_gaussian
from fastpurity_kernels.rotations.householder_lapack import haar_rows
from fastpurity_kernels.simd.lane_types import WIDTH, Array, LaneArray
from fastpurity_kernels.simd.memory import on_stack, scalars


@inlined
def _drop_imaginary_parts(matrix: Array) -> None:
    for i in range(len(matrix)):
        for j in range(matrix.shape[1]):
            matrix[i, j] = matrix[i, j].real


@stage_kernel
def bures_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    dim, rows = plan.dim, plan.ancilla
    matrix, gaussians = np.empty((dim, dim), np.complex128), np.empty((rows, dim), np.complex128)
    values = scalars(spectra)
    for sample in range(len(spectra) * WIDTH):
        block, lane = divmod(sample, WIDTH)
        if sample >= len(out):  # Lanes past the last sample must stay finite.
            for k in range(plan.rank):
                values[block, k, lane] = 1.0
            continue
        stream = on_stack(seed_sample(plan.key, first + sample, SPECTRUM))
        haar_rows(stream, matrix)
        for i in range(rows):
            fill_gaussian(stream, gaussians[i])
        # M is Re U for real states, and 1 + U for complex ones.
        if plan.beta == 1:
            _drop_imaginary_parts(matrix)
            _drop_imaginary_parts(gaussians)
        else:
            for i in range(dim):
                matrix[i, i] += 1.0
        ascending = gram_eigenvalues(gaussians, matrix)
        for k in range(plan.rank):
            values[block, k, lane] = ascending[rows - 1 - k]
    for block in range(len(spectra)):
        normalise(spectra[block, : plan.rank])
