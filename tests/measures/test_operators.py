"""Margins, Bell values, expectation values and channels, against their definitions."""

import functools
import itertools

import numpy as np
import pytest
from scipy import optimize, stats

import fastpurity as fp
from fastpurity import measures as M

PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def min_eigenvalue(rho, dims, side):
    tensor = rho.reshape(dims + dims)
    for index in side:
        tensor = tensor.swapaxes(index, index + len(dims))
    return np.linalg.eigvalsh(tensor.reshape(rho.shape))[0]


@pytest.mark.parametrize(
    ("dims", "purity"),
    [((2, 3), 0.27), ((2, 2, 2), 0.19), ((2, 2, 2, 2), 0.083), ((3, 4, 6), 0.0176)],
)
def test_margins_and_every_bipartition(dims, purity):
    states, indices = fp.random_states(dims, purity, 40, rng=1), range(len(dims))
    sides = [side for size in indices[1:] for side in itertools.combinations(indices, size)]
    margins = np.array([[min_eigenvalue(rho, dims, side) for side in sides] for rho in states])
    assert np.allclose(M.ppt_margin(states, dims, subsystem=0), margins[:, 0], 0, 1e-14)
    assert np.allclose(M.ppt_margin(states, dims, subsystem="every"), margins.min(1), 0, 1e-14)
    assert np.array_equal(M.is_ppt(states, dims, subsystem="every"), margins.min(1) >= 0)
    for tol in np.quantile(np.abs(margins.min(1)), [0.3, 0.7]):
        found = M.is_ppt(states, dims, subsystem="every", tol=tol)
        assert np.array_equal(found, margins.min(1) >= -tol)


def test_every_bipartition_sees_what_the_first_does_not():
    rho = np.kron(np.eye(2) / 2, fp.families.bell(2))
    assert M.is_ppt(rho, (2, 2, 2), subsystem=0)
    assert not M.is_ppt(rho, (2, 2, 2), subsystem="every")
    with pytest.raises(ValueError, match="'every' is for is_ppt"):
        M.negativity(rho, (2, 2, 2), subsystem="every")


def test_chsh_is_the_best_that_a_search_over_settings_finds():
    rng = np.random.default_rng(1)
    for rho in fp.random_states(4, [0.3, 0.6, 0.9, 1], rng=rng):

        def loss(x, rho=rho):
            axes = x.reshape(4, 3) / np.linalg.norm(x.reshape(4, 3), axis=1, keepdims=True)
            a, a2, b, b2 = np.tensordot(axes, PAULIS, 1)
            return -np.trace(rho @ (np.kron(a, b + b2) + np.kron(a2, b - b2))).real

        best = min(optimize.minimize(loss, rng.normal(size=12)).fun for _ in range(3))
        assert M.chsh(rho) == pytest.approx(-best, abs=1e-7)
    assert np.allclose(M.chsh(fp.families.werner(2, [0, 0.5, 1])), np.sqrt([0, 2, 8]), 0, 1e-15)


@pytest.mark.parametrize("dim", [1, 3, 70])
def test_expectation_values(dim):
    rng = np.random.default_rng(dim)
    states, a = (
        fp.random_states(dim, size=(3, 5), rng=1),
        rng.normal(size=(4, dim, dim, 2)) @ [1, 1j],
    )
    a += a.conj().swapaxes(1, 2)
    expected = np.einsum("abij,kji->abk", states, a).real
    assert np.allclose(M.expectation(states, a), expected, 0, 1e-13)
    assert np.allclose(M.expectation(states, a[2]), expected[..., 2], 0, 1e-13)
    assert isinstance(M.expectation(states[0, 0], a[0]), float)


@pytest.mark.parametrize(
    ("dims", "subsystem"),
    [((3,), None), ((2, 3), 1), ((2, 3, 2), (2, 1)), ((2, 5, 7), (2, 0)), ((66,), None)],
)
def test_channels_act_as_their_embedded_operators(dims, subsystem):
    indices = list(np.atleast_1d(0 if subsystem is None else subsystem))
    order, dim = indices + [p for p in range(len(dims)) if p not in indices], int(np.prod(dims))
    d, permutation = int(np.prod([dims[p] for p in indices])), np.eye(dim).reshape(*dims, dim)
    permutation = permutation.transpose(*order, len(dims)).reshape(dim, dim)
    kraus = fp.random_channels(d, (2, 1), kraus_rank=3, rng=1)
    states = fp.random_states(dim, size=9, rng=2)
    embedded = permutation.T @ np.kron(kraus, np.eye(dim // d)) @ permutation
    expected = (embedded @ states[:, None] @ embedded.conj().swapaxes(-1, -2)).sum(axis=2)
    given = None if subsystem is None else dims
    apply = functools.partial(M.apply_channel, dims=given, subsystem=subsystem)
    assert np.allclose(apply(states, kraus), expected, 0, 1e-15)
    assert np.allclose(apply(states, kraus[1, 0]), expected[1], 0, 1e-15)
    assert np.allclose(apply(states[4], kraus[:, 0]), expected[:, 4], 0, 1e-15)
    assert np.allclose(apply(states[4], kraus[1, 0]), expected[1, 4], 0, 1e-15)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda rho: M.expectation(rho, np.eye(3)), r"must have shape \(4, 4\)"),
        (lambda rho: M.expectation(rho, [np.eye(4), np.tri(4) * 1e-9]), "Hermitian.*index 1"),
        (lambda rho: M.expectation(rho, np.full((4, 4), np.nan)), "finite"),
        (lambda rho: M.apply_channel(rho, np.eye(4)), "must have shape"),
        (lambda rho: M.apply_channel(rho, [np.eye(2)]), "pass subsystem"),
        (lambda rho: M.apply_channel(rho, [np.eye(3)], subsystem=0), "subsystem 0 of"),
        (lambda rho: M.apply_channel(rho, [[np.eye(4)], [np.eye(4) / 2]]), "trace.*index 1"),
        (lambda rho: M.apply_channel([rho] * 3, [[np.eye(4)]] * 2), "broadcast"),
        (lambda rho: fp.random_channels(2, kraus_rank=0), "kraus_rank must"),
        (lambda rho: fp.random_channels(65), "kraus_rank must be at most"),
    ],
)
def test_operators_that_do_not_fit_are_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(np.eye(4) / 4)


@pytest.mark.parametrize(
    ("dim", "rank", "count"), [(2, 4, 200_000), (3, 1, 50_000), (2, 4100, 600)]
)
def test_random_channels_are_blocks_of_haar_isometries(dim, rank, count):
    kraus = fp.random_channels(dim, count, kraus_rank=rank, rng=1)
    tall = kraus.reshape(count, rank * dim, dim)
    assert np.allclose(tall.conj().swapaxes(1, 2) @ tall, np.eye(dim), 0, 1e-14)
    # Any fixed unit vectors on both sides give an entry of a Haar unitary.
    left = np.exp(1j * np.arange(rank * dim)) / np.sqrt(rank * dim)
    for entry in (tall[:, 0, 0], tall[:, -1, -1], left @ tall @ np.full(dim, dim**-0.5)):
        assert stats.kstest(np.abs(entry) ** 2, stats.beta(1, rank * dim - 1).cdf).pvalue > 1e-4
        assert stats.kstest(np.angle(entry), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-4


def test_a_random_channel_turns_a_pure_state_into_an_induced_one():
    states = M.apply_channel(np.diag([1, 0, 0]), fp.random_channels(3, 100_000, rng=2))
    purities = M.purity(states)
    assert abs(purities.mean() - (3 + 9) / (3 * 9 + 1)) < 4 * stats.sem(purities)


def test_the_new_measures_work_by_name_and_as_partials():
    sampler, z = fp.Sampler((2, 2), 0.7, rng=1), np.diag([1, -1, -1, 1])
    states, flip = sampler[:500], [PAULIS[0]]
    functions = {
        "chsh": "chsh",
        "margin": "ppt_margin",
        "z": functools.partial(M.expectation, operators=z),
    }
    found = fp.estimate(functions, sampler, 500)
    assert found["chsh"].mean == pytest.approx(M.chsh(states).mean())
    assert found["margin"].max == M.ppt_margin(states).max()
    assert found["z"].mean == pytest.approx(M.expectation(states, z).mean())
    assert M.apply_channel(np.eye(4) / 4, np.real(flip), subsystem=0).dtype == float
