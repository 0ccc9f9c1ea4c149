"""Exact Hilbert-Schmidt spectra at a low purity.

At a given purity the law is uniform on a sphere of matrices, so a rescaled traceless Gaussian
matrix is kept if it is a state. Up to purity 1/(n-1) it always is. Trials are tridiagonal
(Dumitriu and Edelman 2002) and judged by their pivots, so only the accepted one is diagonalised.
"""

from fastpurity_kernels.compiler.options import inlined, routine, stage_kernel
from fastpurity_kernels.linalg.eigenvalues import solve_tridiagonal
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import CENTRE_TRIALS, Stream, seed_block
from fastpurity_kernels.random.variates import gamma, normal
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array, LaneArray, Lanes, Mask
from fastpurity_kernels.simd.lanes import any_lane, fma, maximum, splat, sqrt, where
from fastpurity_kernels.simd.memory import empty, on_stack
from fastpurity_kernels.spectra.at_purity.routes import excess_and_gap, routes
from fastpurity_kernels.spectra.purity_odds import draw_odds

#: More than one trial in 2000 succeeds, so all of these fail less than once in 1e200.
MOST_TRIALS = 1_000_000


@inlined
def _draw_on_sphere(
    stream: Stream, beta: int, excess: Lanes, diagonal: LaneArray, squares: LaneArray
) -> None:
    """A traceless matrix whose square has trace `excess`."""
    n = len(diagonal)
    trace, norm2 = splat(0.0), splat(0.0)
    for i in range(n):
        diagonal[i] = normal(stream)
        squares[i] = gamma(stream, 0.5 * beta * (n - 1 - i)) if i < n - 1 else splat(0.0)
        trace += diagonal[i]
    for i in range(n):
        diagonal[i] -= trace / n
        norm2 = fma(diagonal[i], diagonal[i], fma(squares[i], 2.0, norm2))
    scale = sqrt(excess / norm2)
    for i in range(n):
        diagonal[i] *= scale
        squares[i] *= scale * scale


@inlined
def _is_state(diagonal: LaneArray, squares: LaneArray) -> Mask:
    """Whether the matrix plus I/n is positive definite."""
    centre = 1.0 / len(diagonal)
    pivot = diagonal[0] + centre
    positive = pivot > 0.0
    for i in range(1, len(diagonal)):
        pivot = diagonal[i] + centre - squares[i - 1] / pivot
        positive &= pivot > 0.0
    return positive


@routine
def draw_near_centre(
    plan: Plan, first: int, excess: Lanes, wanted: Mask, spectrum: LaneArray
) -> None:
    """Replace `spectrum` in the wanted lanes, at purity 1/n + excess."""
    n, waiting = plan.rank, wanted
    stream = on_stack(seed_block(plan.key, first, CENTRE_TRIALS))
    trial, kept = empty(REAL, (2, n)), empty(REAL, (2, n))
    for i in range(n):
        kept[0, i] = kept[1, i] = splat(0.0)
    for _ in range(MOST_TRIALS):
        _draw_on_sphere(stream, plan.beta, excess, trial[0], trial[1])
        accepted = waiting & _is_state(trial[0], trial[1])
        for i in range(n):
            kept[0, i] = where(accepted, trial[0, i], kept[0, i])
            kept[1, i] = where(accepted, trial[1, i], kept[1, i])
        waiting &= ~accepted
        if not any_lane(waiting):
            break
    else:
        raise RuntimeError("rejection sampling near the centre did not finish")
    solve_tridiagonal(kept[0], kept[1])
    for k in range(n):
        spectrum[k] = where(wanted, maximum(kept[0, k] + 1.0 / n, 0.0), spectrum[k])


@stage_kernel
def central_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    odds = draw_odds(plan, first, len(spectra))
    for block in range(len(spectra)):
        wanted, excess = routes(plan, odds[block])[0], excess_and_gap(odds[block], plan.rank)[0]
        if any_lane(wanted):
            draw_near_centre(plan, first + block * WIDTH, excess, wanted, spectra[block])
