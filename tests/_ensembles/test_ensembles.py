"""Unconstrained induced, Hilbert-Schmidt and Bures states, against NumPy and published values."""

import numpy as np
import pytest
from scipy import stats

import fastpurity as fp
import oracles
import probes
from checks import assert_mean, assert_same_law, assert_spectra, assert_states, features, purities

pytestmark = pytest.mark.portable


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(("dim", "ancilla"), [(2, 2), (3, 3), (4, 9), (6, 3), (16, 16), (3, 200)])
def test_against_wishart_matrices(dim, ancilla, real, rng):
    found = fp.random_spectra(dim, None, 50_000, ensemble=fp.Induced(ancilla), real=real, rng=1)
    expected, rank = oracles.wishart_spectra(rng, dim, ancilla, 10_000, real), min(dim, ancilla)
    assert_spectra(found)
    assert not found[:, rank:].any()
    assert_same_law(features(found[:, :rank]), features(expected[:, :rank]))


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(("dim", "ancilla", "rank"), [(33, 33, 33), (40, 3, 40), (5, 30, 3)])
def test_the_tridiagonal_model_against_wishart_matrices(dim, ancilla, rank, real, rng):
    law, kept = {"ensemble": fp.Induced(ancilla), "rank": rank, "real": real}, min(rank, ancilla)
    found = fp.random_spectra(dim, None, 20_000, **law, rng=9)
    expected = oracles.wishart_spectra(rng, rank, ancilla, 4000, real)
    assert_same_law(features(found[:, :kept]), features(expected[:, :kept]))


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(("dim", "ancilla"), [(2, 1), (2, 2), (4, 4), (5, 2), (3, 40), (18, 18)])
def test_entries_against_wishart_matrices(dim, ancilla, real, rng):
    """These states are drawn whole, so no rotation vouches for their eigenvectors."""

    def entries(rho):
        loop = rho[:, 0, 1] * rho[:, 1, -1] * rho[:, -1, 0]
        picked = rho[:, 0, 0], rho[:, -1, -1], rho[:, 1, 0], rho[:, -1, -2], loop
        return np.column_stack([*np.real(picked), *([] if real else np.imag(picked[2:4]))])

    law = {"dim": dim, "size": 40_000, "ensemble": fp.Induced(ancilla), "real": real, "rng": 10}
    expected = oracles.gram_states(oracles.gaussian(rng, (20_000, dim, ancilla), real))
    assert_same_law(entries(fp.random_states(**law)), entries(expected))
    law["size"] = 100
    assert_states(fp.random_states(**law), fp.random_spectra(**law))


@pytest.mark.parametrize(("dim", "columns"), [(2, 2), (5, 9), (5, 2)])
def test_the_triangular_product_matches_numpy(dim, columns):
    factor, state = probes.bartlett_state(np.ones(4, np.uint64), dim, columns)
    expected = oracles.gram_states(np.tril(factor)[None, :, :columns])[0]
    assert np.abs(state - expected).max() < 1e-15


@pytest.mark.parametrize("dim", [2, 3, 8])
def test_bures_against_scipy_unitaries(dim, rng):
    u = stats.unitary_group.rvs(dim, 10_000, rng)
    expected = np.linalg.eigvalsh(
        oracles.gram_states((np.eye(dim) + u) @ oracles.gaussian(rng, u.shape))
    )
    found = fp.random_spectra(dim, None, 50_000, ensemble="bures", rng=2)
    assert_same_law(np.cbrt(found), np.cbrt(expected[:, ::-1]))


@pytest.mark.parametrize("ensemble", ["hs", "bures"])
@pytest.mark.parametrize("dim", [1, 2, 7, 32, 33, 128, 300])
def test_valid_states(dim, ensemble):
    law = {"dim": dim, "size": 2, "ensemble": ensemble, "rng": 3}
    assert_spectra(fp.random_spectra(**law))
    assert_states(fp.random_states(**law), fp.random_spectra(**law))


# Shares from the literature on separability. 27/1000 is a conjecture, and 0.0733 is numerical.
@pytest.mark.parametrize(
    ("dims", "law", "share", "rounding"),
    [
        ((2, 2), {"ensemble": "hs"}, 8 / 33, 0),
        ((2, 2), {"ensemble": "hs", "real": True}, 29 / 64, 0),
        ((2, 2), {"ensemble": fp.Induced(5)}, 61 / 143, 0),
        ((2, 2), {"ensemble": fp.Induced(5), "rank": 3}, 4 / 33, 0),
        ((2, 3), {"ensemble": "hs"}, 27 / 1000, 0),
        ((2, 2), {"ensemble": "bures"}, 0.0733, 5e-5),
    ],
)
def test_published_ppt_shares_to_4_sigma(dims, law, share, rounding):
    sampler = fp.Sampler(dims, **law, rng=4)
    found = fp.estimate(lambda rho: fp.measures.is_ppt(rho, dims), sampler, 1e6)
    assert abs(found.mean - share) < 4 * found.stderr + rounding


@pytest.mark.parametrize(("dim", "size"), [(2, 1e6), (4, 1e6), (8, 1e6), (129, 100)])
def test_bures_mean_purity_to_4_sigma(dim, size):
    found = purities(fp.random_spectra(dim, None, size, ensemble="bures", rng=5))
    assert_mean(found, (5 * dim**2 + 1) / (2 * dim * (dim**2 + 2)), sigmas=4)


@pytest.mark.parametrize(("dim", "ancilla"), [(2, 2), (4, 4), (3, 10)])
def test_page_entropy_to_4_sigma(dim, ancilla):
    sampler = fp.Sampler(dim, ensemble=fp.Induced(ancilla), rng=6)
    found = fp.estimate(lambda rho: fp.measures.entropy(rho, np.e), sampler, 1e6)
    page = (1 / np.arange(ancilla + 1, dim * ancilla + 1)).sum() - (dim - 1) / (2 * ancilla)
    assert abs(found.mean - page) < 4 * found.stderr


def test_mean_purity_in_a_large_dimension():
    assert_mean(
        purities(fp.random_spectra(1024, None, 64, ensemble="hs", rng=7)), 2048 / (1024**2 + 1)
    )


@pytest.mark.parametrize("real", [False, True])
def test_what_rank_means(real):
    def draw(dim, **law):
        return fp.random_spectra(dim, None, 9, **law, real=real, rng=8)

    assert np.array_equal(draw(5, ensemble="hs", rank=2), draw(5, ensemble=fp.Induced(2)))
    assert np.array_equal(draw(5, ensemble="hs", rank=5), draw(5, ensemble=fp.Induced(5 + real)))
    assert np.array_equal(
        draw(50, ensemble=fp.Induced(99), rank=40)[:, :40], draw(40, ensemble=fp.Induced(99))
    )
