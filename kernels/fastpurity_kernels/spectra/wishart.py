"""Induced spectra of unconstrained purity, from Dumitriu and Edelman's tridiagonal model (2002).

For an n × K Gaussian matrix G, the eigenvalues of G G† are distributed, up to a scale, as those of
W = B Bᵀ. B is lower bidiagonal, and takes only 2n - 1 gamma variates, whatever K is:

    B_ii² ~ Gamma(β(K - i)/2),    B_(i+1,i)² ~ Gamma(β(n - 1 - i)/2),    counting from 0.
"""

from fastpurity_kernels.compiler.options import stage_kernel, step
from fastpurity_kernels.linalg.eigenvalues import normalise, solve_tridiagonal
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import SPECTRUM, Stream, seed_block
from fastpurity_kernels.random.variates import gamma
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import lane_numbers, splat, where
from fastpurity_kernels.simd.memory import empty, on_stack


@step
def draw_wishart(
    stream: Stream, ancilla: int, beta: int, diagonal: LaneArray, squares: LaneArray
) -> None:
    """Draw W in the form that `solve_tridiagonal` takes.

    `diagonal[i]` is W_ii = B_ii² + B_(i,i-1)², and `squares[i]` is W_(i,i+1)² = B_ii² B_(i+1,i)².
    """
    size = len(diagonal)
    below = splat(0.0)
    for i in range(size):
        own = gamma(stream, 0.5 * beta * (ancilla - i))
        diagonal[i] = own + below
        below = gamma(stream, 0.5 * beta * (size - 1 - i)) if i < size - 1 else splat(0.0)
        squares[i] = own * below


@stage_kernel
def induced_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    squares = empty(REAL, (plan.rank,))
    for block in range(len(spectra)):
        spectrum = spectra[block, : plan.rank]
        stream = on_stack(seed_block(plan.key, first + block * WIDTH, SPECTRUM))
        draw_wishart(stream, plan.ancilla, plan.beta, spectrum, squares)
        # QL steps go on until every lane has converged, so idle lanes get a diagonal W.
        is_wanted = lane_numbers() < len(out) - block * WIDTH
        for i in range(plan.rank):
            squares[i] = where(is_wanted, squares[i], 0.0)
        solve_tridiagonal(spectrum, squares)
        normalise(spectrum)
