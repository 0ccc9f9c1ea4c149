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
    Problem,
    conditional_entropy,
    is_of_two_qubits,
    new_problem,
)
from fastpurity_kernels.measures.two_qubit_entropy import Direction, Expansion, expansion_at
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


@inlined
def _lowest_lane(values: Lanes) -> int:
    best, lowest = 0, lane(values, 0)
    for index in range(1, WIDTH):
        if lane(values, index) < lowest:
            best, lowest = index, lane(values, index)
    return best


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
def _evaluate(problem: Problem, n: Direction) -> Expansion:
    """The entropy at n, and its derivatives in the frame of `_moved`.

    Only two qubits have them in closed form. Otherwise they are left at 0, and `_derivatives`
    takes finite differences.
    """
    if not is_of_two_qubits(problem):
        zero = splat(0.0)
        return conditional_entropy(problem, n), zero, zero, zero, zero, zero
    x, y, z = n
    inverse, sign = 1.0 / (abs(z) + 1.0), where(z < 0.0, -1.0, 1.0)
    east = 1.0 - x * x * inverse, -x * y * inverse, -sign * x  # R (1, 0, 0)
    north = east[1], 1.0 - y * y * inverse, -sign * y  # R (0, 1, 0)
    return expansion_at(problem.paulis, n, east, north)


@inlined
def _derivatives(problem: Problem, n: Direction, here: Expansion, h: Lanes) -> tuple[Lanes, ...]:
    """The gradient g and the Hessian H, both times h². `here` is from `_evaluate` at n.

    The factor spares the differences a division, and cancels in Newton's step.
    """
    if is_of_two_qubits(problem):
        h *= h
        return here[1] * h, here[2] * h, here[3] * h, here[4] * h, here[5] * h
    value, zero = here[0], splat(0.0)  # Central differences take six more evaluations.
    f_east, f_west = _probe(problem, n, h, zero), _probe(problem, n, -h, zero)
    f_north, f_south = _probe(problem, n, zero, h), _probe(problem, n, zero, -h)
    diagonal = _probe(problem, n, h, h) + _probe(problem, n, -h, -h) - 2.0 * value
    uu, vv = f_east + f_west - 2.0 * value, f_north + f_south - 2.0 * value
    gu, gv = 0.5 * h * (f_east - f_west), 0.5 * h * (f_north - f_south)
    return gu, gv, uu, vv, 0.5 * (diagonal - uu - vv)


@step
def _newton_step(
    problem: Problem, n: Direction, here: Expansion, radius: Lanes
) -> tuple[Direction, Expansion, Lanes]:
    """Take a damped Newton step from n, where `_evaluate` gave `here`.

    Returns the new direction, its evaluation, and the step's length, which is at most `radius`.
    """
    gu, gv, uu, vv, uv = _derivatives(problem, n, here, 0.01 * radius)
    # The step is -(H + γ I)⁻¹ g. With λ the smaller eigenvalue of H, the damping
    # γ = max(-λ, 0) + |g| / radius makes it go downhill and stay within the radius.
    min_curvature = 0.5 * (uu + vv) - sqrt(0.25 * (uu - vv) * (uu - vv) + uv * uv)
    damping = maximum(-min_curvature, 0.0) + sqrt(gu * gu + gv * gv) / radius + 1e-18
    uu, vv = uu + damping, vv + damping
    inverse = 1.0 / maximum(uu * vv - uv * uv, 1e-40)
    u, v = (uv * gv - vv * gu) * inverse, (uv * gu - uu * gv) * inverse
    end = _moved(n, u, v, splat(1.0))
    return end, _evaluate(problem, end), sqrt(u * u + v * v)


@step
def _descend(problem: Problem, n: Direction, radius: Lanes) -> float:
    """The minimum entropy that eight trust-region searches reach from the directions `n`."""
    active, here = radius > 0.0, _evaluate(problem, n)
    for _ in range(_MAX_STEPS):
        # Steps are judged in pairs: in a curved valley, the second returns to the valley's floor.
        end, middle, first_length = _newton_step(problem, n, here, radius)
        end, there, length = _newton_step(problem, end, middle, radius)
        value, halfway, reached = here[0], middle[0], there[0]
        # A pair that hops over a narrow minimum and back has neither gained nor settled.
        hopped = (abs(reached - value) < 0.01 * abs(halfway - value)) & (length > 0.5 * radius)
        length, better = maximum(first_length, length), (reached < value) & ~hopped
        active &= hopped | (abs(reached - value) > _SETTLED)
        n = _choose(better, end, n)
        here = _choose(better, there[:3], here[:3]) + _choose(better, there[3:], here[3:])
        grown = minimum(maximum(2.5 * length, 0.25 * radius), 0.7)
        radius = maximum(where(better, grown, 0.25 * radius), 1e-7)
        if not any_lane(active):
            break
    lowest: float = lane(here[0], _lowest_lane(here[0]))
    return lowest


@step
def _pick_starts(grid: LaneArray, starts: LaneArray) -> None:
    """Choose eight starts: take the grid's lowest point, penalise those in its reach, repeat."""
    points, chosen = scalars(grid), scalars(starts)
    for start in range(WIDTH):
        lows, blocks = splat(math.inf), splat(0.0)  # Each lane's lowest value, and its block.
        for b in range(_GRID_BLOCKS):
            blocks, lows = where(grid[_VALUE, b] < lows, b, blocks), minimum(grid[_VALUE, b], lows)
        index = _lowest_lane(lows)
        block = int(lane(blocks, index))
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
    outer, inner = ring
    ratio, power = (inner / outer) ** (1.0 / count), 1.0
    for index in range(WIDTH):  # `starts` is scratch here, for the first eight j and their tan θ.
        spiral[0, index], spiral[1, index] = index, outer * power
        power *= ratio
    j, tangent, is_ring = starts[0], starts[1], inner > 0.0
    for block in range(_GRID_BLOCKS):
        height = 1.0 - j * (1.0 / count)
        width = tangent if is_ring else sqrt(1.0 - height * height)
        sine, cosine = sincos_turns(j * _GOLDEN_TURN)
        j, tangent = j + WIDTH, tangent * power
        n = _moved(axis, width * cosine, width * sine, splat(1.0) if is_ring else height)
        grid[0, block], grid[1, block], grid[2, block] = n
        grid[_REACH, block] = maximum(0.6 * width, 2.0 * inner) if is_ring else splat(_SEPARATION)
    for block in range(_GRID_BLOCKS):  # In two short loops, the CPU overlaps more of the blocks.
        n = grid[0, block], grid[1, block], grid[2, block]
        grid[_VALUE, block] = conditional_entropy(problem, n)
    _pick_starts(grid, starts)
    return _descend(problem, (starts[0], starts[1], starts[2]), 0.5 * starts[_REACH])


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
            a, b = state[row, column], state[row, column + stride]
            c, d = state[row + stride, column], state[row + stride, column + stride]
            # The products are taken by parts, since complex ones would take long to compile.
            times_i = complex(c.imag - b.imag, b.real - c.real)  # i (b - c)
            for k, twice in enumerate((a + d, b + c, times_i, a - d)):
                paulis[k, i, j] = complex(0.5 * twice.real, 0.5 * twice.imag)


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
