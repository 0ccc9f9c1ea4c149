"""The mean entropy left in system a once a qubit b is measured, along eight directions at once."""

from typing import NamedTuple, TypeAlias

from fastpurity_kernels.compiler.options import apart, inlined, routine, step
from fastpurity_kernels.linalg.eigenvalues import solve_hermitian
from fastpurity_kernels.simd.elementary import log
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, Array, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import abs2, fma, make_complex, maximum, real_part, splat, sqrt
from fastpurity_kernels.simd.memory import empty

Direction: TypeAlias = tuple[Lanes, Lanes, Lanes]


class Problem(NamedTuple):
    """One state, and scratch."""

    parts: Array  # (4, d, d): Tr_b(ρ σ) / 2 for σ = I, X, Y, Z
    matrix: LaneArray
    vectors: LaneArray
    reals: LaneArray


@routine
def new_problem(parts: Array) -> Problem:
    d = parts.shape[1]
    return Problem(parts, empty(COMPLEX, (d, d)), empty(COMPLEX, (2, d)), empty(REAL, (2, d)))


@inlined
def _x_log_x(x: Lanes) -> Lanes:
    x = maximum(x, 1e-300)
    return x * log(x)


@inlined
def _entry(parts: Array, n: Direction, i: int, j: int) -> Lanes:
    """Of the unnormalised state of a after the outcome `n`."""
    total = make_complex(parts[0, i, j].real, parts[0, i, j].imag)
    for axis in range(3):
        part = parts[axis + 1, i, j]
        total = fma(n[axis], make_complex(part.real, part.imag), total)
    return total


@inlined
def _qubit_term(parts: Array, n: Direction) -> Lanes:
    upper, lower = real_part(_entry(parts, n, 0, 0)), real_part(_entry(parts, n, 1, 1))
    mean, half = 0.5 * (upper + lower), 0.5 * (upper - lower)
    split = sqrt(fma(half, half, abs2(_entry(parts, n, 1, 0))))
    return _x_log_x(upper + lower) - _x_log_x(mean + split) - _x_log_x(mean - split)


@apart
def _general_term(problem: Problem, n: Direction) -> Lanes:
    values = problem.reals[0]
    for i in range(len(values)):
        for j in range(i + 1):
            problem.matrix[i, j] = _entry(problem.parts, n, i, j)
    solve_hermitian(problem.matrix, problem.vectors, values, problem.reals[1])
    probability, total = splat(0.0), splat(0.0)
    for i in range(len(values)):
        probability += values[i]
        total -= _x_log_x(values[i])
    return total + _x_log_x(probability)


@step
def conditional_entropy(problem: Problem, n: Direction) -> Lanes:
    """In nats: the sum over both outcomes of probability times entropy."""
    opposite = (-n[0], -n[1], -n[2])
    if problem.parts.shape[1] == 2:
        return _qubit_term(problem.parts, n) + _qubit_term(problem.parts, opposite)
    return _general_term(problem, n) + _general_term(problem, opposite)
