"""Induced spectra of unconstrained purity, from Dumitriu and Edelman's tridiagonal model (2002).

It has the eigenvalues of G G† for a Gaussian G, and takes 2n - 1 gamma variates at any ancilla.
"""

from fastpurity_kernels.compiler.options import stage_kernel, step
from fastpurity_kernels.linalg.eigenvalues import normalise, solve_tridiagonal
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import SPECTRUM, Stream, seed_block
from fastpurity_kernels.random.variates import gamma
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import splat
from fastpurity_kernels.simd.memory import empty, on_stack


@step
def draw_wishart(
    stream: Stream, ancilla: int, beta: int, diagonal: LaneArray, squares: LaneArray
) -> None:
    """A tridiagonal Wishart matrix, in the form that `solve_tridiagonal` takes."""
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
        solve_tridiagonal(spectrum, squares)
        normalise(spectrum)
