"""Exact Hilbert-Schmidt spectra at a low purity.

At a given purity the law is uniform on a sphere of matrices, so a rescaled traceless Gaussian
matrix is kept if it is a state. Up to purity 1/(n-1) it always is. Trials are tridiagonal
(Dumitriu and Edelman 2002) and judged by their pivots, so only the accepted one is diagonalised.
"""

from fastpurity_kernels.compiler.options import inlined, routine, stage_kernel
from fastpurity_kernels.linalg.eigenvalues import solve_tridiagonal
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import CENTRE_TRIALS, Stream, kept_in
from fastpurity_kernels.random.variates import gamma, normal
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array, LaneArray, Lanes, Mask
from fastpurity_kernels.simd.lanes import any_lane, fma, maximum, splat, sqrt, where
from fastpurity_kernels.simd.memory import empty, on_stack
from fastpurity_kernels.spectra.at_purity import trials
from fastpurity_kernels.spectra.at_purity.routes import excess_and_gap, routes
from fastpurity_kernels.spectra.purity_odds import draw_odds


@inlined
def _draw_traceless(stream: Stream, beta: int, diagonal: LaneArray, squares: LaneArray) -> Lanes:
    """Returns the trace of its square."""
    n = len(diagonal)
    trace, norm2 = splat(0.0), splat(0.0)
    for i in range(n):
        diagonal[i] = normal(stream)
        squares[i] = gamma(stream, 0.5 * beta * (n - 1 - i)) if i < n - 1 else splat(0.0)
        trace += diagonal[i]
    mean = trace / n
    for i in range(n):
        diagonal[i] -= mean
        norm2 = fma(diagonal[i], diagonal[i], fma(squares[i], 2.0, norm2))
    return norm2


@inlined
def _is_state(diagonal: LaneArray, squares: LaneArray, scale: Lanes) -> Mask:
    """Whether the scaled matrix plus I/n is positive definite."""
    centre = 1.0 / (len(diagonal) * scale)
    pivot = diagonal[0] + centre
    positive = pivot > 0.0
    for i in range(1, len(diagonal)):
        pivot = diagonal[i] + centre - squares[i - 1] / pivot
        positive &= pivot > 0.0
    return positive


@routine
def _find_states(n: int, beta: int, queue: LaneArray, kept: LaneArray) -> None:
    """A row of `kept` gets the diagonal, the squares beside it, and their scale."""
    (slots, owners), trial = trials.begin(queue), empty(REAL, (2 * n + 1,))
    while any_lane(slots[trials.WANTED] > 0.0):
        busy, stream = slots[trials.WANTED] > 0.0, on_stack(kept_in(slots))
        for _ in range(trials.MOST_TRIALS):
            norm2 = _draw_traceless(stream, beta, trial[:n], trial[n : 2 * n])
            trial[2 * n] = sqrt(slots[trials.OWN] / norm2)
            accepted = busy & _is_state(trial[:n], trial[n : 2 * n], trial[2 * n])
            if any_lane(accepted):
                break
        else:
            raise RuntimeError("rejection sampling near the centre did not finish")
        trials.hand_over(stream, accepted, trial, kept, (queue, slots, owners))


@stage_kernel
def central_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    n, blocks = plan.rank, len(spectra)
    odds = draw_odds(plan, first, blocks)
    queue, kept = empty(REAL, (blocks, trials.OWN + 1)), empty(REAL, (blocks, 2 * n + 1))
    for block in range(blocks):
        wanted = routes(plan, odds[block])[0]
        trials.enter(plan.key, first + block * WIDTH, CENTRE_TRIALS, wanted, queue[block])
        queue[block, trials.OWN] = excess_and_gap(odds[block], n)[0]
        for k in range(2 * n + 1):
            kept[block, k] = splat(0.0)
    _find_states(n, plan.beta, queue, kept)
    for block in range(blocks):
        wanted, scale = queue[block, trials.WANTED] > 0.0, kept[block, 2 * n]
        diagonal, squares = kept[block, :n], kept[block, n : 2 * n]
        if any_lane(wanted):
            for k in range(n):
                diagonal[k] *= scale
                squares[k] *= scale * scale
            solve_tridiagonal(diagonal, squares)
            for k in range(n):
                value = maximum(diagonal[k] + 1.0 / n, 0.0)
                spectra[block, k] = where(wanted, value, spectra[block, k])
