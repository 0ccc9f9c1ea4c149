"""Exact Hilbert-Schmidt spectra at any purity, for small ranks, by rejection.

A trial is (1 - ε, ε w): w is a flat spectrum of m = n - 1 entries and ε solves the purity. With
Δ the product of the differences of w and D as in `rest_mass`, its weight is

    ε^(m - 1 + beta m (m-1) / 2) (Δ Π(1 - ε - ε w_i))^beta / D

where 1 - ε is the largest entry, and 0 elsewhere.
"""

import math

from fastpurity_kernels.compiler.options import inlined, routine, stage_kernel, step
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import CORNER_TRIALS, kept_in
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
_GAP, _SCALE = trials.OWN, trials.OWN + 1
_PIECES = 16
_TINY = 1e-300
# By m, the log of the largest Δ on the simplex: at 0 and the zeros of a Laguerre polynomial.
_LOG_LARGEST_SPREAD = tuple(
    sum(
        j * math.log(j) + (j + 1) * math.log(j + 1) - m * math.log(m * (m - 1)) for j in range(1, m)
    )
    / 2
    for m in range(LARGEST_RANK)
)


@inlined
def _mass_power(m: int, beta: int) -> int:
    return m - 1 + beta * m * (m - 1) // 2


@inlined
def _log_spread_bound(m: int, purity: Lanes) -> Lanes:
    """A bound on log Δ for every w of at least this purity.

    Split off the largest entry t. Its differences are largest when they are equal, and the others
    share 1 - t. That bound falls once t passes (3m - 2) / m², and the purity keeps t from below.
    """
    least = 0.5 + 0.5 * sqrt(maximum(2.0 * purity - 1.0, 0.0))
    t = maximum(least, (3 * m - 2) / (m * m))
    others = (m - 1) * (m - 2) // 2 * log(maximum(1.0 - t, _TINY)) + _LOG_LARGEST_SPREAD[m - 1]
    return minimum((m - 1) * log((m * t - 1.0) / (m - 1)) + others, _LOG_LARGEST_SPREAD[m])


@step
def log_weight_bound(m: int, beta: int, gap: Lanes) -> Lanes:
    """An upper bound on the log of `weight`, whatever w is.

    With q = Σw² and c = ε / (1 - ε), the power sums of w are at least the powers of q, so
    Π(1 - c w_i) <= (1 - c q)^(1/q); and D = (1 - ε)(1 - c q). Every factor of the resulting bound
    is monotone in q, and is taken at its worse end on each piece of q's range.
    """
    left = splat(1.0 / m)
    step = (minimum(1.0 / gap - 1.0, 1.0) - left) / _PIECES
    mass, bound = rest_mass(gap, left)[0], splat(-1e300)
    for _ in range(_PIECES):
        right = left + step
        falling = (beta * m - 1) * log(1.0 - mass) + beta * _log_spread_bound(m, left)
        falling += (beta - right) / left * log(maximum(1.0 - mass / (1.0 - mass) * left, _TINY))
        left, mass = right, rest_mass(gap, right)[0]
        bound = maximum(_mass_power(m, beta) * log(mass / gap) + falling, bound)
    return bound


@inlined
def weight(rest: LaneArray, beta: int, gap: Lanes) -> tuple[Lanes, Lanes]:
    """The weight of the descending spectrum `rest`, with ε in units of gap; and ε."""
    purity = splat(0.0)
    for i in range(len(rest)):
        purity = fma(rest[i], rest[i], purity)
    mass, root = rest_mass(gap, purity)
    spread, heights = splat(1.0), splat(1.0)
    for i in range(len(rest)):
        heights *= maximum(fma(-mass, rest[i], 1.0 - mass), 0.0)
        for j in range(i):
            spread *= rest[j] - rest[i]
    product = spread * heights
    below = root * power(root + 1.0, _mass_power(len(rest), beta))
    return where(root > 0.0, (product * product if beta == 2 else product) / below, 0.0), mass


@routine
def _find_spectra(n: int, beta: int, queue: LaneArray, spectra: LaneArray) -> None:
    (slots, owners), trial = trials.begin(queue), empty(REAL, (n,))
    while any_lane(slots[trials.WANTED] > 0.0):
        busy, stream = slots[trials.WANTED] > 0.0, on_stack(kept_in(slots))
        for _ in range(trials.MOST_TRIALS):
            draw_flat(stream, trial[1:])
            own, mass = weight(trial[1:], beta, slots[_GAP])
            accepted = busy & (uniform(stream) < own * slots[_SCALE])
            if any_lane(accepted):
                break
        else:
            raise RuntimeError("rejection sampling from the corner did not finish")
        trial[0] = 1.0 - mass
        for k in range(1, n):
            trial[k] *= mass
        trials.hand_over(stream, accepted, trial, spectra, (queue, slots, owners))


@stage_kernel
def corner_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    odds, queue = draw_odds(plan, first, len(spectra)), empty(REAL, (len(spectra), _SCALE + 1))
    known_gap, scale = splat(-1.0), splat(0.0)
    for block in range(len(spectra)):
        wanted, gap = routes(plan, odds[block])[1], excess_and_gap(odds[block], plan.rank)[1]
        trials.enter(plan.key, first + block * WIDTH, CORNER_TRIALS, wanted, queue[block])
        if any_lane(wanted & ~(gap == known_gap)):  # A bound costs as much as ten trials.
            known_gap, scale = gap, 1.0 + expm1(-log_weight_bound(plan.rank - 1, plan.beta, gap))
        queue[block, _GAP], queue[block, _SCALE] = gap, scale
    _find_spectra(plan.rank, plan.beta, queue, spectra)
