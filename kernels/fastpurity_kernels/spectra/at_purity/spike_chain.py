"""Induced spectra whose largest eigenvalue stands apart, by a chain whose steps cost O(n).

A spectrum is (1 - ε, ε w). Here w is the normalised spectrum of the bidiagonal Wishart model for
(n - 1, K - 1), and ε solves the purity. With D as in `rest_mass`, the model's gammas have weight

    ε^(beta (n-1) (K-1) / 2 - 1) (1 - ε)^wall_power Π(1 - ε - ε w_i)^beta / D

where 1 - ε is the largest entry, and 0 elsewhere. A Metropolis step redraws some of the gammas.
The weight needs no eigenvalues, so they are found once, at the end.
"""

import math

from fastpurity_kernels.compiler.options import inlined, stage_kernel, step
from fastpurity_kernels.linalg.eigenvalues import normalise, solve_tridiagonal
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import SPIKE_CHAIN, Stream, seed_block
from fastpurity_kernels.random.variates import complex_gaussian, exponential
from fastpurity_kernels.simd.elementary import log, power
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import (
    any_lane,
    fma,
    imag_part,
    maximum,
    minimum,
    real_part,
    splat,
    sqrt,
    where,
)
from fastpurity_kernels.simd.memory import empty, on_stack
from fastpurity_kernels.spectra.at_purity.moves import TINY
from fastpurity_kernels.spectra.at_purity.routes import excess_and_gap, rest_mass, routes
from fastpurity_kernels.spectra.purity_odds import draw_odds

# Log-weights of a forbidden spectrum, and of gammas that were not drawn.
_IMPOSSIBLE, _NEVER = -1e300, -1e100
LEAST_STRIDE = 4


@inlined
def needed_stride(plan: Plan, purity: Lanes) -> Lanes:
    """A step that redraws one gamma in this many changes the log of the weight by about 1."""
    typical = (plan.rank + plan.ancilla) / (plan.rank * plan.ancilla + 1)
    tilt = 1.0 / sqrt(maximum(purity - typical, 0.5 * purity)) - 1.0
    return fma(0.5 * plan.beta * tilt, tilt, 3.0)


@inlined
def sweeps_at(plan: Plan, stride: int) -> int:
    """The chain is slower where the weight pulls each gamma further, by √(stride / n) deviations.

    It is also slower for a long G, whose diagonal gammas hardly vary.
    """
    pull = 4.0 * (stride - LEAST_STRIDE) / plan.rank
    return int(plan.spike_sweeps * (2.0 - plan.rank / plan.ancilla + pull))


@inlined
def _shape(plan: Plan, place: int) -> float:
    """Even places lie on the diagonal of the bidiagonal matrix, and odd ones beside it."""
    side = plan.rank - 2 if place % 2 else plan.ancilla - 1
    return 0.5 * plan.beta * (side - place // 2)


@inlined
def log_weight(plan: Plan, gammas: LaneArray, gap: Lanes) -> Lanes:
    """With ε in units of `gap`. `gammas` ends in a zero, which makes its length even."""
    trace, square, below = splat(0.0), splat(0.0), splat(0.0)
    for place in range(0, len(gammas), 2):
        diagonal, below = gammas[place] + below, gammas[place + 1]
        trace += diagonal
        square += fma(diagonal, diagonal, 2.0 * gammas[place] * below)
    mass, root = rest_mass(gap, square / (trace * trace))
    # The leading minors of 1 - scale W: all are positive if 1 - ε is the largest entry.
    scale = mass / ((1.0 - mass) * trace)
    minor, coupled, below, least = splat(1.0), splat(0.0), splat(0.0), root
    for place in range(0, len(gammas), 2):
        own, beside = gammas[place] * scale, gammas[place + 1] * scale
        minor, coupled = fma(1.0 - own - below, minor, coupled), -own * beside * minor
        below, least = beside, minimum(minor, least)
    rest = plan.beta * (plan.rank - 1)
    weight = (plan.wall_power + rest) * log(1.0 - mass)
    weight -= (0.5 * rest * (plan.ancilla - 1) - 1.0) * log(1.0 + root)
    weight += log(maximum(power(minor, plan.beta) / root, TINY))
    return where(least > 0.0, weight, _IMPOSSIBLE)


@inlined
def _propose(normal: Lanes, shape: float) -> tuple[Lanes, Lanes]:
    """Marsaglia and Tsang's trial for a gamma variate, and the log of its importance weight.

    The Metropolis test corrects for that weight, which is cheaper than rejection.
    """
    centre = shape - 1.0 / 3.0
    root = fma(normal, 1.0 / math.sqrt(9.0 * centre), 1.0)
    cube = maximum(root * root * root, 1e-100)
    correction = fma(0.5 * normal, normal, centre * (1.0 - cube + log(cube)))
    return centre * cube, where(root > 0.0, correction, _NEVER)


@step
def _run(plan: Plan, stream: Stream, gap: Lanes, stride: int, scratch: LaneArray) -> None:
    """Leave the chain's last gammas in the first row of `scratch`."""
    gammas, earlier, normals, corrections = scratch[0], scratch[1], scratch[2], scratch[3]
    count = len(gammas) - 1
    # Equal eigenvalues are possible at any purity. The first sweep takes any step that is too.
    for place in range(count + 1):
        gammas[place] = splat(0.0 if place % 2 else _shape(plan, 0))
        corrections[place] = splat(_NEVER)
    weight, sweeps = log_weight(plan, gammas, gap), sweeps_at(plan, stride)
    stride = min(stride, count)
    for _ in range(sweeps):
        for place in range(0, count, 2):
            pair = complex_gaussian(stream) * math.sqrt(2.0)
            normals[place], normals[place + 1] = real_part(pair), imag_part(pair)
        for start in range(stride):
            before, after = corrections[start], splat(0.0)
            for place in range(start, count, stride):
                earlier[place] = gammas[place]
                gammas[place], correction = _propose(normals[place], _shape(plan, place))
                after += correction
            proposed = log_weight(plan, gammas, gap)
            accepted = exponential(stream) > (weight - proposed) + (before - after)
            accepted &= after > _NEVER
            weight, corrections[start] = (
                where(accepted, proposed, weight),
                where(accepted, after, before),
            )
            for place in range(start, count, stride):
                gammas[place] = where(accepted, gammas[place], earlier[place])


@inlined
def _finish(gammas: LaneArray, gap: Lanes, rest: LaneArray, squares: LaneArray) -> Lanes:
    """Put w in `rest`, and return ε."""
    below = splat(0.0)
    for i in range(len(rest)):
        rest[i], below = gammas[2 * i] + below, gammas[2 * i + 1]
        squares[i] = gammas[2 * i] * below
    solve_tridiagonal(rest, squares)
    normalise(rest)
    purity = splat(0.0)
    for i in range(len(rest)):
        purity = fma(rest[i], rest[i], purity)
    return rest_mass(gap, purity)[0]


@stage_kernel
def spike_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    n, odds = plan.rank, draw_odds(plan, first, len(spectra))
    scratch, values = empty(REAL, (4, 2 * (n - 1))), empty(REAL, (2, n - 1))
    for block in range(len(spectra)):
        waiting, gap = routes(plan, odds[block])[2], excess_and_gap(odds[block], n)[1]
        needed = minimum(needed_stride(plan, 1.0 - gap), 2.0 * n)
        # Strides are powers of two, so that lanes of nearby purities share a run.
        stride = LEAST_STRIDE
        while any_lane(waiting):
            served = waiting & (needed <= stride)
            if any_lane(served):
                stream = on_stack(seed_block(plan.key, first + block * WIDTH, SPIKE_CHAIN))
                _run(plan, stream, gap, stride, scratch)
                mass = _finish(scratch[0], gap, values[0], values[1])
                for k in range(n):
                    value = minimum(mass * values[0, k - 1], 1.0 - mass) if k else 1.0 - mass
                    spectra[block, k] = where(served, value, spectra[block, k])
            waiting, stride = waiting & ~served, 2 * stride
