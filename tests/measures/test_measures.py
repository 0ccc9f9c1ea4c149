"""Entropies, subsystems and entanglement, against slow twins and closed forms."""

import mpmath
import numpy as np
import pytest
from scipy import linalg, stats

import fastpurity as fp
import oracles
import twins
from checks import assert_close, dagger
from fastpurity import families, measures
from twins import projector

pytestmark = pytest.mark.portable


def wishart(rng, dim, size, rank=None):
    return oracles.gram_states(oracles.gaussian(rng, (size, dim, rank or dim)))


@pytest.mark.parametrize("dims", [(1, 1), (2, 1), (2, 2), (2, 3), (3, 2), (3, 3), (8, 8), (5, 13)])
@pytest.mark.parametrize("rank", [1, 2, None])
def test_against_numpy(dims, rank, rng):
    rho = wishart(rng, np.prod(dims), 21, rank)
    split = rho.reshape(21, *dims, *dims)
    left, right = np.einsum("nabcb->nac", split), np.einsum("nabad->nbd", split)
    negativity = twins.negativity(rho, *dims)
    assert_close(measures.purity(rho), np.einsum("nij,nji->n", rho, rho).real)
    assert_close(measures.entropy(rho), twins.entropy(rho))
    assert_close(measures.partial_trace(rho, dims, 0), left)
    assert_close(measures.partial_trace(rho, dims, [1]), right)
    assert_close(measures.negativity(rho, dims), negativity)
    assert_close(measures.log_negativity(rho, dims), np.log2(1 + 2 * negativity))
    assert np.array_equal(measures.is_ppt(rho, dims), negativity < 1e-13)
    information = twins.entropy(left) + twins.entropy(right) - twins.entropy(rho)
    assert_close(measures.mutual_information(rho, dims), information)
    fourier = np.kron(*(linalg.dft(size, "sqrtn") for size in dims))
    shared = 0
    for turned in rho, fourier @ rho @ dagger(fourier):
        joint = np.einsum("nii->ni", turned).real
        shared += sum(twins.shannon(joint.reshape(21, *dims).sum(axis=side)) for side in (1, 2))
        shared -= twins.shannon(joint)
    assert_close(measures.complementary_information(rho, dims), shared)


@pytest.mark.parametrize("dim", [3, 4, 6, 16, 64])
def test_clustered_and_graded_eigenvalues(dim, rng):
    levels = rng.choice([0, 1e-200, 1e-16, 1e-8, 0.5, 1], (4000 // dim, dim))
    spectra = levels * (1 + rng.choice([0, 1e-16, 1e-12, 1e-8], levels.shape))
    spectra[:, 0] = 1
    spectra /= spectra.sum(axis=1, keepdims=True)
    turns = stats.unitary_group.rvs(dim, len(spectra), rng)
    nudges = np.linalg.qr(np.eye(dim) + 1e-9 * turns)[0]
    for u in turns, nudges, np.eye(dim):
        rho = u * spectra[:, None] @ dagger(u)
        assert_close(measures.entropy(rho), twins.shannon(spectra))
        assert_close(measures.renyi_entropy(rho, np.inf), -np.log2(spectra.max(axis=1)))


def test_entropy_is_exactly_zero_on_pure_states(rng):
    assert measures.entropy(np.diag([1, -1e-17])) == 0
    for dim in 2, 4, 9, 70:
        found = measures.entropy(projector(oracles.gaussian(rng, (200, dim))))
        assert not found.any()
        assert not np.signbit(found).any()


@pytest.mark.parametrize("order", [0, 0.3, 1 - 1e-12, 1, 1.2, 2, 5000, np.inf])
def test_renyi_entropy(order):
    p = np.array([0.6, 0.3, 0.1])
    limits = {1: stats.entropy(p), 5000: -np.log(0.6) * 5000 / 4999, np.inf: -np.log(0.6)}
    expected = limits.get(round(order, 9)) or np.log((p**order).sum()) / (1 - order)
    assert_close(
        measures.renyi_entropy(fp.random_isospectral([*p, 0], 9, rng=1), order, np.e), expected
    )


@pytest.mark.parametrize("order", [1e-9, 0.5, 1 - 1e-9, 1 + 1e-6, 2, 40, 1e6])
@pytest.mark.parametrize("dim", [2, 5, 200])
def test_renyi_entropy_against_high_precision(order, dim, rng):
    spectra = 10 ** (-rng.random((11, dim)) * np.arange(11)[:, None])  # From flat to steep.
    spectra /= spectra.sum(axis=1, keepdims=True)
    with mpmath.workdps(40):
        a, rows = mpmath.mpf(order), [[mpmath.mpf(p) for p in row] for row in spectra]
        sums = [sum(p**a for p in row) / sum(row) ** a for row in rows]
        expected = [float(mpmath.log(total, 2) / (1 - a)) for total in sums]
    assert_close(measures.renyi_entropy(spectra[:, None] * np.eye(dim), order), expected)


def test_three_qubits(rng):
    a, b, c = wishart(rng, 2, 3)
    rho, dims = np.kron(np.kron(a, b), c), (2, 2, 2)
    assert_close(measures.partial_trace(rho, dims, (2, 0)), np.kron(a, c))
    assert_close(measures.partial_transpose(rho, dims, (0, 2)), np.kron(np.kron(a.T, b), c.T))
    pair_and_one = np.kron(families.bell(2), c)
    found = [measures.negativity(pair_and_one, dims, subsystem=side) for side in (0, 1, 2, (0, 1))]
    assert_close(found, [0.5, 0.5, 0, 0])


def test_unequal_subsystems(rng):
    assert_close(measures.negativity(projector([1, 0, 0, 0, 0, 1]), (2, 3)), 0.5)
    assert measures.negativity(np.kron(wishart(rng, 2, 1, 1), wishart(rng, 3, 1, 1)), (2, 3)) == 0


@pytest.mark.parametrize("d", [2, 4, 9])
def test_werner_formulas(d):
    p = np.append(np.linspace(0, 1, 11), 1 / (d + 1) + np.array([-1e-9, 0, 1e-9]))
    rho = families.werner(d, p)
    assert_close(measures.purity(rho), (1 + (d * d - 1) * p**2) / d**2)
    assert_close(measures.delta_le(rho, (d, d)), p**2)
    assert_close(measures.negativity(rho, (d, d)), ((d - 1) * ((d + 1) * p - 1) / (2 * d)).clip(0))
    assert np.array_equal(measures.is_ppt(rho, (d, d)), p < 1 / (d + 1) + 1e-12)
    if d == 2:
        assert_close(measures.concurrence(rho), ((3 * p - 1) / 2).clip(0))


def test_concurrence_of_pure_and_product_states(rng):
    kets = oracles.gaussian(rng, (2000, 4)) * rng.choice([1, 1e-4, 1e-8, 1e-12], (2000, 4))
    a, b, c, d = (kets / np.linalg.norm(kets, axis=1, keepdims=True)).T
    assert_close(measures.concurrence(projector(kets)), 2 * abs(a * d - b * c), 1e-10)
    for rank in 1, 2:
        products = [np.kron(*wishart(rng, 2, 2, rank)) for _ in range(500)]
        assert (
            0
            <= measures.concurrence(products).min()
            <= measures.concurrence(products).max()
            < 1e-10
        )
    assert measures.concurrence(np.eye(4) / 4) == 0


@pytest.mark.parametrize("rank", [2, 3, 4])
def test_concurrence_at_each_rank(rank, rng):
    factor = oracles.gaussian(rng, (5000, 4, rank)) * rng.choice([1, 1, 0.1, 1e-2], (5000, 1, rank))
    factor /= np.linalg.norm(factor, axis=(1, 2), keepdims=True)
    found = measures.concurrence(factor @ dagger(factor))
    assert_close(found, twins.concurrence_of_factor(factor), 1e-10)


def test_delta_le_is_no_witness():
    assert_close(measures.delta_le(np.diag([1, 0, 0, 0])), 1 / 3)
    assert_close(measures.delta_le(np.diag([0.5, 0.5, 0, 0])), -1 / 3)
    assert measures.delta_le_prime(np.diag([0.5, 0.5, 0, 0])) == 0
    assert_close(measures.delta_le_prime(families.werner(2, 0.3)), 0.3)


@pytest.mark.parametrize(
    ("u", "v", "expected"), [([1, 0, 0], [0, 1, -1], 1.024882), ([1, 0, 1, 0], [0, 1, 0, -1], 2)]
)
def test_the_cqc_relation_fails_above_two_qubits(u, v, expected):
    rho = (projector(np.kron(u, u)) + projector(np.kron(v, v))) / 2
    assert_close(measures.mutual_information(rho, (len(u),) * 2), 1)
    assert_close(measures.complementary_information(rho, (len(u),) * 2), expected, 5e-7)


def test_information_along_the_three_families():
    p = np.linspace(0, 1, 21)
    bell, mcs, mms = families.bell(), families.maximally_correlated(), families.maximally_mixed(4)

    def h(x):
        return twins.shannon(np.stack([x, 1 - x], axis=-1))

    werner_entropy = twins.shannon(np.stack([1 + 3 * p, 1 - p, 1 - p, 1 - p], axis=-1) / 4)
    for a, b, quantum, complementary in [
        (bell, mcs, 2 - h((1 + p) / 2), 2 - h((1 + p) / 2)),
        (mms, mcs, 1 - h(p / 2), 1 - h(p / 2)),
        (bell, mms, 2 - werner_entropy, 2 - 2 * h((1 - p) / 2)),
    ]:
        rho = np.multiply.outer(p, a) + np.multiply.outer(1 - p, b)
        assert_close(measures.mutual_information(rho), quantum)
        assert_close(measures.complementary_information(rho), complementary)


@pytest.mark.parametrize(
    "name", ["entropy", "negativity", "concurrence", "entanglement_of_formation", "discord"]
)
def test_a_value_does_not_depend_on_its_batch(name, rng):
    measure, rho = getattr(measures, name), wishart(rng, 4, 9000)
    together = measure(rho.reshape(3, 3000, 4, 4), workers=2)
    assert np.array_equal(together.ravel(), measure(rho, workers=1))
    assert np.array_equal(together[0, :20], [measure(one) for one in rho[:20]])
    assert measure(rho[:0]).shape == (0,)
