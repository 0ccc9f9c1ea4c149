"""Bures spectra of unconstrained purity: the normalised eigenvalues of A A†, with A = G M.

G is a Gaussian matrix of `plan.ancilla` rows and N columns. For a Haar unitary U, M is 1 + U
(Osipov, Sommers and Życzkowski 2010). For real states G is real and M is the real part of U. They
use the complex code too, which spares compiling it twice.
"""

from collections.abc import Callable

from fastpurity_kernels.compiler.options import inlined, routine, stage_kernel
from fastpurity_kernels.linalg.eigenvalues import normalise, solve_hermitian
from fastpurity_kernels.linalg.reflections import reflect_rows
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import SPECTRUM, Stream, position, seed_block
from fastpurity_kernels.random.jumps import skip_words
from fastpurity_kernels.random.variates import complex_gaussian, phase
from fastpurity_kernels.rotations.householder import grow_unitary
from fastpurity_kernels.rotations.reflectors import draw_reflector, words_up_to
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import conj, element_of, fma, real_part
from fastpurity_kernels.simd.memory import empty, on_stack


@inlined
def _draw_factor(
    stream: Stream, real: bool, unitary: LaneArray, factor: LaneArray, row: LaneArray
) -> None:
    """Draw A = G + G U into `factor`, or Re(G U) if `real`. `row` holds one row of G at a time.

    The eigenvalue chain amplifies rounding error, so its seeded states depend on every bit of this.
    """
    dim = len(unitary)
    grow_unitary(stream, unitary, row)
    for i in range(len(factor)):
        for j in range(dim):
            entry = complex_gaussian(stream)
            row[j] = element_of(row, real_part(entry)) if real else entry
            factor[i, j] = element_of(row, 0.0) if real else entry
        for k in range(dim):
            entry = row[k]
            for j in range(dim):
                factor[i, j] = fma(entry, unitary[k, j], factor[i, j])
        for j in range(dim if real else 0):
            factor[i, j] = element_of(row, real_part(factor[i, j]))


@inlined
def _draw_short_factor(
    stream: Stream, real: bool, gaussians: LaneArray, factor: LaneArray, v: LaneArray
) -> None:
    """`_draw_factor` for r rows in O(N² r): the phases and reflectors of U act on G itself."""
    rows, dim = factor.shape
    for_unitary = on_stack(position(stream))
    skip_words(stream, dim + words_up_to(dim, v))
    for i in range(rows):
        for j in range(dim):
            entry = complex_gaussian(stream)
            factor[i, j] = gaussians[i, j] = element_of(v, real_part(entry)) if real else entry
    for j in range(dim):
        turn = phase(for_unitary)
        for i in range(rows):
            factor[i, j] *= turn
        if j > 0:
            draw_reflector(for_unitary, j + 1, v)
            reflect_rows(factor, rows, j + 1, v)
    for i in range(rows):
        for j in range(dim):
            entry = factor[i, j]
            factor[i, j] = element_of(v, real_part(entry)) if real else entry + gaussians[i, j]


@inlined
def _lower_gram(factor: LaneArray, gram: LaneArray) -> None:
    """Write the lower triangle of A A† to `gram`."""
    for i in range(len(factor)):
        for j in range(i + 1):
            total = element_of(gram, 0.0)
            for k in range(factor.shape[1]):
                total = fma(factor[i, k], conj(factor[j, k]), total)
            gram[i, j] = total


@routine
def _spectra(
    draw: Callable[..., None], plan: Plan, first: int, spectra: LaneArray, scratch: LaneArray
) -> None:
    dim, rows = plan.dim, plan.ancilla
    factor = empty(COMPLEX, (rows, dim))
    gram = scratch if rows == dim else empty(COMPLEX, (rows, rows))
    vectors, reals = empty(COMPLEX, (2, dim + 1)), empty(REAL, (2, rows))
    for block in range(len(spectra)):
        stream = on_stack(seed_block(plan.key, first + block * WIDTH, SPECTRUM))
        draw(stream, plan.beta == 1, scratch, factor, vectors[0])
        _lower_gram(factor, gram)
        solve_hermitian(gram, vectors, reals[0], reals[1])
        for k in range(plan.rank):
            spectra[block, k] = reals[0, k]
        normalise(spectra[block, : plan.rank])


@stage_kernel
def bures_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _spectra(_draw_factor, plan, first, spectra, empty(COMPLEX, (plan.dim, plan.dim)))


@stage_kernel
def low_rank_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _spectra(_draw_short_factor, plan, first, spectra, empty(COMPLEX, (plan.rank, plan.dim)))
