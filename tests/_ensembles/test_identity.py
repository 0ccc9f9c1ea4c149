"""Every route to every law against the exact identity. slow/survey_chain.py draws millions."""

import numpy as np
import pytest

import fastpurity as fp
import identity
import oracles
import probes
from checks import SIGMAS, assert_spectra

pytestmark = pytest.mark.portable

ENSEMBLES = {
    "flat": {},
    "hs": {"ensemble": "hs"},
    "real hs": {"ensemble": "hs", "real": True},
    "real square": {"ensemble": "square", "real": True},
    "induced": {"ensemble": fp.Induced(40)},
    "bures": {"ensemble": "bures"},
    "real bures": {"ensemble": "bures", "real": True},
}


def sampler_of(dim, purity, name):
    law = ENSEMBLES[name]
    square = {"ensemble": fp.Induced(dim)} if law.get("ensemble") == "square" else {}
    return fp.Sampler(dim, purity, **law | square, rng=1)


@pytest.mark.parametrize("real", [False, True])
def test_the_identity_holds_for_numpys_spectra_and_tells_a_nearby_law(real, rng):
    spectra, beta = oracles.wishart_spectra(rng, 6, 7, 100_000, real), 2 - real
    assert np.abs(identity.scores(spectra, (beta - 1, beta, 0))).max() < SIGMAS
    assert np.abs(identity.scores(spectra, (beta - 0.9, beta, 0))).max() > 3 * SIGMAS


def test_the_identity_for_bands_tells_how_purities_are_spread(rng):
    pool, band = oracles.wishart_spectra(rng, 4, 4, 100_000), fp.Between(0.45, 0.6)
    purities = (pool**2).sum(axis=1)
    kept = pool[(band.low < purities) & (purities < band.high)]
    assert np.abs(identity.scores(kept, (0, 2, 0), band)).max() < SIGMAS
    even = fp.random_spectra(4, fp.Uniform(band.low, band.high), 20_000, ensemble="hs", rng=1)
    assert np.abs(identity.scores(even, (0, 2, 0), band)[-2:]).max() > 3 * SIGMAS


@pytest.mark.parametrize("name", ENSEMBLES)
@pytest.mark.parametrize("dim", [3, 5, 8])
def test_over_the_whole_range(dim, name):
    low = 1 / dim
    fixed = low + 1e-9, 1.1 * low, 1.7 * low, 0.3 + low, 0.9, 1 - 1e-9
    for purity in None, *fixed, fp.Uniform(low, 1), fp.Between(1.6 * low, 0.7), fp.Between(0.9, 1):
        size = (20_000 if isinstance(purity, fp.Between) else 50_000) // dim
        assert identity.worst_score(sampler_of(dim, purity, name), size) < SIGMAS, purity


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("dim", "purity", "name", "size"),
    [
        (32, 0.075, "bures", 1500),
        (32, 0.5, "real bures", 1500),
        (32, 0.07, "hs", 2000),
        (64, 0.036, "hs", 600),
        (64, 0.0625, "real hs", 2000),
        (64, 0.5, "hs", 10_000),
        (64, fp.Between(0.5, 0.6), "hs", 300),
        (64, 0.5, "flat", 20_000),
        (256, 4 / 256, "hs", 300),
        (256, 1 / 255, "hs", 2000),
        (1024, 0.5, "hs", 400),
    ],
)
def test_large_ranks(dim, purity, name, size):
    sampler = sampler_of(dim, purity, name)
    spectra = sampler.spectra(0, size)
    assert_spectra(spectra, purity if isinstance(purity, float) else None)
    assert np.abs(identity.scores_of(sampler, spectra)).max() < SIGMAS


@pytest.mark.slow
def test_where_a_second_eigenvalue_competes_with_the_largest():
    """The chain of stream version 1 failed this."""
    assert identity.worst_score(fp.Sampler(9, 0.25, ensemble="hs", rng=1), 750_000) < SIGMAS


@pytest.mark.parametrize(
    ("purity", "length"), [(0.16, {"sweeps": 20}), (0.25, {"spike_sweeps": 1})]
)
def test_it_notices_a_chain_that_is_too_short(purity, length):
    sampler = fp.Sampler(16, purity, ensemble="hs", rng=1)
    spectra = probes.replanned_spectra(sampler, 5000, **length)
    assert np.abs(identity.scores_of(sampler, spectra)).max() > 2 * SIGMAS


@pytest.mark.parametrize(("ancilla", "beta"), [(6, 2), (7, 1), (30, 2)])
@pytest.mark.parametrize("purity", [0.25, 0.6, 0.99])
def test_the_spike_weight_against_one_from_eigenvalues(ancilla, beta, purity, rng):
    plan = fp.Sampler(6, purity, ensemble=fp.Induced(ancilla), real=beta == 1).plan
    gammas, possible = rng.gamma(2.0, size=(200, 9)), 0
    for row, found in zip(gammas, probes.spike_weights(plan, gammas, 1 - purity), strict=True):
        bidiagonal = np.diag(np.sqrt(row[::2])) + np.diag(np.sqrt(row[1::2]), -1)
        w = np.linalg.eigvalsh(bidiagonal @ bidiagonal.T) / row.sum()
        root = np.sqrt(max(1 - (1 + w @ w) * (1 - purity), 0))
        mass = (1 - purity) / (1 + root)
        if root == 0 or 1 - mass <= mass * w.max():
            assert found < -1e200
            continue
        expected = (beta * 5 * (ancilla - 1) / 2 - 1) * np.log(mass / (1 - purity)) - np.log(root)
        expected += plan.wall_power * np.log1p(-mass) + beta * np.log(1 - mass - mass * w).sum()
        assert found == pytest.approx(expected, abs=1e-9)
        possible += 1
    assert possible
