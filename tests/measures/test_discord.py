"""Discord and classical correlation: the optimum must be the global one, to 1e-8."""

import numpy as np
import pytest
from scipy import stats

import fastpurity as fp
import oracles
import probes
import twins
from checks import assert_close, dagger
from fastpurity import measures

pytestmark = pytest.mark.portable


def locally_rotated(rho, rng):
    a, b = (stats.unitary_group.rvs(d, len(rho), rng) for d in (rho.shape[1] // 2, 2))
    u = np.einsum("nac,nbd->nabcd", a, b).reshape(rho.shape)
    return u @ rho @ dagger(u)


def test_known_values():
    assert_close(
        measures.discord([np.diag([0.4, 0.3, 0.2, 0.1]), fp.families.bell(2)]), [0, 1], 1e-8
    )


def test_it_is_subsystem_1_that_is_measured():
    up, down, plus = twins.projector([[1, 0], [0, 1], [1, 1]])
    assert measures.discord((np.kron(up, up) + np.kron(plus, down)) / 2) < 1e-8
    assert measures.discord((np.kron(up, up) + np.kron(down, plus)) / 2) > 0.2


@pytest.mark.parametrize("tie", [None, 0, 1e-7, 1e-5, 1e-3])
def test_bell_diagonal_states(tie, rng):
    """Two nearly equal correlations make a long, almost flat valley."""
    weights = rng.dirichlet(np.full(4, 0.5), 3000)
    if tie is not None:
        weights[:, 1] = weights[:, 2] + tie
        weights /= weights.sum(axis=1, keepdims=True)
    c = weights @ np.array([[1, -1, 1], [-1, 1, 1], [1, 1, -1], [-1, -1, -1]])
    pairs = np.array([np.kron(pauli, pauli) for pauli in twins.PAULI])
    rho = locally_rotated((np.eye(4) + np.tensordot(c, pairs, 1)) / 4, rng)
    strongest = np.abs(c).max(axis=1, keepdims=True)
    classical = 1 - twins.shannon((1 + strongest * [1, -1]) / 2)
    assert_close(measures.classical_correlation(rho), classical, 1e-8)
    assert_close(measures.discord(rho), 2 - twins.shannon(weights) - classical, 1e-8)


@pytest.mark.parametrize("squeeze", [1, 0.1, 0.01, 1e-3])
def test_rank_two_by_koashi_and_winter(squeeze, rng):
    """The minimum conditional entropy is subsystem 0's entanglement with the purifying qubit."""
    ket = oracles.gaussian(rng, (5000, 2, 2, 2)) * np.array([[1], [squeeze]])
    ket /= np.linalg.norm(ket.reshape(-1, 8), axis=1)[:, None, None, None]
    concurrence = twins.concurrence_of_factor(ket.swapaxes(2, 3).reshape(-1, 4, 2))[:, None]
    formation = twins.shannon((1 + np.sqrt(1 - concurrence**2) * [1, -1]) / 2)
    expected = twins.entropy(oracles.gram_states(ket.reshape(-1, 2, 4))) - formation
    rho = locally_rotated(oracles.gram_states(ket.reshape(-1, 4, 2)), rng)
    assert_close(measures.classical_correlation(rho), expected, 1e-8)


@pytest.mark.parametrize(("d", "rank"), [(2, 3), (2, 4), (3, 2), (3, 6), (4, 3), (7, 5)])
@pytest.mark.parametrize("squeeze", [1, 0.03])
def test_random_states_against_brute_force(d, rank, squeeze, rng):
    factor = oracles.gaussian(rng, (16 // d, d, 2, rank)) * np.array([[1], [squeeze]])
    rho = oracles.gram_states(factor.reshape(-1, 2 * d, rank))
    found = measures.classical_correlation(locally_rotated(rho, rng), (d, 2))
    assert_close(found, [twins.classical_correlation(one) for one in rho], 1e-8)


@pytest.mark.parametrize("name", ["full rank", "rank 3", "unpolarised outcome"])
def test_closed_form_derivatives_against_differences(name, rng):
    """A wrong derivative would only slow the search, so the tests of its result could miss it."""
    rho = oracles.gram_states(oracles.gaussian(rng, (1, 4, 3 if name == "rank 3" else 4)))[0]
    frame = stats.ortho_group.rvs(3, random_state=rng)
    if name == "unpolarised outcome":  # Both outcomes of Z leave I/2, where s = 0.
        rho, frame = x_state([0.3, 0.2, 0.3, 0.2], 0.1, 0.05), np.eye(3)[::-1].copy()
    paulis = np.einsum("abcd,kdb->kac", rho.reshape(2, 2, 2, 2), [np.eye(2), *twins.PAULI]) / 2
    h = 1e-4
    u, v = np.meshgrid([-h, 0, h], [-h, 0, h], indexing="ij")
    x, y, z = np.tensordot(frame.T, [np.ones_like(u), u, v], 1)
    f = np.log(2) * twins.conditional_entropy(rho, np.arctan2(np.hypot(x, y), z), np.arctan2(y, x))
    first, second, same = np.array([[-0.5 / h, 0, 0.5 / h], np.array([1, -2, 1]) / h**2, [0, 1, 0]])
    stencils = [(first, same), (same, first), (second, same), (same, second), (first, first)]
    value, expansion = probes.entropy_expansion(np.ascontiguousarray(paulis, complex), frame)
    assert_close([value, expansion[0]], f[1, 1], 1e-14)
    # The differences are off by about h² + 1e-15 / h².
    assert_close(expansion[1:], [left @ f @ right for left, right in stencils], 1e-6)


def x_state(diagonal, outer, inner):
    return np.diag(diagonal) + np.fliplr(np.diag([outer, inner, inner, outer]))


def test_x_states_against_brute_force(rng):
    states = [
        x_state(p, *np.sqrt([p[0] * p[3], p[1] * p[2]]) * rng.uniform(-1, 1, 2))
        for p in rng.dirichlet(np.full(4, 0.6), 20)
    ]
    found = measures.classical_correlation(locally_rotated(np.array(states), rng))
    assert_close(found, [twins.classical_correlation(one) for one in states], 1e-8)


def test_an_x_state_whose_best_measurement_is_on_no_axis(rng):
    rho = x_state([0.0783, 0.125, 0.125, 0.6717], 0, 0.1)
    best = twins.classical_correlation(rho)
    on_axes = twins.conditional_entropy(rho, np.array([0, np.pi / 2]), np.zeros(2)).min()
    assert best > twins.shannon(np.array([0.2033, 0.7967])) - on_axes + 1e-6
    assert_close(
        measures.classical_correlation(locally_rotated(np.array([rho] * 200), rng)), best, 1e-8
    )


def test_a_narrow_optimum_beside_a_ring_that_is_almost_as_good(rng):
    rho = x_state([0.0377365926, 0.859791019, 0.102472388, 4e-10], 0, 0.27555507282)
    found = measures.classical_correlation(locally_rotated(np.array([rho] * 500), rng))
    assert_close(found, twins.classical_correlation(rho), 1e-8)


@pytest.mark.slow
def test_local_unitaries_change_nothing_beside_a_nearly_pure_qubit(rng):
    """The conditional entropy has several narrow minima here, and missing one changes the value."""
    scales = np.array([[1], [0.01]]) * rng.choice([1, 1, 0.1, 0.01], (4000, 3, 1, 6))
    rho = oracles.gram_states((oracles.gaussian(rng, scales.shape) * scales).reshape(-1, 6, 6))
    first, second = (measures.discord(locally_rotated(rho, rng), (3, 2)) for _ in range(2))
    assert_close(first, second, 1e-8)


@pytest.mark.parametrize("dims", [(2, 3), (3, 3), (2, 2, 2)])
def test_other_cases_are_refused(dims):
    with pytest.raises(ValueError, match="is a qubit"):
        measures.discord(fp.families.maximally_mixed(dims), dims)
