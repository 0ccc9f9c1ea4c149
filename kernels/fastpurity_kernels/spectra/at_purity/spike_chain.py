"""Induced spectra whose largest eigenvalue stands apart, by a Markov chain whose steps cost O(n).

A spectrum is λ = (1 - ε, ε w). Here w is the spectrum of W / Tr W, for the Wishart matrix W = B Bᵀ
of sides m = n - 1 and K - 1, and `rest_mass` gives the ε that makes the purity right, and D. As in
`spectra.wishart`, B is bidiagonal and its squared entries are independent gamma variates g_j:

    W_ii = g_(2i) + g_(2i-1),    W_(i,i+1)² = g_(2i) g_(2i+1),    counting from 0.

The chain's state is g. Its target is the density of those gamma variates times the weight

    f(g) = (ε/gap)^(β m (K-1)/2 - 1) (1 - ε)^wall_power Π(1 - ε - ε w_i)^β / D

if 1 - ε is the largest eigenvalue, and 0 otherwise. A Metropolis-Hastings step redraws every
`stride`-th g_j. The weight needs no eigenvalues, so they are found once, at the end.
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

# These stand for log 0: log f of a forbidden spectrum, and the correction of a gamma variate that
# `_propose` cannot give. The first outweighs the second, so no step accepts a forbidden spectrum.
_IMPOSSIBLE, _NEVER = -1e300, -1e100
MIN_STRIDE = 4


@inlined
def needed_stride(plan: Plan, purity: Lanes) -> Lanes:
    """The stride at which one step changes log f by about 1."""
    typical = (plan.rank + plan.ancilla) / (plan.rank * plan.ancilla + 1)
    # The tilt is about ε/(1 - ε), since the largest eigenvalue is about √(μ - typical).
    tilt = 1.0 / sqrt(maximum(purity - typical, 0.5 * purity)) - 1.0
    return fma(0.5 * plan.beta * tilt, tilt, 3.0)


@inlined
def sweeps_at(plan: Plan, stride: int) -> int:
    """The number of sweeps, each of which proposes every g_j once.

    The chain mixes more slowly at a large stride, where the weight shifts each g_j by about
    √(stride/n) standard deviations. It is also slower for K ≫ n, where B's diagonal hardly varies.
    """
    pull = 4.0 * (stride - MIN_STRIDE) / plan.rank
    return int(plan.spike_sweeps * (2.0 - plan.rank / plan.ancilla + pull))


@inlined
def _shape(plan: Plan, j: int) -> float:
    """The shape of g_j: β(K - 1 - i)/2 for j = 2i, and β(n - 2 - i)/2 for j = 2i + 1."""
    side = plan.rank - 2 if j % 2 else plan.ancilla - 1
    return 0.5 * plan.beta * (side - j // 2)


@inlined
def log_weight(plan: Plan, gammas: LaneArray, gap: Lanes) -> Lanes:
    """log f(g). `gammas` holds the 2m - 1 variates g_j and then a zero."""
    # Σ w_i² = Tr W² / (Tr W)², with Tr W² = Σ W_ii² + 2 Σ W_(i,i+1)².
    trace, square, below = splat(0.0), splat(0.0), splat(0.0)
    for j in range(0, len(gammas), 2):
        diagonal, below = gammas[j] + below, gammas[j + 1]
        trace += diagonal
        square += fma(diagonal, diagonal, 2.0 * gammas[j] * below)
    mass, root = rest_mass(gap, square / (trace * trace))
    # Π(1 - ε - ε w_i) = (1 - ε)^m det(I - s W), with s = ε / ((1 - ε) Tr W). The leading minors
    # M_(i+1) = (1 - s W_ii) M_i - s² W_(i-1,i)² M_(i-1) end in that determinant. They are all
    # positive exactly if 1 - ε is the largest eigenvalue.
    scale = mass / ((1.0 - mass) * trace)
    minor, coupled, below, lowest = splat(1.0), splat(0.0), splat(0.0), root
    for j in range(0, len(gammas), 2):
        own, beside = gammas[j] * scale, gammas[j + 1] * scale
        minor, coupled = fma(1.0 - own - below, minor, coupled), -own * beside * minor
        below, lowest = beside, minimum(minor, lowest)
    # log f = (wall_power + β m) log(1 - ε) - (β m (K-1)/2 - 1) log(1 + D) + log(M_m^β / D)
    rest = plan.beta * (plan.rank - 1)
    weight = (plan.wall_power + rest) * log(1.0 - mass)
    weight -= (0.5 * rest * (plan.ancilla - 1) - 1.0) * log(1.0 + root)
    weight += log(maximum(power(minor, plan.beta) / root, TINY))
    return where(lowest > 0.0, weight, _IMPOSSIBLE)


@inlined
def _propose(normal: Lanes, shape: float) -> tuple[Lanes, Lanes]:
    """Marsaglia and Tsang's proposal for a gamma variate, and its correction.

    For a standard normal z and d = shape - 1/3, the proposal is d v, with v = (1 + z/√(9d))³. The
    correction is the log of the gamma density over the proposal's density, up to a constant:
    z²/2 + d(1 - v + log v). Including it in the Metropolis test is cheaper than rejection.
    """
    centre = shape - 1.0 / 3.0
    root = fma(normal, 1.0 / math.sqrt(9.0 * centre), 1.0)
    cube = maximum(root * root * root, 1e-100)
    correction = fma(0.5 * normal, normal, centre * (1.0 - cube + log(cube)))
    return centre * cube, where(root > 0.0, correction, _NEVER)


@step
def _run(plan: Plan, stream: Stream, gap: Lanes, stride: int, scratch: LaneArray) -> None:
    """Run the chain, and leave its last g in `scratch[0]`.

    A step redraws the g_j with j = start, start + stride, and so on. `corrections[start]` holds the
    sum C of their corrections. The step is accepted if E > (log f - log f') + (C - C'), where
    primes mark the proposal and E is an exponential variate.
    """
    gammas, earlier, normals, corrections = scratch[0], scratch[1], scratch[2], scratch[3]
    count = len(gammas) - 1
    # The start is W ∝ I, which has f > 0 at any purity. With its corrections at log 0, the first
    # proposal with f > 0 is accepted for each `start`.
    for j in range(count + 1):
        gammas[j] = splat(0.0 if j % 2 else _shape(plan, 0))
        corrections[j] = splat(_NEVER)
    weight, sweeps = log_weight(plan, gammas, gap), sweeps_at(plan, stride)
    stride = min(stride, count)
    for _ in range(sweeps):
        for j in range(0, count, 2):
            pair = complex_gaussian(stream) * math.sqrt(2.0)
            normals[j], normals[j + 1] = real_part(pair), imag_part(pair)
        for start in range(stride):
            before, after = corrections[start], splat(0.0)
            for j in range(start, count, stride):
                earlier[j] = gammas[j]
                gammas[j], correction = _propose(normals[j], _shape(plan, j))
                after += correction
            proposed = log_weight(plan, gammas, gap)
            accepted = exponential(stream) > (weight - proposed) + (before - after)
            accepted &= after > _NEVER
            weight, corrections[start] = (
                where(accepted, proposed, weight),
                where(accepted, after, before),
            )
            for j in range(start, count, stride):
                gammas[j] = where(accepted, gammas[j], earlier[j])


@inlined
def _finish(gammas: LaneArray, gap: Lanes, rest: LaneArray, squares: LaneArray) -> Lanes:
    """Write the eigenvalues w of W / Tr W to `rest`, and return ε. `squares` is scratch."""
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
        # Strides are powers of two, so that one run of the chain serves lanes of nearby purities.
        # Each run restarts the stream, so no sample depends on the other lanes.
        stride = MIN_STRIDE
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
