"""Exact Hilbert-Schmidt spectra at any purity, for small ranks, by rejection.

The proposal is λ = (1 - ε, ε w). Here w is an unconstrained flat spectrum of m = n - 1 entries,
and `rest_mass` gives the ε that makes the purity right, and D. The target Π_(i<j) |λ_i - λ_j|^β,
times the Jacobian ε^(m-1) / D, gives w the weight

    f(w) = (ε/gap)^p (Δ Π(1 - ε - ε w_i))^β / D,
    p = m - 1 + β m(m - 1)/2,    Δ = Π_(i<j) |w_i - w_j|,

if 1 - ε is the largest eigenvalue, and 0 otherwise. The constant gap^p only keeps f in range.
A trial is accepted with probability f(w) / B, where `log_weight_bound` gives the bound B ≥ f.
"""

import math

from fastpurity_kernels.compiler.options import inlined, routine, stage_kernel, step
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import CORNER_TRIALS, saved_stream
from fastpurity_kernels.random.variates import uniform
from fastpurity_kernels.simd.elementary import expm1, log, power
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import any_lane, fma, maximum, minimum, splat, sqrt, where
from fastpurity_kernels.simd.memory import empty, on_stack
from fastpurity_kernels.spectra.at_purity import trials
from fastpurity_kernels.spectra.at_purity.routes import excess_and_gap, rest_mass, routes
from fastpurity_kernels.spectra.purity_odds import draw_odds
from fastpurity_kernels.spectra.simplex import draw_flat

LARGEST_RANK = 6
_GAP, _SCALE = trials.EXTRA, trials.EXTRA + 1  # The queue's parameters: the gap, and 1/B.
_SUBINTERVALS = 16
_TINY = 1e-300
# Entry m is log Δ_m, the maximum of log Δ over the simplex of m entries. At the maximum one entry
# is 0, and the others are proportional to the zeros of a Laguerre polynomial.
_LOG_MAX_DELTA = tuple(
    sum(
        j * math.log(j) + (j + 1) * math.log(j + 1) - m * math.log(m * (m - 1)) for j in range(1, m)
    )
    / 2
    for m in range(LARGEST_RANK)
)


@inlined
def _mass_power(m: int, beta: int) -> int:
    """The exponent p of ε in the weight."""
    return m - 1 + beta * m * (m - 1) // 2


@inlined
def _log_delta_bound(m: int, purity: Lanes) -> Lanes:
    """An upper bound on log Δ for every w with Σ w_i² ≥ `purity`.

    Let t be the largest entry of w. Its m - 1 differences from the others sum to m t - 1, so their
    product is largest when they are equal. The other entries sum to 1 - t. Hence

        Δ ≤ ((m t - 1)/(m - 1))^(m-1) (1 - t)^((m-1)(m-2)/2) Δ_(m-1),

    which peaks at t = (3m - 2)/m². A purity q above 1/2 needs t ≥ (1 + √(2q - 1))/2. For a lower
    one `min_t` is 1/2, which is harmless only while the peak lies above 1/2, that is for m ≤ 5.
    """
    min_t = 0.5 + 0.5 * sqrt(maximum(2.0 * purity - 1.0, 0.0))
    t = maximum(min_t, (3 * m - 2) / (m * m))
    others = (m - 1) * (m - 2) // 2 * log(maximum(1.0 - t, _TINY)) + _LOG_MAX_DELTA[m - 1]
    return minimum((m - 1) * log((m * t - 1.0) / (m - 1)) + others, _LOG_MAX_DELTA[m])


@step
def log_weight_bound(m: int, beta: int, gap: Lanes) -> Lanes:
    """log B, an upper bound on the log of the weight f(w) for every w.

    Let q = Σ w_i² and c = ε / (1 - ε). Jensen's inequality gives Σ w_i^k ≥ q^(k-1), and so
    Π(1 - c w_i) ≤ (1 - c q)^(1/q). Also D = (1 - ε)(1 - c q). Hence

        log f ≤ p log(ε/gap) + (β m - 1) log(1 - ε) + β log Δ + (β - q) log(1 - c q) / q.

    The range of q, from 1/m to min(1/gap - 1, 1), is divided into subintervals. On each, ε rises
    with q, so the first term and the factor β - q are taken at the right end. Everything else,
    including the bound on Δ, falls with q and is taken at the left end.
    """
    left = splat(1.0 / m)
    step = (minimum(1.0 / gap - 1.0, 1.0) - left) / _SUBINTERVALS
    mass, bound = rest_mass(gap, left)[0], splat(-1e300)
    for _ in range(_SUBINTERVALS):
        right = left + step
        falling = (beta * m - 1) * log(1.0 - mass) + beta * _log_delta_bound(m, left)
        falling += (beta - right) / left * log(maximum(1.0 - mass / (1.0 - mass) * left, _TINY))
        left, mass = right, rest_mass(gap, right)[0]
        bound = maximum(_mass_power(m, beta) * log(mass / gap) + falling, bound)
    return bound


@inlined
def weight(rest: LaneArray, beta: int, gap: Lanes) -> tuple[Lanes, Lanes]:
    """The weight f(w) of the descending spectrum w = `rest`, and its mass ε."""
    purity = splat(0.0)
    for i in range(len(rest)):
        purity = fma(rest[i], rest[i], purity)
    mass, root = rest_mass(gap, purity)
    delta, differences = splat(1.0), splat(1.0)
    for i in range(len(rest)):
        differences *= maximum(fma(-mass, rest[i], 1.0 - mass), 0.0)
        for j in range(i):
            delta *= rest[j] - rest[i]
    product = delta * differences
    # D / (ε/gap)^p = D (1 + D)^p
    denominator = root * power(root + 1.0, _mass_power(len(rest), beta))
    return where(root > 0.0, (product * product if beta == 2 else product) / denominator, 0.0), mass


@routine
def _find_spectra(n: int, beta: int, queue: LaneArray, spectra: LaneArray) -> None:
    """Run trials until every wanted sample is accepted, and write those samples to `spectra`."""
    (active, owners), trial = trials.begin(queue), empty(REAL, (n,))
    while any_lane(active[trials.WANTED] > 0.0):
        busy, stream = active[trials.WANTED] > 0.0, on_stack(saved_stream(active))
        for _ in range(trials.MAX_TRIALS):
            draw_flat(stream, trial[1:])
            trial_weight, mass = weight(trial[1:], beta, active[_GAP])
            accepted = busy & (uniform(stream) < trial_weight * active[_SCALE])
            if any_lane(accepted):
                break
        else:
            raise RuntimeError("rejection sampling from the corner did not finish")
        trial[0] = 1.0 - mass
        for k in range(1, n):
            trial[k] *= mass
        trials.hand_over(stream, accepted, trial, spectra, (queue, active, owners))


@stage_kernel
def corner_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    odds, queue = draw_odds(plan, first, len(spectra)), empty(REAL, (len(spectra), _SCALE + 1))
    known_gap, scale = splat(-1.0), splat(0.0)
    for block in range(len(spectra)):
        wanted, gap = routes(plan, odds[block])[1], excess_and_gap(odds[block], plan.rank)[1]
        trials.enqueue(plan.key, first + block * WIDTH, CORNER_TRIALS, wanted, queue[block])
        if any_lane(wanted & ~(gap == known_gap)):  # A bound costs as much as ten trials.
            known_gap, scale = gap, 1.0 + expm1(-log_weight_bound(plan.rank - 1, plan.beta, gap))
        queue[block, _GAP], queue[block, _SCALE] = gap, scale
    _find_spectra(plan.rank, plan.beta, queue, spectra)
