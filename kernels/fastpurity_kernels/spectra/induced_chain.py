"""Induced spectra at a given purity, by one Metropolis chain for each sample.

A move turns three eigenvalues about their mean, which keeps the trace and the purity. The angle
is scaled to shift them by about the width of the bulk, and half of the moves include the
eigenvalue that starts largest: without both, the chain stalls near purity 1.
"""

import math

from fastpurity_kernels.compiler.options import inlined, routine
from fastpurity_kernels.linalg.eigenvalues import normalise, sort_descending
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import CHAIN, Stream, seed_block
from fastpurity_kernels.random.variates import exponential, uniform
from fastpurity_kernels.simd.elementary import log
from fastpurity_kernels.simd.lane_types import REAL, LaneArray, Lanes, Mask
from fastpurity_kernels.simd.lanes import fma, maximum, minimum, splat, sqrt, where
from fastpurity_kernels.simd.memory import empty, on_stack
from fastpurity_kernels.spectra.hilbert_schmidt_corner import rest_mass
from fastpurity_kernels.spectra.wishart import draw_spectrum

# The typical shift, in widths of the bulk: wide enough to hop over neighbours.
_STEP = 0.6
_ROOT_THIRD = math.sqrt(1 / 3)
_GOLDEN_32_BITS = 0x9E3779B9  # Its multiples are spread evenly, modulo 2^32.
_TINY = 1e-300
_LEAST_START = 1e-100  # No move could leave an eigenvalue of exactly 0.


@inlined
def chain_length(rank: int, beta: int) -> int:
    """In sweeps of `rank` moves. Real spectra settle more slowly.

    docs/ensembles.md says how this length was checked.
    """
    return (100 + 6 * rank) * 2 // beta


@inlined
def _move_to_purity(values: LaneArray, excess: Lanes, gap: Lanes) -> None:
    """Pull an unconstrained spectrum to the centre, or raise its largest eigenvalue."""
    n = len(values)
    rest, rest_square, own_excess = splat(0.0), splat(0.0), splat(0.0)
    for k in range(n):
        own_excess += (values[k] - 1.0 / n) * (values[k] - 1.0 / n)
        if k > 0:
            rest += values[k]
            rest_square += values[k] * values[k]
    inward, shrink = own_excess > excess, sqrt(excess / own_excess)
    mass = rest_mass(gap, rest_square / (rest * rest))[0]
    for k in range(n):
        outward = values[k] * mass / rest if k > 0 else 1.0 - mass
        moved = where(inward, fma(values[k] - 1.0 / n, shrink, 1.0 / n), outward)
        values[k] = maximum(moved, _LEAST_START)


@inlined
def _turn(stream: Stream, a: Lanes, b: Lanes, c: Lanes, step: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Turn by a random angle whose law is symmetric and depends only on what the turn keeps."""
    ab, bc, ca = a - b, b - c, c - a
    radius = sqrt((ab * ab + bc * bc + ca * ca) * (1 / 3))
    signed = fma(uniform(stream), 2.0, -1.0)
    tangent = signed * abs(signed) * minimum(step / radius, 1.0)  # Of half the angle.
    sine = 2.0 * tangent / fma(tangent, tangent, 1.0)
    across, inward = sine * _ROOT_THIRD, sine * tangent * (1 / 3)
    return (
        a + fma(across, bc, inward * (ca - ab)),
        b + fma(across, ca, inward * (ab - bc)),
        c + fma(across, ab, inward * (bc - ca)),
    )


@inlined
def _walk_root(stream: Stream, a: Lanes, b: Lanes, c: Lanes, step: Lanes) -> tuple[Lanes, ...]:
    """Turn so that √a takes a symmetric step. Also returns the Hastings factor, or 0 if off range.

    A density that goes as 1/√a is flat in √a, so this reaches the values that `_turn` is slow to.
    """
    signed = fma(uniform(stream), 2.0, -1.0)
    root = fma(signed * abs(signed), step, sqrt(a))
    x, before = root * root, b - c
    growth = (x - a) * (2.0 * (b + c) - a - 3.0 * x)  # Of (b - c)².
    square = fma(before, before, growth)
    after = sqrt(maximum(square, _TINY)) * where(before < 0.0, -1.0, 1.0)
    spread = growth / (after + before)
    factor = where(square > _TINY, sqrt(x / a) * before / after, 0.0)
    return x, b + 0.5 * (a - x + spread), c + 0.5 * (a - x - spread), factor


@inlined
def _wall_exponent(plan: Plan) -> float:
    """The power of each eigenvalue in the density. It is negative for a real, square G."""
    return 0.5 * plan.beta * (plan.ancilla - plan.rank + 1) - 1.0


@inlined
def _metropolis(
    stream: Stream,
    plan: Plan,
    values: LaneArray,
    triple: tuple[int, int, int],
    step: Lanes,
    by_root: bool,
) -> None:
    i, j, k = triple
    a, b, c = values[i], values[j], values[k]
    if by_root:
        x, y, z, factor = _walk_root(stream, a, b, c, step)
    else:
        (x, y, z), factor = _turn(stream, a, b, c, step), splat(1.0)
    repulsion = (x - y) * (y - z) * (z - x) / ((a - b) * (b - c) * (c - a))
    for m in range(len(values)):
        if m != i and m != j and m != k:
            other = values[m]
            after = (x - other) * (y - other) * (z - other)
            repulsion *= after / ((a - other) * (b - other) * (c - other))
    log_ratio = plan.beta * log(maximum(abs(repulsion), _TINY))
    if _wall_exponent(plan) != 0.0:
        log_ratio += _wall_exponent(plan) * log(maximum(x * y * z / (a * b * c), _TINY))
    if by_root:
        log_ratio += log(maximum(factor, _TINY))
    possible = (minimum(minimum(x, y), z) > 0.0) & (factor > 0.0)
    accepted = possible & (exponential(stream) > -log_ratio)
    values[i], values[j], values[k] = (
        where(accepted, x, a),
        where(accepted, y, b),
        where(accepted, z, c),
    )


@inlined
def _triple(n: int, sweep: int, place: int) -> tuple[int, int, int]:
    """Three different places, on a schedule that is the same for every sample."""
    scramble = (sweep * n + place) * _GOLDEN_32_BITS
    first = 1 + place % (n - 1)
    second = 1 + (first + ((scramble & 0xFFFF_FFFF) * (n - 2) >> 32)) % (n - 1)
    third = (scramble * 23 & 0xFFFF_FFFF) * n >> 32
    with_largest = (sweep + place) % 2 == 0 or third in (first, second)
    return first, second, 0 if with_largest else third


@routine
def run_chain(
    plan: Plan, first: int, odds: Lanes, wanted: Mask, spectrum: LaneArray, sweeps: int
) -> None:
    """Replace `spectrum` in the wanted lanes."""
    n = plan.rank
    gap = (1.0 - 1.0 / n) / (odds + 1.0)
    values = empty(REAL, (n,))
    draw_spectrum(plan, first, values, empty(REAL, (n,)))
    _move_to_purity(values, odds * gap, gap)
    bulk_mass = rest_mass(gap, splat(1.0 / (n - 1)))[0]
    width = minimum(sqrt(odds * gap / n), bulk_mass / math.sqrt((n - 1) * (plan.ancilla - 1)))
    stream = on_stack(seed_block(plan.key, first, CHAIN))
    for sweep in range(sweeps):
        by_root = _wall_exponent(plan) < 0.0 and sweep % 3 == 0
        step = _STEP * (width * sqrt((n - 1) / bulk_mass) if by_root else width)
        for place in range(n):
            i, j, k = _triple(n, sweep, place)
            if by_root and place == n - 1:  # What started largest may be smallest by now.
                i, j, k = 0, i, j
            _metropolis(stream, plan, values, (i, j, k), step, by_root)
    sort_descending(values)
    normalise(values)
    for k in range(n):
        spectrum[k] = where(wanted, values[k], spectrum[k])
