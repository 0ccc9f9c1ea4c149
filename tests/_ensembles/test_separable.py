"""The separable ensemble: against a slow twin, and against a law that shares no code with it."""

import functools
import itertools
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import fastpurity as fp
import probes
from checks import assert_close, assert_follows, assert_same_law, dagger
from hosts import require

pytestmark = pytest.mark.portable


def mixture(weights, factors, purity):
    """`factors` has, for each subsystem, the kets (..., K, d)."""
    kets = functools.reduce(
        lambda a, b: (a[..., :, None] * b[..., None, :]).reshape(*a.shape[:-1], -1), factors
    )
    sigma = np.einsum("...k,...ki,...kj->...ij", weights, kets, kets.conj())
    if purity is None:
        return sigma
    dim, own = kets.shape[-1], (np.abs(sigma) ** 2).sum(axis=(-1, -2), keepdims=True)
    share = np.sqrt((purity - 1 / dim) / (own - 1 / dim))
    return share * sigma + (1 - share) * np.eye(dim) / dim


@pytest.mark.parametrize("purity", [None, 0.3, 0.95])
@pytest.mark.parametrize(("dims", "terms"), [((2, 2), 4), ((3, 2), 13), ((2, 17, 2), 70)])
def test_the_kernel_against_its_twin(dims, terms, purity):
    sampler = fp.Sampler(dims, purity, ensemble=fp.Separable(terms), rng=5)
    drawn = probes.rotation_reflectors(sampler.plan.key, np.array(dims * terms))
    factors = []
    for part, size in enumerate(dims):
        v = drawn[part :: len(dims), :size]
        factors.append(np.eye(size)[-1] - v * v[:, -1:])
    assert_close(sampler[0], mixture(fp.random_spectra(terms, purity, rng=5), factors, purity))


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("purity", [None, 0.27])
def test_the_law(purity, real, rng):
    weights = rng.dirichlet(np.ones(8), 40_000)
    if purity:  # Uniform on the sphere, where that lies in the simplex.
        directions = rng.normal(size=(1_500_000, 8))
        directions -= directions.mean(axis=1, keepdims=True)
        radius = math.sqrt(purity - 1 / 8) / np.linalg.norm(directions, axis=1, keepdims=True)
        weights = 1 / 8 + radius * directions
        weights = weights[weights.min(axis=1) > 0][:40_000]
    assert len(weights) > 10_000
    kets = rng.normal(size=(2, len(weights), 8, 2, 2)) @ [1, 0 if real else 1j]
    expected = mixture(weights, kets / np.linalg.norm(kets, axis=-1, keepdims=True), purity)
    found = fp.random_states((2, 2), purity, 100_000, ensemble="separable", real=real, rng=1)

    def features(rho):
        entries = [rho[:, 0, 0].real, rho[:, 3, 3].real, rho[:, 1, 2].real, np.abs(rho[:, 0, 1])]
        return np.column_stack([np.linalg.eigvalsh(rho), *entries])

    assert_same_law(features(found), features(expected))


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("dims", [(2, 2), (3, 3), (2, 3, 2), (2, 2, 2, 2), (1, 3)])
def test_states_are_ppt_across_every_cut_at_the_exact_purity(dims, real):
    dim, parts = math.prod(dims), len(dims)
    purity = np.r_[np.linspace(1 / dim, 1, 500), 1 / dim + 1e-12, 1 - 1e-12]
    for ensemble in "separable", fp.Separable(dim):
        rho = fp.random_states(dims, purity, ensemble=ensemble, real=real, rng=1)
        assert np.array_equal(rho, dagger(rho))
        assert_close(rho[0], np.eye(dim) / dim, 0)
        assert_close(np.einsum("nii->n", rho), 1, 1e-13)
        assert_close((np.abs(rho) ** 2).sum(axis=(1, 2)), purity, 1e-13)
        assert fp.measures.is_ppt(rho, dims, subsystem="every").all()
        for flips in itertools.product([0, 1], repeat=parts):
            rows = [1 + k + parts * flip for k, flip in enumerate(flips)]
            columns = [1 + k + parts * (1 - flip) for k, flip in enumerate(flips)]
            transposed = rho.reshape(-1, *dims, *dims).transpose(0, *rows, *columns)
            assert np.linalg.eigvalsh(transposed.reshape(rho.shape)).min() > -1e-14


def test_uniform_purities():
    sampler = fp.Sampler((3, 3), fp.Uniform(1 / 9, 1), ensemble="separable", rng=1)
    assert_follows(fp.measures.purity(sampler[:50_000]), stats.uniform(1 / 9, 8 / 9).cdf)


def test_it_works_wherever_a_sampler_does(run):
    sampler = fp.Sampler((2, 3), 0.6, ensemble=fp.Separable(7), rng=1)
    states = sampler[:999]
    assert np.array_equal(pickle.loads(pickle.dumps(sampler))[990:999], states[990:])
    require("dask.array")
    assert np.array_equal(sampler.to_dask(999, 100).compute(), states)
    fp.jit.fill_states(sampler.plan, 5, out := np.empty((9, 6, 6), complex))
    assert np.array_equal(out, states[5:14])
    assert_close(fp.estimate("entropy", sampler, 999).mean, fp.measures.entropy(states).mean())
    assert fp.sweep("is_ppt", (3, 3), [0.9], 999, ensemble="separable")["is_ppt"].mean == 1
    run("sample --dim 2x3 --purity 0.6 --ensemble separable --terms 7 --size 999 --seed 1 -o x.h5")
    stored, record = fp.load("x.h5")
    assert np.array_equal(stored, states)
    assert fp.Sampler.from_recipe(record) == sampler
    assert sampler != fp.Sampler((3, 2), 0.6, ensemble=fp.Separable(7), rng=1)


FREE = fp.Sampler((2, 2), ensemble="separable")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: fp.Sampler(9, ensemble="separable"), "two or more subsystems"),
        (lambda: fp.Sampler((2, 2), fp.Between(0.5, 0.6), ensemble="separable"), "Uniform"),
        (lambda: fp.Sampler((2, 2), rank=2, ensemble="separable"), "rank"),
        (lambda: fp.Sampler((2, 2), 0.2, ensemble="separable"), "purity"),
        (lambda: fp.Sampler((2, 2), ensemble=fp.Separable(3)), "terms"),
        (lambda: fp.Sampler((2, 129), ensemble="separable"), "up to dimension 256"),
        (lambda: fp.random_spectra((2, 2), ensemble="separable"), "eigvalsh"),
        (lambda: fp.purity_distribution((2, 2), "separable"), "not supported"),
        (lambda: fp.eigenvalue_logpdf([0.25] * 4, "separable"), "not supported"),
        (lambda: fp.save("x.npy", FREE, 5, kind="spectra"), "eigvalsh"),
        (lambda: fp.jit.fill_spectra(FREE.plan, 0, np.empty((1, 4))), "fill_states"),
    ],
)
def test_refusals(call, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=cause):
        call()
    assert not list(tmp_path.iterdir())
