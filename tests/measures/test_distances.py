"""Distances, realignment and vectors against 60-digit twins, QuTiP, Qiskit and the literature."""

import functools
import itertools

import mpmath
import numpy as np
import pytest
import qutip

import fastpurity as fp
import oracles
import precise
import twins
from checks import SIGMAS, assert_close
from fastpurity import measures
from hosts import quantum_info

pytestmark = pytest.mark.portable


def factor(rng, dim, rank):
    g = oracles.gaussian(rng, (dim, rank))
    return g / np.linalg.norm(g)


def state(g):
    return g @ g.conj().T


@pytest.mark.slow_after_first
@pytest.mark.parametrize("dim", [2, 4, 6, 11])
@pytest.mark.parametrize("ranks", [(1, 1), (1, 99), (2, 2), (99, 1), (99, 99)])
@pytest.mark.parametrize("apart", [1, 1e-5, 1e-9, 0])
def test_against_60_digits(dim, ranks, apart, rng):
    a = factor(rng, dim, min(ranks[0], dim))
    b = factor(rng, dim, min(ranks[1], dim))
    if apart < 1:  # Nearly equal states, with the same support.
        b = a @ (np.eye(a.shape[1]) + apart * oracles.gaussian(rng, (a.shape[1],) * 2))
        b /= np.linalg.norm(b)
    with mpmath.workdps(60):
        root, distance, relative = precise.distances(a, b)
    assert_close(measures.fidelity(state(a), state(b), root=True), root, 1e-10)
    assert_close(measures.fidelity(state(b), state(a)), root**2, 1e-10)
    assert_close(measures.trace_distance(state(a), state(b)), distance, 1e-14)
    assert measures.relative_entropy(state(a), state(b)) == pytest.approx(relative, abs=1e-10)


@pytest.mark.parametrize("dim", [1, 2, 4, 9, 32, 33, 70])
@pytest.mark.parametrize("purity", [None, 1, 1 - 1e-12])
def test_a_state_is_no_distance_from_itself(dim, purity):
    for rank in {dim, min(dim, 2)}:
        rho = fp.random_states(dim, 1 if dim == 1 else purity, 4000 // dim**2 + 2, rank=rank, rng=1)
        assert_close(measures.fidelity(rho, rho), 1, 1e-10)
        assert_close(measures.relative_entropy(rho, rho), 0, 1e-10)
        assert not measures.trace_distance(rho, rho).any()


@pytest.mark.parametrize("dim", [3, 4, 40])
def test_against_qutip_and_qiskit(dim):
    rho, sigma = fp.random_states(dim, None, 2, ensemble="hs", rng=1)
    a, b = qutip.Qobj(rho), qutip.Qobj(sigma)
    assert_close(measures.fidelity(a, b, root=True), qutip.fidelity(a, b), 1e-7)
    assert_close(measures.fidelity(rho, sigma), quantum_info.state_fidelity(rho, sigma), 1e-7)
    assert_close(measures.trace_distance(a, b), qutip.tracedist(a, b), 1e-7)
    assert_close(measures.relative_entropy(a, b, np.e), qutip.entropy_relative(a, b), 1e-7)


@pytest.mark.parametrize("name", ["fidelity", "trace_distance", "relative_entropy"])
def test_pairs_broadcast_and_ignore_their_batch(name):
    measure, rho = getattr(measures, name), fp.random_states(4, None, (70, 1), rank=3, rng=1)
    sigma = fp.random_states(4, None, 50, rng=2)
    found = measure(rho, sigma)
    assert np.array_equal(found[9], [measure(rho[9, 0], each) for each in sigma])
    assert np.array_equal(found[:, 3], measure(rho[:, 0], sigma[3], workers=1))
    assert measure(rho[:0], sigma).shape == (0, 50)
    for other, cause in [
        (sigma[:, :2, :2], "the same dimension"),
        (sigma[:, None], "broadcast"),
        (sigma * 2, "sigma at index 0 is not a state"),
    ]:
        with pytest.raises(ValueError, match=cause):
            measure(rho, other)


def test_the_limits_for_large_hilbert_schmidt_states():
    """Puchała, Pawela and Życzkowski, arXiv:1507.05123. Corrections are of order 1/N²."""
    pair = fp.Sampler(64, ensemble="hs", rng=1).spawn(2)
    root = functools.partial(measures.fidelity, root=True)
    found = fp.estimate([root, "trace_distance"], pair, 400)
    for name, limit in ("fidelity", 3 / 4), ("trace_distance", 1 / 4 + 1 / np.pi):
        assert abs(found[name].mean - limit) < SIGMAS * found[name].stderr + 1 / 64**2


@pytest.mark.parametrize("rank", [1, 2, 4])
def test_entanglement_of_formation(rank, rng):
    factors = [factor(rng, 4, rank) for _ in range(20)]
    found = measures.entanglement_of_formation(list(map(state, factors)))
    with mpmath.workdps(60):
        assert_close(found, list(map(precise.entanglement_of_formation, factors)), 1e-10)
    theirs = [quantum_info.entanglement_of_formation(state(g)) for g in factors]
    assert_close(found, theirs, 1e-6)
    weak = measures.entanglement_of_formation(twins.projector([1, 0, 0, 1e-6 / 3]), np.e)
    assert weak == pytest.approx(1e-12 / 9 * (1 - np.log(1e-12 / 9)), rel=1e-8)


@pytest.mark.parametrize("dims", [(2, 2), (2, 3), (3, 2), (3, 3), (1, 2), (4, 5)])
@pytest.mark.parametrize("rank", [1, 2, 20])
def test_realignment(dims, rank, rng):
    g = factor(rng, dims[0] * dims[1], rank)
    found = measures.realignment_norm(state(g), dims)
    with mpmath.workdps(60):
        assert_close(found, precise.realignment_norm(g, *dims), 1e-13)
    if rank == 1:  # For a pure state it is 1 + 2 negativity.
        wrapped = quantum_info.DensityMatrix(state(g), dims[::-1])
        assert_close(found, 1 + 2 * quantum_info.negativity(wrapped, [0]), 1e-7)


def test_realignment_detects_a_bound_entangled_state():
    """The state that is orthogonal to the "tiles" product basis of Bennett et al. (1999)."""
    e, flat = np.eye(3), np.ones(3)
    tiles = [(e[0], e[0] - e[1]), (e[2], e[1] - e[2]), (e[0] - e[1], e[2]), (e[1] - e[2], e[0])]
    rho = (np.eye(9) - sum(twins.projector(np.kron(*pair)) for pair in [*tiles, (flat, flat)])) / 4
    assert measures.is_ppt(rho)
    assert measures.realignment_norm(rho) > 1.08


@pytest.mark.parametrize("qubits", [0, 1, 2, 3])
def test_pauli_vectors(qubits):
    rho = fp.random_states(2**qubits, None, (2, 3), rng=1)
    found = measures.pauli_vector(rho)
    words = map("".join, itertools.product("IXYZ", repeat=qubits))
    paulis = [quantum_info.Pauli(word).to_matrix() if word else np.eye(1) for word in words]
    assert_close(found, np.einsum("abij,pji->abp", rho, paulis), 1e-15)
    assert_close(measures.from_pauli_vector(found), rho, 1e-15)


@pytest.mark.parametrize("dim", [1, 2, 3, 7])
def test_gell_mann_vectors(dim):
    rho, basis = fp.random_states(dim, None, (2, 3), rng=1), twins.gell_mann_matrices(dim)
    found = measures.gell_mann_vector(rho)
    assert found.shape == (2, 3, dim * dim - 1)
    assert np.allclose(found, np.einsum("abij,pji->abp", rho, basis), rtol=0, atol=1e-15)
    assert_close(measures.from_gell_mann_vector(found), rho, 1e-15)


def test_the_gell_mann_order_is_the_usual_one():
    assert np.array_equal(twins.gell_mann_matrices(2), twins.PAULI)
    found = twins.gell_mann_matrices(3)
    assert (found[3, 0, 2], found[4, 0, 2], found[5, 1, 2], found[6, 1, 2]) == (1, -1j, 1, -1j)
    assert_close(found[7], np.diag([1, 1, -2]) / np.sqrt(3), 1e-15)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: measures.pauli_vector(np.eye(3) / 3), "power of 2"),
        (lambda: measures.from_pauli_vector(np.zeros(9)), "power of 2"),
        (lambda: measures.from_pauli_vector(np.zeros(15)), "last axis"),
        (lambda: measures.from_gell_mann_vector(np.zeros(4)), "last axis"),
        (lambda: measures.from_gell_mann_vector([0, np.nan, 0]), "finite"),
        (lambda: measures.realignment_norm(np.eye(8) / 8, (2, 2, 2)), "two subsystems"),
        (lambda: measures.discord(np.eye(6) / 6, (3, 2), measured=0), "subsystem 0.*qubit"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize("d", [2, 3])
def test_discord_on_either_side(d):
    rho = fp.random_states((2, d), 0.6, 3, rng=1)
    swapped = rho.reshape(3, 2, d, 2, d).transpose(0, 2, 1, 4, 3).reshape(rho.shape)
    expected = np.array(list(map(twins.classical_correlation, swapped)))
    assert_close(measures.classical_correlation(rho, (2, d), measured=0), expected, 1e-8)
    total = measures.mutual_information(rho, (2, d))
    assert_close(measures.discord(rho, (2, d), measured=0), total - expected, 1e-8)
    classical_on_the_left = (twins.projector([1, 0, 0, 0]) + twins.projector([0, 0, 1, 1])) / 2
    found = [measures.discord(classical_on_the_left, measured=side) for side in (0, 1)]
    assert found[0] < 1e-8 < 0.1 < found[1]
