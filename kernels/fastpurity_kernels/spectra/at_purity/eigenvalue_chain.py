"""Spectra of any density that a plan describes, by one Metropolis chain for each sample.

It starts from the unconstrained spectrum that an earlier stage drew. The schedule treats places
differently, and labels mix slowly, so two things keep them out of the law: place 0 always holds
the largest eigenvalue, and the other places start in a random order. Without either, the second
largest eigenvalue is biased where it competes with the largest.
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
    """Fisher and Yates's shuffle of places 1 on, in each lane by itself."""
    numbers = scalars(values)
    for last in range(len(values) - 1, 1, -1):
        picks = uniform(stream) * last
        for index in range(WIDTH):
            pick = 1 + min(int(lane(picks, index)), last - 1)
            numbers[last, index], numbers[pick, index] = numbers[pick, index], numbers[last, index]


@inlined
def _other(m: int, places: tuple[int, int, int]) -> Any:
    """Place number m among all but those three, which ascend."""
    m += m >= places[0]
    m += m >= places[1]
    return uint64(m + (m >= places[2]))  # Unsigned, to spare the test for a negative index.


@inlined
def _squared_ratio(
    plan: Plan, values: LaneArray, places: tuple[int, int, int], old: Triple, new: Triple
) -> Lanes:
    """Of the densities. Squaring makes every power whole, so no logarithm is needed."""
    (a, b, c), (x, y, z) = old, new
    gaps = (x - y) * (y - z) * (z - x) / ((a - b) * (b - c) * (c - a))
    for m in range(len(values) - 3):
        other = values[_other(m, places)]
        gaps *= (x - other) * (y - other) * (z - other) / ((a - other) * (b - other) * (c - other))
    ratio = gaps * gaps
    if plan.beta == 2:
        ratio *= ratio
    if plan.wall_power > 0:
        ratio *= power(x * y * z / (a * b * c), int(2 * plan.wall_power))
    elif plan.wall_power < 0:  # It is then -1/2.
        ratio *= a * b * c / (x * y * z)
    if plan.sum_power:
        sums = (a + b) * (b + c) * (c + a) / ((x + y) * (y + z) * (z + x))
        for m in range(len(values) - 3):
            other = values[_other(m, places)]
            before = (a + other) * (b + other) * (c + other)
            sums *= before / ((x + other) * (y + other) * (z + other))
        ratio *= sums * sums if plan.beta == 2 else sums  # Twice the power is beta.
    return ratio


@inlined
def _metropolis(
    plan: Plan, values: LaneArray, places: tuple[int, int, int], new: Triple, threshold: Lanes
) -> Mask:
    """Take the proposal in the lanes where the ratio of the densities beats `threshold`."""
    (i, j, k), (x, y, z) = places, new
    a, b, c = values[i], values[j], values[k]
    low, high = min(i, j, k), max(i, j, k)
    ascending = low, i + j + k - low - high, high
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
    plan: Plan, stream: Stream, values: LaneArray, steps: Triple, room: tuple[Lanes, Lanes]
) -> None:
    """In a band, `room` is how far the purity may fall and rise from where it starts."""
    n, shift = len(values), splat(0.0)
    for sweep in range(plan.sweeps):
        in_band = plan.purities == BY_CHAIN and sweep % 3 == 1
        by_root = plan.wall_power < 0.0 and sweep % 3 == 0
        for place in range(n):
            i, j, k = moves.triple(n, sweep, place)
            a, b, c = values[i], values[j], values[k]
            moved = shift
            if in_band:  # Two eigenvalues move against each other.
                change = moves.signed_square(stream) * steps[2]
                x, y, z, moved = a + change, b, c - change, shift + 2.0 * change * (a - c + change)
                inside = (moved >= room[0]) & (moved <= room[1])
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
def _nearest_in_band(plan: Plan, excess: Lanes) -> Lanes:
    """The odds of the purity in the band that is nearest to 1/n + excess."""
    n = plan.rank
    low, high = odds_of(splat(plan.given[0, 0]), n), odds_of(splat(plan.given[0, 1]), n)
    return minimum(maximum(excess / maximum(1.0 - 1.0 / n - excess, 1.0 / PURE), low), high)


@inlined
def _band_steps(plan: Plan) -> Triple:
    """Steps must not depend on the state, so they suit the band's most likely purity."""
    n, low, high = plan.rank, plan.given[0, 0], plan.given[0, 1]
    typical = splat((n - 1.0) / (n * plan.ancilla))
    excess, gap = excess_and_gap(_nearest_in_band(plan, typical), n)
    turn_step, root_step = moves.step_sizes(plan, excess, gap)
    return turn_step, root_step, minimum(turn_step, (high - low) / math.sqrt(high - 1.0 / n))


@stage_kernel
def chain_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    n, all_odds = plan.rank, draw_odds(plan, first, len(spectra))
    values, in_band = empty(REAL, (n,)), plan.purities == BY_CHAIN
    for block in range(len(spectra)):
        free = spectra[block, :n]
        odds = _nearest_in_band(plan, moves.excess_of(free)) if in_band else all_odds[block]
        wanted = odds >= 0.0 if in_band else routes(plan, odds)[1]
        if not any_lane(wanted):
            continue
        excess, gap = excess_and_gap(odds, n)
        moves.move_to_purity(free, excess, gap, values)
        stream = on_stack(seed_block(plan.key, first + block * WIDTH, CHAIN))
        _shuffle_the_rest(stream, values)
        if in_band:
            steps = _band_steps(plan)
            room = gap - (1.0 - plan.given[0, 0]), gap - (1.0 - plan.given[0, 1])
        else:
            turn_step, root_step = moves.step_sizes(plan, excess, gap)
            steps, room = (turn_step, root_step, turn_step), (gap, gap)
        _run(plan, stream, values, steps, room)
        sort_descending(values)
        normalise(values)
        for k in range(n):
            free[k] = where(wanted, values[k], free[k])
