"""Haar isometries: the orthonormalised columns of a Gaussian matrix of size (`plan.rank` N) × N.

The `plan.rank` square submatrices of an isometry are the Kraus operators of a channel.
"""

from fastpurity_kernels.compiler.options import inlined, stage_kernel
from fastpurity_kernels.pipeline.output import store_block
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import ROTATION, seed_block
from fastpurity_kernels.random.variates import complex_gaussian
from fastpurity_kernels.simd.lane_types import COMPLEX, WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import conj, element_of, fma, real_dot, splat, sqrt
from fastpurity_kernels.simd.memory import empty, on_stack


@inlined
def _orthonormalise(columns: LaneArray, last: int) -> None:
    """Make `columns[last]` a unit vector orthogonal to the earlier columns, by Gram-Schmidt.

    This is the QR factorisation whose R has a positive diagonal, which makes Q Haar-distributed.
    """
    column, square = columns[last], splat(0.0)
    for _ in range(2):  # The second pass removes what rounding left.
        for j in range(last):
            overlap = element_of(column, 0.0)
            for i in range(len(column)):
                overlap = fma(conj(columns[j, i]), column[i], overlap)
            for i in range(len(column)):
                column[i] = fma(-overlap, columns[j, i], column[i])
    for i in range(len(column)):
        square = real_dot(column[i], column[i], square)
    scale = 1.0 / sqrt(square)
    for i in range(len(column)):
        column[i] *= scale


@stage_kernel
def complex_isometries(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    height = plan.rank * plan.dim
    columns, isometry = empty(COMPLEX, (plan.dim, height)), empty(COMPLEX, (height, plan.dim))
    for block in range(len(spectra)):
        stream = on_stack(seed_block(plan.key, first + block * WIDTH, ROTATION))
        for j in range(plan.dim):
            for i in range(height):
                columns[j, i] = complex_gaussian(stream)
            _orthonormalise(columns, j)
            for i in range(height):
                isometry[i, j] = columns[j, i]
        store_block(isometry, out, block)
