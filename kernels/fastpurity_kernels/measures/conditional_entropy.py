"""The mean entropy left in subsystem a after a projective measurement of a qubit b.

With A_k = Tr_b(ρ σ_k) / 2 for σ_k = I, X, Y, Z on the qubit, the outcome along the Bloch direction
n leaves a in the unnormalised state A(n) = A_0 + n · (A_1, A_2, A_3). Its trace p is the
probability of that outcome. With λ_i its eigenvalues, the outcome adds the term

    p S(A(n) / p) = p ln p - Σ λ_i ln λ_i

The lanes hold eight directions for one state.
"""

from typing import NamedTuple

from fastpurity_kernels.compiler.options import inlined, isolated_step, routine, step
from fastpurity_kernels.linalg.eigenvalues import solve_hermitian
from fastpurity_kernels.measures import two_qubit_entropy
from fastpurity_kernels.measures.two_qubit_entropy import Direction
from fastpurity_kernels.simd.elementary import log
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, Array, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import fma, make_complex, maximum, splat
from fastpurity_kernels.simd.memory import empty


class Problem(NamedTuple):
    """The operators A_k of one state, and scratch for `solve_hermitian`."""

    paulis: Array  # A_0 to A_3, in shape (4, d, d).
    matrix: LaneArray
    vectors: LaneArray
    reals: LaneArray


@routine
def new_problem(paulis: Array) -> Problem:
    d = paulis.shape[1]
    return Problem(paulis, empty(COMPLEX, (d, d)), empty(COMPLEX, (2, d)), empty(REAL, (2, d)))


@inlined
def is_of_two_qubits(problem: Problem) -> bool:
    return len(problem.matrix) == 2


@inlined
def _x_log_x(x: Lanes) -> Lanes:
    x = maximum(x, 1e-300)
    return x * log(x)


@inlined
def _entry(paulis: Array, n: Direction, i: int, j: int) -> Lanes:
    """Entry (i, j) of A(n)."""
    total = make_complex(paulis[0, i, j].real, paulis[0, i, j].imag)
    for axis in range(3):
        entry = paulis[axis + 1, i, j]
        total = fma(n[axis], make_complex(entry.real, entry.imag), total)
    return total


@isolated_step
def _general_term(problem: Problem, n: Direction) -> Lanes:
    """The term of the outcome n, for a subsystem a of any size."""
    values = problem.reals[0]
    for i in range(len(values)):
        for j in range(i + 1):
            problem.matrix[i, j] = _entry(problem.paulis, n, i, j)
    solve_hermitian(problem.matrix, problem.vectors, values, problem.reals[1])
    probability, total = splat(0.0), splat(0.0)
    for i in range(len(values)):
        probability += values[i]
        total -= _x_log_x(values[i])
    return total + _x_log_x(probability)


@step
def conditional_entropy(problem: Problem, n: Direction) -> Lanes:
    """The conditional entropy in nats: the sum of the terms of the outcomes n and -n."""
    if is_of_two_qubits(problem):
        return two_qubit_entropy.value_at(problem.paulis, n)
    return _general_term(problem, n) + _general_term(problem, (-n[0], -n[1], -n[2]))
