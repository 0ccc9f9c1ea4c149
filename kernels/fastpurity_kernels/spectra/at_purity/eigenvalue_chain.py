"""Induced and Bures spectra at a chosen purity, by one Metropolis-Hastings chain for each sample.

The target p(λ) is in `at_purity/__init__.py`, and the proposals are in `moves`. A proposal λ'
with Hastings factor h is accepted if p(λ')/p(λ) > u/h, for a uniform u. For a purity interval
(`BY_CHAIN`) the target is p restricted to that interval, and some moves change the purity.

A chain starts from the unconstrained spectrum that an earlier stage drew. The schedule treats the
indices differently, and eigenvalues seldom swap order. Two rules keep that from biasing the result:
index 0 always holds the largest eigenvalue, and the others start in a random order. If either is
dropped, the second largest eigenvalue is biased where it competes with the largest.
"""

import math
from typing import Any

from numba import uint64

from fastpurity_kernels.compiler.options import inlined, stage_kernel
from fastpurity_kernels.linalg.eigenvalues import normalise, sort_descending
from fastpurity_kernels.pipeline.plan import BY_CHAIN, Plan
from fastpurity_kernels.random.bits import CHAIN, Stream, seed_block
from fastpurity_kernels.random.variates import uniform
from fastpurity_kernels.simd.elementary import power
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array, LaneArray, Lanes, Mask
from fastpurity_kernels.simd.lanes import any_lane, lane, maximum, minimum, splat, where
from fastpurity_kernels.simd.memory import empty, on_stack, scalars
from fastpurity_kernels.spectra.at_purity import moves
from fastpurity_kernels.spectra.at_purity.routes import excess_and_gap, routes
from fastpurity_kernels.spectra.purity_odds import PURE, draw_odds, odds_of

Triple = tuple[Lanes, Lanes, Lanes]


@inlined
def _shuffle_the_rest(stream: Stream, values: LaneArray) -> None:
    """Shuffle all entries but the first, independently in each lane (Fisher-Yates)."""
    numbers = scalars(values)
    for last in range(len(values) - 1, 1, -1):
        picks = uniform(stream) * last
        for index in range(WIDTH):
            pick = 1 + min(int(lane(picks, index)), last - 1)
            numbers[last, index], numbers[pick, index] = numbers[pick, index], numbers[last, index]


@inlined
def _other(m: int, indices: tuple[int, int, int]) -> Any:
    """The m-th index, counting from 0, that is not among the three ascending `indices`."""
    m += m >= indices[0]
    m += m >= indices[1]
    return uint64(m + (m >= indices[2]))  # Unsigned, to spare the test for a negative index.


@inlined
def _squared_ratio(
    plan: Plan, values: LaneArray, indices: tuple[int, int, int], old: Triple, new: Triple
) -> Lanes:
    """(p(λ')/p(λ))², when the eigenvalues (a, b, c) at the ascending `indices` become (x, y, z).

        (p(λ')/p(λ))² = V^(2β) (xyz/abc)^(2 wall_power) S^(2 sum_power),
        V = Π (λ'_i - λ'_j)/(λ_i - λ_j),    S = Π (λ_i + λ_j)/(λ'_i + λ'_j).

    The products run over the pairs with a moved eigenvalue. Squaring makes every exponent an
    integer, so no logarithm is needed.
    """
    (a, b, c), (x, y, z) = old, new
    diffs = (x - y) * (y - z) * (z - x) / ((a - b) * (b - c) * (c - a))  # V
    for m in range(len(values) - 3):
        other = values[_other(m, indices)]
        diffs *= (x - other) * (y - other) * (z - other) / ((a - other) * (b - other) * (c - other))
    ratio = diffs * diffs
    if plan.beta == 2:
        ratio *= ratio
    if plan.wall_power > 0:
        ratio *= power(x * y * z / (a * b * c), int(2 * plan.wall_power))
    elif plan.wall_power < 0:  # The only negative value is -1/2.
        ratio *= a * b * c / (x * y * z)
    if plan.sum_power:
        sums = (a + b) * (b + c) * (c + a) / ((x + y) * (y + z) * (z + x))  # S
        for m in range(len(values) - 3):
            other = values[_other(m, indices)]
            before = (a + other) * (b + other) * (c + other)
            sums *= before / ((x + other) * (y + other) * (z + other))
        ratio *= sums * sums if plan.beta == 2 else sums  # 2 sum_power = β
    return ratio


@inlined
def _metropolis(
    plan: Plan, values: LaneArray, indices: tuple[int, int, int], new: Triple, threshold: Lanes
) -> Mask:
    """Apply the proposal in the lanes where p(λ')/p(λ) > `threshold`, and return those lanes.

    A proposal is also rejected unless all eigenvalues stay positive and the largest stays first.
    """
    (i, j, k), (x, y, z) = indices, new
    a, b, c = values[i], values[j], values[k]
    low, high = min(i, j, k), max(i, j, k)
    ascending = low, i + j + k - low - high, high
    # Only k can be 0. The entry at index 0 must not fall below its largest rival.
    largest, rival = (values[0], maximum(z, maximum(x, y))) if k else (z, maximum(x, y))
    if not k:
        for m in range(len(values) - 3):
            rival = maximum(values[_other(m, ascending)], rival)
    accepted = (minimum(minimum(x, y), z) > 0.0) & (largest >= rival)
    accepted &= _squared_ratio(plan, values, ascending, (a, b, c), new) > threshold * threshold
    values[i], values[j] = where(accepted, x, a), where(accepted, y, b)
    values[k] = where(accepted, z, c)
    return accepted


@inlined
def _run(
    plan: Plan, stream: Stream, values: LaneArray, steps: Triple, limits: tuple[Lanes, Lanes]
) -> None:
    """Advance the chain in `values` by `plan.sweeps` sweeps of n moves.

    `steps` has the step sizes for `turn`, for `walk_root` and for a move of the purity. In a purity
    interval, `shift` is the change of the purity since the start, and must stay within `limits`.
    """
    n, shift = len(values), splat(0.0)
    for sweep in range(plan.sweeps):
        moves_purity = plan.purity_source == BY_CHAIN and sweep % 3 == 1
        by_root = plan.wall_power < 0.0 and sweep % 3 == 0
        for move in range(n):
            i, j, k = moves.triple(n, sweep, move)
            a, b, c = values[i], values[j], values[k]
            moved = shift
            if moves_purity:
                # The symmetric proposal (a + δ, b, c - δ) adds 2δ(a - c + δ) to the purity.
                change = moves.signed_square(stream) * steps[2]
                x, y, z, moved = a + change, b, c - change, shift + 2.0 * change * (a - c + change)
                inside = (moved >= limits[0]) & (moved <= limits[1])
                threshold = where(inside, uniform(stream), math.inf)
            elif by_root:
                x, y, z, factor = moves.walk_root(stream, a, b, c, steps[1])
                threshold = uniform(stream) / factor
            else:
                x, y, z = moves.turn(stream, a, b, c, steps[0])
                threshold = uniform(stream)
            accepted = _metropolis(plan, values, (i, j, k), (x, y, z), threshold)
            shift = where(accepted, moved, shift)


@inlined
def _clipped_odds(plan: Plan, excess: Lanes) -> Lanes:
    """The odds of the purity 1/n + excess, clipped to the plan's purity interval."""
    n = plan.rank
    low, high = odds_of(splat(plan.given[0, 0]), n), odds_of(splat(plan.given[0, 1]), n)
    return minimum(maximum(excess / maximum(1.0 - 1.0 / n - excess, 1.0 / PURE), low), high)


@inlined
def _interval_steps(plan: Plan) -> Triple:
    """The three step sizes for a purity interval, chosen for about its most likely purity.

    They must not depend on the chain's state, or the proposals would not be symmetric. A step δ
    changes the purity by about δ √(μ - 1/n), so the third is limited by the interval's width.
    """
    n, low, high = plan.rank, plan.given[0, 0], plan.given[0, 1]
    typical = splat((n - 1.0) / (n * plan.ancilla))  # About the unconstrained excess.
    excess, gap = excess_and_gap(_clipped_odds(plan, typical), n)
    turn_step, root_step = moves.step_sizes(plan, excess, gap)
    return turn_step, root_step, minimum(turn_step, (high - low) / math.sqrt(high - 1.0 / n))


@stage_kernel
def chain_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    n, all_odds = plan.rank, draw_odds(plan, first, len(spectra))
    values, in_interval = empty(REAL, (n,)), plan.purity_source == BY_CHAIN
    for block in range(len(spectra)):
        spectrum = spectra[block, :n]
        odds = _clipped_odds(plan, moves.excess_of(spectrum)) if in_interval else all_odds[block]
        wanted = odds >= 0.0 if in_interval else routes(plan, odds)[1]
        if not any_lane(wanted):
            continue
        excess, gap = excess_and_gap(odds, n)
        moves.move_to_purity(spectrum, excess, gap, values)
        stream = on_stack(seed_block(plan.key, first + block * WIDTH, CHAIN))
        _shuffle_the_rest(stream, values)
        if in_interval:
            steps = _interval_steps(plan)
            # The ends of the interval, less the starting purity.
            limits = gap - (1.0 - plan.given[0, 0]), gap - (1.0 - plan.given[0, 1])
        else:
            turn_step, root_step = moves.step_sizes(plan, excess, gap)
            steps, limits = (turn_step, root_step, turn_step), (gap, gap)
        _run(plan, stream, values, steps, limits)
        sort_descending(values)
        normalise(values)
        for k in range(n):
            spectrum[k] = where(wanted, values[k], spectrum[k])
