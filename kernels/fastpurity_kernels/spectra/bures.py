"""Bures spectra: those of A A† with A = G (1 + U), G Gaussian and U Haar.

The construction is from Osipov, Sommers and Życzkowski (2010).
"""

from fastpurity_kernels.compiler.options import inlined, stage_kernel
from fastpurity_kernels.linalg.eigenvalues import normalise, solve_hermitian
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import SPECTRUM, Stream, seed_block
from fastpurity_kernels.random.variates import complex_gaussian
from fastpurity_kernels.rotations.householder import grow_unitary
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import conj, element_of, fma
from fastpurity_kernels.simd.memory import empty, on_stack


@inlined
def _draw_factor(stream: Stream, unitary: LaneArray, factor: LaneArray, row: LaneArray) -> None:
    dim = len(factor)
    for i in range(dim):
        for j in range(dim):
            row[j] = factor[i, j] = complex_gaussian(stream)
        for k in range(dim):
            entry = row[k]
            for j in range(dim):
                factor[i, j] = fma(entry, unitary[k, j], factor[i, j])


@inlined
def _lower_gram(factor: LaneArray, gram: LaneArray) -> None:
    for i in range(len(factor)):
        for j in range(i + 1):
            total = element_of(gram, 0.0)
            for k in range(len(factor)):
                total = fma(factor[i, k], conj(factor[j, k]), total)
            gram[i, j] = total


@stage_kernel
def bures_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    matrix, factor = empty(COMPLEX, (plan.dim, plan.dim)), empty(COMPLEX, (plan.dim, plan.dim))
    vectors, squares = empty(COMPLEX, (2, plan.dim)), empty(REAL, (plan.dim,))
    for block in range(len(spectra)):
        stream = on_stack(seed_block(plan.key, first + block * WIDTH, SPECTRUM))
        grow_unitary(stream, matrix, vectors[0])
        _draw_factor(stream, matrix, factor, vectors[0])
        _lower_gram(factor, matrix)
        solve_hermitian(matrix, vectors, spectra[block], squares)
        normalise(spectra[block])
