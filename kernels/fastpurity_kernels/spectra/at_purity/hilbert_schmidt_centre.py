"""Exact Hilbert-Schmidt spectra at a low purity, by rejection.

At purity μ the ensemble is uniform on the positive matrices of a sphere about I/n. The proposal

    ρ = I/n + s T,    s = √((μ - 1/n) / Tr T²),

with T a traceless Gaussian Hermitian matrix, is uniform on that whole sphere. It is accepted if it
is positive definite, as it always is up to purity 1/(n - 1). T is drawn in tridiagonal form
(Dumitriu and Edelman 2002) and tested by its pivots, so only an accepted trial is diagonalised.
"""

from fastpurity_kernels.compiler.options import inlined, routine, stage_kernel
from fastpurity_kernels.linalg.eigenvalues import solve_tridiagonal
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import CENTRE_TRIALS, Stream, saved_stream
from fastpurity_kernels.random.variates import gamma, normal
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array, LaneArray, Lanes, Mask
from fastpurity_kernels.simd.lanes import any_lane, fma, maximum, splat, sqrt, where
from fastpurity_kernels.simd.memory import empty, on_stack
from fastpurity_kernels.spectra.at_purity import trials
from fastpurity_kernels.spectra.at_purity.routes import excess_and_gap, routes
from fastpurity_kernels.spectra.purity_odds import draw_odds


@inlined
def _draw_traceless(stream: Stream, beta: int, diagonal: LaneArray, squares: LaneArray) -> Lanes:
    """Draw T into `diagonal` and `squares`, and return Tr T².

    Counting from 0, T_ii is a standard normal variate less the mean of all n, and `squares[i]` is
    T_(i,i+1)² ~ Gamma(β(n - 1 - i)/2).
    """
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
    """Whether I/n + s T is positive definite, for s = `scale`.

    It is if all pivots d_i = T_ii + 1/(n s) - T_(i-1,i)² / d_(i-1) of T + I/(n s) are positive.
    """
    centre = 1.0 / (len(diagonal) * scale)
    pivot = diagonal[0] + centre
    positive = pivot > 0.0
    for i in range(1, len(diagonal)):
        pivot = diagonal[i] + centre - squares[i - 1] / pivot
        positive &= pivot > 0.0
    return positive


@routine
def _find_states(n: int, beta: int, queue: LaneArray, kept: LaneArray) -> None:
    """Run trials until every wanted sample is accepted. The queue's parameter is the excess.

    `kept[block]` receives the n diagonal entries of T, its n `squares`, and then s.
    """
    (active, owners), trial = trials.begin(queue), empty(REAL, (2 * n + 1,))
    while any_lane(active[trials.WANTED] > 0.0):
        busy, stream = active[trials.WANTED] > 0.0, on_stack(saved_stream(active))
        for _ in range(trials.MAX_TRIALS):
            norm2 = _draw_traceless(stream, beta, trial[:n], trial[n : 2 * n])
            trial[2 * n] = sqrt(active[trials.EXTRA] / norm2)
            accepted = busy & _is_state(trial[:n], trial[n : 2 * n], trial[2 * n])
            if any_lane(accepted):
                break
        else:
            raise RuntimeError("rejection sampling near the centre did not finish")
        trials.hand_over(stream, accepted, trial, kept, (queue, active, owners))


@stage_kernel
def central_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    n, blocks = plan.rank, len(spectra)
    odds = draw_odds(plan, first, blocks)
    queue, kept = empty(REAL, (blocks, trials.EXTRA + 1)), empty(REAL, (blocks, 2 * n + 1))
    for block in range(blocks):
        wanted = routes(plan, odds[block])[0]
        trials.enqueue(plan.key, first + block * WIDTH, CENTRE_TRIALS, wanted, queue[block])
        queue[block, trials.EXTRA] = excess_and_gap(odds[block], n)[0]
        for k in range(2 * n + 1):
            kept[block, k] = splat(0.0)
    _find_states(n, plan.beta, queue, kept)
    for block in range(blocks):
        wanted, scale = queue[block, trials.WANTED] > 0.0, kept[block, 2 * n]
        diagonal, squares = kept[block, :n], kept[block, n : 2 * n]
        # λ = 1/n + the eigenvalues of s T
        if any_lane(wanted):
            for k in range(n):
                diagonal[k] *= scale
                squares[k] *= scale * scale
            solve_tridiagonal(diagonal, squares)
            for k in range(n):
                value = maximum(diagonal[k] + 1.0 / n, 0.0)
                spectra[block, k] = where(wanted, value, spectra[block, k])
