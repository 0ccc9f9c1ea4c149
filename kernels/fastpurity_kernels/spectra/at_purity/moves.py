"""The start and the proposals of the eigenvalue chains.

A move turns three eigenvalues about their mean, which keeps the trace and the purity. A chain
amplifies the rounding of a proposal a millionfold, so its arithmetic is part of the stream.
"""

import math

from fastpurity_kernels.compiler.options import inlined
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import Stream
from fastpurity_kernels.random.variates import uniform
from fastpurity_kernels.simd.lane_types import LaneArray, Lanes
from fastpurity_kernels.simd.lanes import fma, maximum, minimum, splat, sqrt, where
from fastpurity_kernels.spectra.at_purity.routes import rest_mass

# The typical shift, in widths of the bulk: wide enough to hop over neighbours.
_STEP = 0.6
_ROOT_THIRD = math.sqrt(1 / 3)
_GOLDEN_32_BITS = 0x9E3779B9  # Its multiples are spread evenly, modulo 2^32.
_LEAST_START = 1e-100  # No move could leave an eigenvalue of exactly 0.
TINY = 1e-300


@inlined
def excess_of(values: LaneArray) -> Lanes:
    """The purity less 1/n."""
    n, excess = len(values), splat(0.0)
    for k in range(n):
        excess += (values[k] - 1.0 / n) * (values[k] - 1.0 / n)
    return excess


@inlined
def move_to_purity(free: LaneArray, excess: Lanes, gap: Lanes, values: LaneArray) -> None:
    """Pull an unconstrained spectrum to the centre, or raise its largest eigenvalue."""
    n = len(free)
    rest, rest_square, own_excess = splat(0.0), splat(0.0), excess_of(free)
    for k in range(1, n):
        rest += free[k]
        rest_square += free[k] * free[k]
    inward, shrink = own_excess > excess, sqrt(excess / own_excess)
    mass = rest_mass(gap, rest_square / (rest * rest))[0]
    for k in range(n):
        outward = free[k] * mass / rest if k > 0 else 1.0 - mass
        moved = where(inward, fma(free[k] - 1.0 / n, shrink, 1.0 / n), outward)
        values[k] = maximum(moved, _LEAST_START)


@inlined
def step_sizes(plan: Plan, excess: Lanes, gap: Lanes) -> tuple[Lanes, Lanes]:
    """For `turn` and for `walk_root`. Unless they follow the bulk, a chain stalls near purity 1."""
    n = plan.rank
    bulk_mass = rest_mass(gap, splat(1.0 / (n - 1)))[0]
    width = minimum(sqrt(excess / n), bulk_mass / math.sqrt((n - 1) * (plan.ancilla - 1)))
    return _STEP * width, _STEP * (width * sqrt((n - 1) / bulk_mass))


@inlined
def signed_square(stream: Stream) -> Lanes:
    """A symmetric variate in (-1, 1) that is often small, so that it serves many scales."""
    signed = fma(uniform(stream), 2.0, -1.0)
    return signed * abs(signed)


@inlined
def turn(stream: Stream, a: Lanes, b: Lanes, c: Lanes, step: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Turn by a random angle whose law is symmetric and depends only on what the turn keeps."""
    ab, bc, ca = a - b, b - c, c - a
    radius = sqrt((ab * ab + bc * bc + ca * ca) * (1 / 3))
    tangent = signed_square(stream) * minimum(step / radius, 1.0)  # Of half the angle.
    sine = 2.0 * tangent / fma(tangent, tangent, 1.0)
    across, inward = sine * _ROOT_THIRD, sine * tangent * (1 / 3)
    return (
        a + fma(across, bc, inward * (ca - ab)),
        b + fma(across, ca, inward * (ab - bc)),
        c + fma(across, ab, inward * (bc - ca)),
    )


@inlined
def walk_root(stream: Stream, a: Lanes, b: Lanes, c: Lanes, step: Lanes) -> tuple[Lanes, ...]:
    """Turn so that √a takes a symmetric step. Also returns the Hastings factor, or 0 if off range.

    A density that goes as 1/√a is flat in √a, so this reaches the values that `turn` is slow to.
    """
    root = fma(signed_square(stream), step, sqrt(a))
    x, before = root * root, b - c
    growth = (x - a) * (2.0 * (b + c) - a - 3.0 * x)  # Of (b - c)².
    square = fma(before, before, growth)
    after = sqrt(maximum(square, TINY)) * where(before < 0.0, -1.0, 1.0)
    spread = growth / (after + before)
    factor = where(square > TINY, sqrt(x / a) * before / after, 0.0)
    return x, b + 0.5 * (a - x + spread), c + 0.5 * (a - x - spread), factor


@inlined
def triple(n: int, sweep: int, place: int) -> tuple[int, int, int]:
    """Three different places, on a schedule that is the same for every sample.

    Only the last can be place 0, and it is so half of the time: near purity 1, a move without
    the largest eigenvalue cannot change the purity of the rest.
    """
    scramble = (sweep * n + place) * _GOLDEN_32_BITS
    first = 1 + place if place < n - 1 else 1
    ahead = first + ((scramble & 0xFFFF_FFFF) * (n - 2) >> 32)
    second = 1 + (ahead if ahead < n - 1 else ahead - (n - 1))
    third = (scramble * 23 & 0xFFFF_FFFF) * n >> 32
    with_largest = (sweep + place) % 2 == 0 or third in (first, second)
    return first, second, 0 if with_largest else third
