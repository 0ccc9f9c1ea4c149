"""The minimum conditional entropy over all projective measurements of a qubit.

A measurement is a direction n on the Bloch sphere, and n and -n are the same one. A grid covers a
hemisphere, and well-separated low points of it start damped Newton searches, one in each lane. If
the qubit is nearly pure, the entropy also has narrow features around the qubit's Bloch vector, so
further grids close in on that axis geometrically.
"""

import math

import numpy as np

from fastpurity_kernels.compiler.options import inlined, kernel, routine, step
from fastpurity_kernels.measures.conditional_entropy import (
    Direction,
    Problem,
    conditional_entropy,
    new_problem,
)
from fastpurity_kernels.simd.elementary import sincos_turns
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array, LaneArray, Lanes, Mask
from fastpurity_kernels.simd.lanes import any_lane, lane, maximum, minimum, splat, sqrt, where
from fastpurity_kernels.simd.memory import empty, scalars

_GRID_BLOCKS = 16
_GOLDEN_TURN = (3 - math.sqrt(5)) / 2  # The golden angle, in turns.
_SEPARATION = 0.45  # Radians between starts: about twenty fit on the hemisphere.
_NEARLY_PURE = 0.1  # A qubit whose smaller eigenvalue is below this gets the further grids.
_HEMISPHERE = (1.0, 0.0)  # The `ring` that stands for the whole hemisphere.
_MAX_STEPS = 60
_SETTLED = 1e-13  # A search has converged when its entropy changes by no more than this.
# Rows 0 to 2 of a grid hold the directions. The next two hold the entropy at each, and its reach:
# the distance within which a start there excludes other starts.
_VALUE, _REACH = 3, 4


@inlined
def _choose(mask: Mask, a: Direction, b: Direction) -> Direction:
    return where(mask, a[0], b[0]), where(mask, a[1], b[1]), where(mask, a[2], b[2])


@step
def _moved(n: Direction, u: Lanes, v: Lanes, forward: Lanes) -> Direction:
    """The unit vector along (u, v, forward), in an orthonormal frame whose third axis is n.

    That is R (u, v, 0) + forward n, normalised. The reflection R = I - w wᵀ / (1 + |n_z|), with
    w = n + sign(n_z) (0, 0, 1), takes the z axis to ∓n.
    """
    x, y, z = n
    sign = where(z < 0.0, -1.0, 1.0)
    along = (x * u + y * v) / (abs(z) + 1.0)
    x, y, z = u - x * (along - forward), v - y * (along - forward), z * forward - (z + sign) * along
    scale = 1.0 / sqrt(x * x + y * y + z * z)
    return x * scale, y * scale, z * scale


@step
def _probe(problem: Problem, n: Direction, u: Lanes, v: Lanes) -> Lanes:
    """The conditional entropy at the point (u, v) of the plane tangent to the sphere at n."""
    return conditional_entropy(problem, _moved(n, u, v, splat(1.0)))


@step
def _newton_step(
    problem: Problem, n: Direction, value: Lanes, radius: Lanes
) -> tuple[Direction, Lanes, Lanes]:
    """Take a damped Newton step from n, where the entropy is `value`.

    Returns the new direction, the entropy there, and the step's length, which is at most `radius`.
    """
    h, zero = 0.01 * radius, splat(0.0)
    east, west = _probe(problem, n, h, zero), _probe(problem, n, -h, zero)
    north, south = _probe(problem, n, zero, h), _probe(problem, n, zero, -h)
    diagonal = _probe(problem, n, h, h) + _probe(problem, n, -h, -h) - 2.0 * value
    # Central differences give the gradient g and the Hessian H, both times h².
    gu, gv = 0.5 * h * (east - west), 0.5 * h * (north - south)
    uu, vv = east + west - 2.0 * value, north + south - 2.0 * value
    uv = 0.5 * (diagonal - uu - vv)
    # The step is -(H + γ I)⁻¹ g. With λ the smaller eigenvalue of H, the damping
    # γ = max(-λ, 0) + |g| / radius makes it go downhill and stay within the radius.
    min_curvature = 0.5 * (uu + vv) - sqrt(0.25 * (uu - vv) * (uu - vv) + uv * uv)
    damping = maximum(-min_curvature, 0.0) + sqrt(gu * gu + gv * gv) / radius + 1e-18
    uu, vv = uu + damping, vv + damping
    inverse = 1.0 / maximum(uu * vv - uv * uv, 1e-40)
    u, v = (uv * gv - vv * gu) * inverse, (uv * gu - uu * gv) * inverse
    end = _moved(n, u, v, splat(1.0))
    return end, conditional_entropy(problem, end), sqrt(u * u + v * v)


@step
def _descend(problem: Problem, n: Direction, value: Lanes, radius: Lanes) -> float:
    """The minimum entropy that eight trust-region searches reach from the directions `n`."""
    active = radius > 0.0
    for _ in range(_MAX_STEPS):
        # Steps are judged in pairs: in a curved valley, the second returns to the valley's floor.
        end, halfway, first_length = _newton_step(problem, n, value, radius)
        end, reached, length = _newton_step(problem, end, halfway, radius)
        # A pair that hops over a narrow minimum and back has neither gained nor settled.
        hopped = (abs(reached - value) < 0.01 * abs(halfway - value)) & (length > 0.5 * radius)
        length, better = maximum(first_length, length), (reached < value) & ~hopped
        active &= hopped | (abs(reached - value) > _SETTLED)
        n, value = _choose(better, end, n), where(better, reached, value)
        grown = minimum(maximum(2.5 * length, 0.25 * radius), 0.7)
        radius = maximum(where(better, grown, 0.25 * radius), 1e-7)
        if not any_lane(active):
            break
    lowest: float = lane(value, 0)
    for index in range(1, WIDTH):
        lowest = min(lowest, lane(value, index))
    return lowest


@step
def _pick_starts(grid: LaneArray, starts: LaneArray) -> None:
    """Choose eight starts: take the grid's lowest point, penalise those in its reach, repeat."""
    points, chosen = scalars(grid), scalars(starts)
    for start in range(WIDTH):
        block, index, lowest = 0, 0, math.inf
        for b in range(_GRID_BLOCKS):
            for i in range(WIDTH):
                if points[_VALUE, b, i] < lowest:
                    block, index, lowest = b, i, points[_VALUE, b, i]
        for row in range(len(grid)):
            chosen[row, start] = points[row, block, index]
        x, y, z, reach = chosen[0, start], chosen[1, start], chosen[2, start], chosen[_REACH, start]
        for b in range(_GRID_BLOCKS):
            # Unit vectors m and n have |m ∓ n| < reach when ±m · n > 1 - reach² / 2.
            near = abs(grid[0, b] * x + grid[1, b] * y + grid[2, b] * z) > 1.0 - 0.5 * reach * reach
            grid[_VALUE, b] = where(near, grid[_VALUE, b] + 100.0, grid[_VALUE, b])


@step
def _search(
    problem: Problem, axis: Direction, ring: tuple[float, float], grid: LaneArray, starts: LaneArray
) -> float:
    """The minimum entropy found from a spiral grid of directions about `axis`.

    Point j of J lies at j times the golden angle in azimuth, and at an angle θ from the axis.
    For `_HEMISPHERE`, cos θ = 1 - j / J: this Fibonacci lattice starts on the axis itself, where
    X states can have a very narrow minimum. For any other `ring` = (outer, inner),
    tan θ = outer (inner / outer)^(j / J).
    """
    count, spiral = _GRID_BLOCKS * WIDTH, scalars(starts)
    angle, closest = ring
    ratio = (closest / angle) ** (1.0 / count)
    for block in range(_GRID_BLOCKS):
        for index in range(WIDTH):
            # `starts` is scratch here: its first two rows take j and the ring's tan θ.
            spiral[0, index], spiral[1, index] = block * WIDTH + index, angle
            angle *= ratio
        height = 1.0 - starts[0] * (1.0 / count)
        width = starts[1] if closest else sqrt(1.0 - height * height)
        sine, cosine = sincos_turns(starts[0] * _GOLDEN_TURN)
        n = _moved(axis, width * cosine, width * sine, splat(1.0) if closest else height)
        grid[0, block], grid[1, block], grid[2, block] = n
        grid[_VALUE, block] = conditional_entropy(problem, n)
        grid[_REACH, block] = maximum(0.6 * width, 2.0 * closest) if closest else splat(_SEPARATION)
    _pick_starts(grid, starts)
    n = starts[0], starts[1], starts[2]
    return _descend(problem, n, conditional_entropy(problem, n), 0.5 * starts[_REACH])


@routine
def _global_minimum(paulis: Array, grid: LaneArray, starts: LaneArray) -> float:
    """The minimum conditional entropy of one state, over all of the grids."""
    problem = new_problem(paulis)
    # Tr A_k is half the qubit's Bloch vector, so its smaller eigenvalue is 1/2 - `length`.
    x, y, z = 0.0, 0.0, 0.0
    for i in range(paulis.shape[1]):
        x, y, z = x + paulis[1, i, i].real, y + paulis[2, i, i].real, z + paulis[3, i, i].real
    if abs(x) + abs(y) + abs(z) < 1e-20:  # A maximally mixed qubit has no axis of its own.
        z = 1e-20
    length = math.sqrt(x * x + y * y + z * z)
    axis = splat(x / length), splat(y / length), splat(z / length)
    lowest, smaller = _search(problem, axis, _HEMISPHERE, grid, starts), 0.5 - length
    if smaller < _NEARLY_PURE:
        scale = math.sqrt(max(smaller, 1e-12))
        # The inner ring has starts of its own, or a long valley further out would take them all.
        lowest = min(lowest, _search(problem, axis, (4.0 * scale, 0.2 * scale), grid, starts))
        if 4.0 * scale < _SEPARATION:
            lowest = min(lowest, _search(problem, axis, (_SEPARATION, 2.0 * scale), grid, starts))
    return lowest


@inlined
def _split_by_pauli(state: Array, rows: Array, stride: int, paulis: Array) -> None:
    """Fill `paulis` with A_k = Tr_b(ρ σ_k) / 2, for σ_k = I, X, Y, Z on the qubit b."""
    for i in range(len(rows)):
        for j in range(len(rows)):
            row, column = rows[i], rows[j]
            a, b = 0.5 * state[row, column], 0.5 * state[row, column + stride]
            c, d = 0.5 * state[row + stride, column], 0.5 * state[row + stride, column + stride]
            paulis[0, i, j], paulis[1, i, j] = a + d, b + c
            paulis[2, i, j], paulis[3, i, j] = 1j * (b - c), a - d


@kernel
def min_conditional_entropies(states: Array, rows: Array, stride: int, out: Array) -> None:
    """Fill `out` with the minimum conditional entropy of each state, in nats.

    The measured qubit is |0⟩ in the `rows` of a state, and |1⟩ in `rows + stride`.
    """
    grid, starts = empty(REAL, (5, _GRID_BLOCKS)), empty(REAL, (5,))
    paulis = np.empty((4, len(rows), len(rows)), np.complex128)
    for index in range(len(out)):
        _split_by_pauli(states[index], rows, stride, paulis)
        out[index] = _global_minimum(paulis, grid, starts)
