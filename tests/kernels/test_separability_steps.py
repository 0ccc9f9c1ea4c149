"""A step of the fit, and the branch and bound, against slow twins."""

import functools
import math

import numba
import numpy as np
import pytest
from scipy.linalg import null_space

from certificates import product_minimum, projector, random_kets
from checks import assert_close
from fastpurity.measures._proofs import _atlas, _space
from fastpurity_kernels.random.bits import seed_block
from fastpurity_kernels.separability import steps, terms
from fastpurity_kernels.separability.branch_and_bound import prove_positive
from fastpurity_kernels.simd.memory import on_stack

pytestmark = pytest.mark.portable


@numba.njit
def one_step(space, target, is_newton, damping, weights, factors):
    """Fill the weights and factors of some random terms, before and after a step."""
    before, after = terms.new_terms(space, 2), terms.new_terms(space, 2)
    terms.draw_terms(space, on_stack(seed_block(np.ones(4, np.uint64), 0, 0)), 11, before)
    terms.fill_residual(space, before, target)
    system, y = steps.new_system(space, 2), np.empty_like(target)
    steps.linearise(space, before, before.residual, is_newton, damping, system)
    steps.solve(space, before, system, before.residual, y, after)
    terms.store_terms(before, weights[0], factors[0])
    terms.store_terms(after, weights[1], factors[1])


def moved(amplitude, kets, theta):
    """The matrix |v⟩⟨v| of a term, after the move θ along an orthonormal basis of its own."""
    amplitude, parts = amplitude + theta[0], iter(theta[1:].view(complex))
    deltas = [sum(next(parts) * e for e in null_space([ket.conj()]).T) for ket in kets]
    new = [ket + delta / amplitude for ket, delta in zip(kets, deltas, strict=True)]
    return (amplitude**2 + theta[1:] @ theta[1:]) * projector(*new)


@pytest.mark.slow
@pytest.mark.parametrize("dims", [(2, 2), (3, 3), (2, 3, 2)])
@pytest.mark.parametrize("is_newton", [False, True])
def test_a_step_against_finite_differences(dims, is_newton, rng):
    target = sum(projector(ket) for ket in random_kets(rng, 5, math.prod(dims))) / 5
    weights, rows = np.zeros((2, 16)), np.zeros((2, 16, sum(dims)), complex)
    damping = 1.5 if is_newton else 0.05  # It makes every Hessian positive definite.
    one_step(_space(dims), target, is_newton, damping, weights, rows)
    assert not weights[:, 11:].any()
    before, after = (
        [
            functools.partial(moved, weights[when, k] ** 0.5, np.split(row, np.cumsum(dims)[:-1]))
            for k, row in enumerate(rows[when, :11])
        ]
        for when in (0, 1)
    )
    size, h = 1 + sum(2 * d - 2 for d in dims), 1e-4
    zero, moves = np.zeros(size), h * np.eye(size)
    residual = sum(term(zero) for term in before) - target
    jacobian = np.array([(t(e) - t(-e)).ravel() / (2 * h) for t in before for e in moves])
    matrix = (jacobian.conj() @ jacobian.T).real + damping * np.eye(len(jacobian))
    for k, t in enumerate(before if is_newton else ()):
        for i, j in zip(*np.tril_indices(size), strict=True):
            a, b = moves[i], moves[j]
            entry = np.vdot(residual, t(a + b) + t(-a - b) - t(a - b) - t(b - a)).real / (4 * h * h)
            matrix[[k * size + i, k * size + j], [k * size + j, k * size + i]] += entry
    thetas = np.linalg.solve(matrix, -(jacobian.conj() @ residual.ravel()).real).reshape(11, size)
    for old, theta, new in zip(before, thetas, after, strict=True):
        assert_close(new(zero), old(theta), 1e-7)


@numba.njit
def is_proved(atlas, matrix, cells):
    return prove_positive(atlas, matrix, cells, np.zeros(1, np.int8))


def hermitian(rng, dim):
    matrix = random_kets(rng, dim, dim)
    matrix += matrix.conj().T
    return matrix / (3 * np.linalg.norm(matrix))


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    "dims", [(2, 5), (4, 3), (2, 2, 2), (2, 3, 2), (4, 4), (3, 2, 3), (2,) * 4]
)
def test_the_bound_finds_the_sign_of_the_minimum(dims, rng):
    for _ in range(2):
        matrix = hermitian(rng, math.prod(dims))
        matrix -= product_minimum(matrix, dims) * np.eye(len(matrix))
        shift = 1e-7 * np.eye(len(matrix))
        assert is_proved(_atlas(dims), matrix + shift, 10**6)
        assert not is_proved(_atlas(dims), matrix - shift, 10**6)
        assert not is_proved(_atlas(dims), matrix + shift, 20)


@pytest.mark.parametrize("dims", [(2, 3), (3, 3), (2, 2, 2), (3, 2, 3)])
def test_the_bound_misses_no_narrow_dip(dims, rng):
    """I - (1 + ε)|u⟩⟨u| is negative only near u, which is tried on the edges of charts too."""
    for trial in range(40):
        kets = [random_kets(rng, d) for d in dims]
        if trial % 4 == 1:
            kets = [ket / abs(ket) for ket in kets]
        if trial % 4 == 2:
            kets = [np.eye(d)[rng.integers(d)] for d in dims]
        for excess in 1e-8, -1e-8:
            matrix = (np.eye(math.prod(dims)) - (1 + excess) * projector(*kets)) / 5
            assert is_proved(_atlas(dims), matrix, 10**6) == (excess < 0)


def test_nothing_is_proved_where_there_are_no_charts():
    assert not is_proved(_atlas((5, 5)), np.eye(25, dtype=complex) / 5, 10**6)
