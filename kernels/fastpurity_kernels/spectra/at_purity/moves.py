"""The starting point, the proposals and the schedule of the eigenvalue chain.

A move rotates three eigenvalues (a, b, c) about the axis (1, 1, 1) to (x, y, z), along the circle
on which the trace and the purity are constant. A chain amplifies the rounding error of a proposal
a millionfold, so reordering the arithmetic here changes the samples that a seed gives.
"""

import math

from fastpurity_kernels.compiler.options import inlined
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import Stream
from fastpurity_kernels.random.variates import uniform
from fastpurity_kernels.simd.lane_types import LaneArray, Lanes
from fastpurity_kernels.simd.lanes import fma, maximum, minimum, splat, sqrt, where
from fastpurity_kernels.spectra.at_purity.routes import rest_mass

# The size of a move, in units of the width in `step_sizes`. It lets an eigenvalue pass others.
_STEP = 0.6
_ROOT_THIRD = math.sqrt(1 / 3)
_GOLDEN_32_BITS = 0x9E3779B9  # Its multiples are spread evenly, modulo 2^32.
_MIN_START = 1e-100  # No move could leave an eigenvalue of exactly 0.
TINY = 1e-300


@inlined
def excess_of(values: LaneArray) -> Lanes:
    """The excess μ - 1/n = Σ (λ_k - 1/n)²."""
    n, excess = len(values), splat(0.0)
    for k in range(n):
        excess += (values[k] - 1.0 / n) * (values[k] - 1.0 / n)
    return excess


@inlined
def move_to_purity(start: LaneArray, excess: Lanes, gap: Lanes, values: LaneArray) -> None:
    """Write to `values` a spectrum of the given purity, made from the descending spectrum `start`.

    If `start` is too pure, it shrinks towards the centre: λ_k - 1/n is scaled by the square root of
    the ratio of the excesses. Otherwise it becomes (1 - ε, ε w), where w is `start` without its
    largest entry, normalised, and ε comes from `rest_mass`.
    """
    n = len(start)
    rest, rest_square, own_excess = splat(0.0), splat(0.0), excess_of(start)
    for k in range(1, n):
        rest += start[k]
        rest_square += start[k] * start[k]
    inward, shrink = own_excess > excess, sqrt(excess / own_excess)
    mass = rest_mass(gap, rest_square / (rest * rest))[0]
    for k in range(n):
        outward = start[k] * mass / rest if k > 0 else 1.0 - mass
        moved = where(inward, fma(start[k] - 1.0 / n, shrink, 1.0 / n), outward)
        values[k] = maximum(moved, _MIN_START)


@inlined
def step_sizes(plan: Plan, excess: Lanes, gap: Lanes) -> tuple[Lanes, Lanes]:
    """The step sizes for `turn` and for `walk_root`.

    They follow the width of the bulk, which is all eigenvalues but the largest. Otherwise a chain
    stalls near purity 1. The width is the smaller of √(excess/n), the standard deviation of all
    eigenvalues, and ε/√((n - 1)(K - 1)), about that of a Wishart bulk of mass ε. The step in √λ is
    the step in λ over the square root of the bulk's mean, ε/(n - 1).
    """
    n = plan.rank
    bulk_mass = rest_mass(gap, splat(1.0 / (n - 1)))[0]
    width = minimum(sqrt(excess / n), bulk_mass / math.sqrt((n - 1) * (plan.ancilla - 1)))
    return _STEP * width, _STEP * (width * sqrt((n - 1) / bulk_mass))


@inlined
def signed_square(stream: Stream) -> Lanes:
    """s |s| for s uniform on (-1, 1): a symmetric variate whose sizes span many scales."""
    signed = fma(uniform(stream), 2.0, -1.0)
    return signed * abs(signed)


@inlined
def turn(stream: Stream, a: Lanes, b: Lanes, c: Lanes, step: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Propose (x, y, z) by rotating (a, b, c) through a random angle θ.

        x = a + sin θ (b - c)/√3 - (1 - cos θ)(2a - b - c)/3,    and cyclically for y and z.

    The distribution of θ is even, and depends only on the circle's radius, which the rotation
    preserves. So the proposal is symmetric, and needs no Hastings factor.
    """
    ab, bc, ca = a - b, b - c, c - a
    radius = sqrt((ab * ab + bc * bc + ca * ca) * (1 / 3))
    tangent = signed_square(stream) * minimum(step / radius, 1.0)  # tan(θ/2)
    # sin θ = 2 tan(θ/2) / (1 + tan²(θ/2)), and 1 - cos θ = sin θ tan(θ/2).
    sine = 2.0 * tangent / fma(tangent, tangent, 1.0)
    across, inward = sine * _ROOT_THIRD, sine * tangent * (1 / 3)
    return (
        a + fma(across, bc, inward * (ca - ab)),
        b + fma(across, ca, inward * (ab - bc)),
        c + fma(across, ab, inward * (bc - ca)),
    )


@inlined
def walk_root(stream: Stream, a: Lanes, b: Lanes, c: Lanes, step: Lanes) -> tuple[Lanes, ...]:
    """Propose (x, y, z) by a symmetric step in √a. Return it, and then the Hastings factor h.

    A density that diverges as 1/√a is flat in √a, so this move reaches the tiny eigenvalues that
    `turn` seldom finds. The trace and the purity fix y and z, which keep the order of b and c:

        y + z = b + c + a - x,    (y - z)² = (b - c)² + (x - a)(2(b + c) - a - 3x).

    Arc length on the circle is proportional to √a d√a / |b - c|, so h = √(x/a) (b - c)/(y - z).
    If no point of the circle has this x, then h = 0.
    """
    root = fma(signed_square(stream), step, sqrt(a))
    x, before = root * root, b - c
    growth = (x - a) * (2.0 * (b + c) - a - 3.0 * x)  # (y - z)² - (b - c)²
    square = fma(before, before, growth)
    after = sqrt(maximum(square, TINY)) * where(before < 0.0, -1.0, 1.0)
    change = growth / (after + before)  # (y - z) - (b - c), without cancellation
    factor = where(square > TINY, sqrt(x / a) * before / after, 0.0)
    return x, b + 0.5 * (a - x + change), c + 0.5 * (a - x - change), factor


@inlined
def triple(n: int, sweep: int, move: int) -> tuple[int, int, int]:
    """The three distinct indices of the eigenvalues that a move changes, the same for every sample.

    The first runs through 1 to n - 1 in each sweep, and the others are scattered by a hash. Only
    the third can be 0, the index of the largest eigenvalue, and it is 0 in at least every second
    move: near purity 1, a move without the largest eigenvalue cannot change the purity of the rest.
    """
    scramble = (sweep * n + move) * _GOLDEN_32_BITS
    first = 1 + move if move < n - 1 else 1
    ahead = first + ((scramble & 0xFFFF_FFFF) * (n - 2) >> 32)
    second = 1 + (ahead if ahead < n - 1 else ahead - (n - 1))
    third = (scramble * 23 & 0xFFFF_FFFF) * n >> 32
    with_largest = (sweep + move) % 2 == 0 or third in (first, second)
    return first, second, 0 if with_largest else third
