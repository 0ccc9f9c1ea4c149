"""Evenly spread purities, and pure states as vectors."""

import numpy as np
import pytest
from scipy import stats

import fastpurity as fp
import oracles
from checks import assert_close, assert_follows, assert_mean, assert_same_law, purities

pytestmark = pytest.mark.portable


@pytest.mark.parametrize(
    ("dim", "law"),
    [
        (2, {}),
        (4, {}),
        (9, {"rank": 5}),
        (4, {"ensemble": "hs"}),
        (8, {"ensemble": "hs"}),
        (3, {"ensemble": "bures"}),
    ],
)
def test_purities_are_uniform(dim, law):
    found = purities(fp.random_spectra(dim, fp.Uniform(0.5, 0.9), 20_000, **law, rng=1))
    assert 0.5 - 1e-13 < found.min() < found.max() < 0.9 + 1e-13
    assert_follows(found, stats.uniform(0.5, 0.4).cdf)


def test_each_state_is_the_one_of_its_own_purity():
    states = fp.random_states(4, fp.Uniform(0.3, 1), 1000, rng=1)
    assert_close(states, fp.random_states(4, fp.measures.purity(states), rng=1), 1e-9)
    assert np.array_equal(
        fp.random_states(4, fp.Uniform(0.6, 0.6), rng=1), fp.random_states(4, 0.6, rng=1)
    )
    assert fp.Sampler(4, fp.Uniform(0.3, 1), rng=1) != fp.Sampler(4, fp.Between(0.3, 1), rng=1)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("dim", [2, 3, 4, 64])
def test_kets_are_haar(dim, real, rng):
    kets, half = fp.random_kets(dim, 30_000, real=real, rng=1), 0.5 if real else 1
    assert_close(np.linalg.norm(kets, axis=1), 1, 1e-14)
    direction = oracles.gaussian(rng, dim, real)
    for overlaps in kets[:, 0], kets[:, -1], kets @ direction / np.linalg.norm(direction):
        assert_follows(np.abs(overlaps) ** 2, stats.beta(half, half * (dim - 1)).cdf)
    theirs = oracles.gaussian(rng, kets.shape, real)
    theirs /= np.linalg.norm(theirs, axis=1, keepdims=True)
    assert_same_law(kets[:, :2].copy().view(float), theirs[:, :2].copy().view(float))
    assert_mean((kets[1:, 0] * kets[:-1, 0].conj()).real, 0)


def test_kets_keep_the_seed_contract():
    whole = fp.random_kets((2, 3), 100_003, rng=1)
    assert np.array_equal(whole[:5], fp.random_kets(6, 5, rng=1))
    assert np.array_equal(whole, fp.random_kets(6, out=np.empty_like(whole), rng=1, workers=1))
    assert_close(np.linalg.norm(fp.random_kets(4096)), 1, 1e-14)
