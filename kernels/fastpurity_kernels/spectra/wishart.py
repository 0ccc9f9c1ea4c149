"""Induced spectra of unconstrained purity, from Dumitriu and Edelman's tridiagonal model (2002).

It has the eigenvalues of G G† for a Gaussian G, and takes 2n - 1 gamma variates at any ancilla.
"""

from fastpurity_kernels.compiling import inlined, stage_kernel, step
from fastpurity_kernels.eigenvalues import solve_tridiagonal
from fastpurity_kernels.plan import Plan
from fastpurity_kernels.random_bits import SPECTRUM, Stream, seed_block
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import maximum, splat
from fastpurity_kernels.simd.memory import empty, on_stack
from fastpurity_kernels.variates import gamma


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


@inlined
def normalise(spectrum: LaneArray) -> None:
    """Scale to trace 1. An eigenvalue that rounding left below zero becomes zero."""
    total = splat(0.0)
    for k in range(len(spectrum) - 1, -1, -1):
        spectrum[k] = maximum(spectrum[k], 0.0)
        total += spectrum[k]
    for k in range(len(spectrum)):
        spectrum[k] /= total


@step
def draw_spectrum(plan: Plan, first: int, spectrum: LaneArray, squares: LaneArray) -> None:
    stream = on_stack(seed_block(plan.key, first, SPECTRUM))
    draw_wishart(stream, plan.ancilla, plan.beta, spectrum, squares)
    solve_tridiagonal(spectrum, squares)
    normalise(spectrum)


@stage_kernel
def induced_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    squares = empty(REAL, (plan.rank,))
    for block in range(len(spectra)):
        draw_spectrum(plan, first + block * WIDTH, spectra[block, : plan.rank], squares)
