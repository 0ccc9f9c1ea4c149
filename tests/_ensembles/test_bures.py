"""Real, low-rank and fixed-purity Bures states, against NumPy, Qiskit and their densities."""

import numpy as np
import pytest
from scipy import stats

import fastpurity as fp
import identity
import oracles
from checks import (
    SIGMAS,
    assert_close,
    assert_follows,
    assert_same_law,
    assert_spectra,
    assert_states,
    features,
    purities,
)
from hosts import quantum_info

pytestmark = pytest.mark.portable
FIELDS = pytest.mark.parametrize("real", [False, True])


def ours(dim, purity, size, **law):
    return fp.random_spectra(dim, purity, size, ensemble="bures", rng=1, **law)


@FIELDS
@pytest.mark.parametrize(
    ("dim", "rank", "size"), [(2, 2, 9999), (5, 5, 9999), (5, 2, 9999), (130, 3, 300)]
)
def test_against_scipys_unitaries(dim, rank, size, real, rng):
    law = {"dim": dim, "size": size, "rank": rank, "real": real, "ensemble": "bures", "rng": 1}
    found, expected = fp.random_spectra(**law), oracles.bures_spectra(rng, dim, size, real, rank)
    assert not found[:, rank:].any()
    assert_same_law(np.cbrt(found[:, :rank]), np.cbrt(expected[:, :rank]))
    assert_states(fp.random_states(**law | {"size": 3}), found[:3])


def test_large_real_states_obey_the_identity():
    assert identity.worst_score(fp.Sampler(129, ensemble="bures", real=True, rng=1), 400) < SIGMAS


def test_low_rank_is_qiskits(rng):
    theirs = [quantum_info.random_density_matrix(4, 2, "Bures", rng).data for _ in range(4000)]
    found = fp.random_states(4, None, 20_000, ensemble="bures", rank=2, rng=1)
    for statistic in lambda rho: np.linalg.eigvalsh(rho)[:, -1], lambda rho: rho[:, 0, 0].real:
        assert_same_law(statistic(found), statistic(np.array(theirs)))


def test_one_plus_an_orthogonal_matrix_is_another_law(rng):
    """That is how QETLAB draws its real Bures states."""
    factors = (np.eye(4) + stats.ortho_group.rvs(4, 5000, rng)) @ rng.normal(size=(5000, 4, 4))
    singular = np.linalg.eigvalsh(oracles.gram_states(factors))[:, 0] < 1e-14
    assert singular.mean() > 0.45 > 0.01 > (ours(4, None, 5000, real=True)[:, -1] < 1e-14).mean()


@FIELDS
@pytest.mark.parametrize(
    ("dim", "size"), [(2, 20_000), (3, 20_000), (4, 20_000), (8, 5000), (32, 500)]
)
def test_resampling_gives_the_free_law_back(dim, size, real, rng):
    purity = purities(oracles.bures_spectra(rng, dim, size, real))
    found, free = ours(dim, purity, None, real=real), oracles.bures_spectra(rng, dim, size, real)
    assert_spectra(found, purity)
    assert_same_law(features(found.clip(1e-15)), features(free.clip(1e-15)))


@FIELDS
@pytest.mark.parametrize("dim", [1, 2, 3, 9, 32])
def test_valid_at_every_kind_of_purity(dim, real):
    purity = np.clip([0, 1 / dim + 1e-15, 1 / dim + 1e-9, 0.5, 1 - 1e-9, 1 - 1e-15, 1], 1 / dim, 1)
    assert_spectra(ours(dim, purity, (9, 7), real=real), purity)


def test_rank_2_has_one_spectrum_at_a_purity():
    assert_close(ours(5, 0.82, 3, rank=2), [0.9, 0.1, 0, 0, 0])


@FIELDS
@pytest.mark.parametrize(
    ("dim", "low", "high"), [(2, 0.6, 0.9), (3, 0.4, 0.5), (4, 0.6, 1), (6, 0.3, 0.5)]
)
def test_bands_against_rejection(dim, low, high, real, rng):
    pool = oracles.bures_spectra(rng, dim, 40_000, real)
    kept = pool[(low <= purities(pool)) & (purities(pool) <= high)]
    found = ours(dim, fp.Between(low, high), 10_000, real=real)
    assert_same_law(purities(found), purities(kept))
    assert_same_law(np.cbrt(found), np.cbrt(kept))


@FIELDS
def test_the_density_integrates_to_1_and_is_the_samplers(real):
    def density(spectrum):
        return np.exp(fp.eigenvalue_logpdf(spectrum, "bures", real=real))

    # On the sphere of the roots of the eigenvalues, the poles cancel.
    angles = np.linspace(0, np.pi / 4, 20_001)
    middles = (angles[1:] + angles[:-1]) / 2
    pairs = np.column_stack([np.cos(middles), np.sin(middles)]) ** 2
    cdf = np.append(0, np.cumsum(2 * density(pairs) * np.sin(2 * middles) * np.diff(angles)))
    assert_close(cdf[-1], 1, 1e-8)
    drawn = np.arcsin(np.sqrt(ours(2, None, 50_000, real=real)[:, 1]))
    assert_follows(drawn, lambda x: np.interp(x, angles, cdf))

    a, b = np.meshgrid(*[(np.arange(700) + 0.5) * np.pi / 1400] * 2)
    roots = np.stack([np.cos(a), np.sin(a) * np.cos(b), np.sin(a) * np.sin(b)], axis=-1)
    assert_close(
        (density(roots**2) * 4 * roots.prod(axis=-1) * np.sin(a)).mean() * np.pi**2 / 4, 1, 1e-4
    )
