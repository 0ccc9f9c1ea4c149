"""The construction of `bures` for one large sample at a time."""

import numpy as np

from fastpurity_kernels.compiler.options import stage_kernel
from fastpurity_kernels.linalg.eigenvalues import normalise
from fastpurity_kernels.linalg.lapack import sum_projectors
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import SPECTRUM, seed_sample
from fastpurity_kernels.rotations.householder_lapack import fill_gaussian, haar_rows, mirror_upper
from fastpurity_kernels.simd.lane_types import WIDTH, Array, LaneArray
from fastpurity_kernels.simd.memory import on_stack, scalars


@stage_kernel
def bures_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    scratch = np.empty((2, plan.dim, plan.dim), np.complex128)
    matrix, gaussians = scratch[0], scratch[1]
    values = scalars(spectra)
    values[:] = 1.0  # Idle lanes must stay finite.
    for sample in range(len(out)):
        stream = on_stack(seed_sample(plan.key, first + sample, SPECTRUM))
        haar_rows(stream, matrix)
        for i in range(plan.dim):
            matrix[i, i] += 1.0
            fill_gaussian(stream, gaussians[i])
        sum_projectors(np.dot(gaussians, matrix), matrix)
        mirror_upper(matrix)
        ascending = np.linalg.eigvalsh(matrix)
        for k in range(plan.dim):
            values[sample // WIDTH, k, sample % WIDTH] = ascending[plan.dim - 1 - k]
    for block in range(len(spectra)):
        normalise(spectra[block])
