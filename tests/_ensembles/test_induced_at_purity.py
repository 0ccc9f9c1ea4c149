"""Induced spectra at a fixed purity: the exact routes, and the Markov chain."""

import numpy as np
import pytest
from scipy.optimize import minimize

import fastpurity as fp
import oracles
import probes
from checks import SIGMAS, assert_mean, assert_same_law, assert_spectra, features, purities

pytestmark = pytest.mark.portable


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("more", [0, 1, 900])
@pytest.mark.parametrize("dim", [1, 2, 3, 4, 6, 7, 32, 64])
def test_valid_at_every_kind_of_purity(dim, more, real):
    breaks = 1 / np.arange(1, dim + 1)[-8:]
    ends = np.clip([1 / dim + 1e-15, 1 / dim + 1e-9, 0.5, 1 - 1e-9, 1 - 1e-15, 1], 1 / dim, 1)
    purity = np.concatenate([breaks, np.nextafter(breaks, 0), np.nextafter(breaks, 2), ends])
    size = (1 + 100 // dim, len(purity))
    found = fp.random_spectra(dim, purity, size, ensemble=fp.Induced(dim + more), real=real, rng=1)
    assert_spectra(found, purity)


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("dim", "ancilla", "real", "size"),
    [
        (3, 3, False, 100_000),
        (4, 4, False, 100_000),
        (5, 5, False, 30_000),
        (6, 6, False, 20_000),
        (4, 5, True, 100_000),
        (6, 7, True, 20_000),
        (3, 3, True, 30_000),
        (4, 9, False, 30_000),
        (8, 8, False, 10_000),
        (8, 8, True, 10_000),
        (5, 300, False, 5000),
        (16, 16, False, 4000),
        (32, 32, False, 1000),
        (64, 64, False, 300),
    ],
)
def test_resampling_gives_wishart_spectra_back(dim, ancilla, real, size, rng):
    purity = purities(oracles.wishart_spectra(rng, dim, ancilla, size, real))
    found = fp.random_spectra(dim, purity, ensemble=fp.Induced(ancilla), real=real, rng=2)
    assert_same_law(
        features(found), features(oracles.wishart_spectra(rng, dim, ancilla, size, real))
    )


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(("dim", "purity"), [(4, 0.3), (4, 0.5), (6, 0.25), (12, 1 / 11)])
def test_against_gaussian_matrices_on_the_sphere(dim, purity, real, rng):
    expected = oracles.on_sphere(
        oracles.gaussian_eigenvalues(rng, dim, 200_000 // dim, real), purity
    )
    found = fp.random_spectra(dim, purity, 20_000, ensemble="hs", real=real, rng=3)
    assert_same_law(features(found), features(expected))


@pytest.mark.parametrize(
    ("dim", "ancilla", "real"),
    [
        (5, 5, False),
        (6, 7, True),
        (8, 8, False),
        (16, 16, False),
        (32, 32, False),
        (8, 60, True),
        (100, 101, True),
    ],
)
@pytest.mark.parametrize("purity", [0.6, 0.99, 1 - 1e-12])
def test_against_the_corner_weights(dim, ancilla, real, purity, rng):
    def scaled_features(spectra):
        rest = spectra[:, 1:] / (1 - purity)
        return features(rest / rest.sum(axis=1, keepdims=True))

    size = 32_000 // dim
    proposals, weights = oracles.corner_spectra(rng, dim, ancilla, purity, size, real)
    values = scaled_features(proposals)
    expected = weights @ values
    found = fp.random_spectra(dim, purity, size, ensemble=fp.Induced(ancilla), real=real, rng=4)
    found = scaled_features(found)
    error = np.sqrt(weights**2 @ (values - expected) ** 2 + found.var(axis=0) / size)
    assert (np.abs(found.mean(axis=0) - expected) < SIGMAS * error).all()


@pytest.mark.parametrize("purity", [0.52, 0.6])
def test_the_chain_reaches_the_pole_of_real_square_matrices(purity):
    """The density goes as 1/√λ, so λ < 1e-8 is not rare. The oracle integrates over the angle."""
    radius, t = np.sqrt(purity - 1 / 3), (np.arange(1e6) + 0.5) / 1e6
    least = np.arccos(1 / (np.sqrt(6) * radius))
    angle = least + (np.pi / 3 - least) * t**2
    a, b, c = 1 / 3 - np.sqrt(2 / 3) * radius * np.cos(angle + np.c_[[2, 4, 0]] * np.pi / 3)
    weights = t * (a - b) * (a - c) * (b - c) / np.sqrt(a * b * c)
    limits = np.array([1e-2, 1e-4, 1e-6, 1e-8])
    found = fp.random_spectra(3, purity, 400_000, ensemble=fp.Induced(3), real=True, rng=6)
    assert_mean(found[:, -1:] < limits, weights @ (c[:, None] < limits) / weights.sum())


@pytest.mark.parametrize("beta", [1, 2])
@pytest.mark.parametrize("dim", [3, 4, 5, 6])
def test_the_rejection_bound_is_never_exceeded(dim, beta, rng):
    rests = oracles.descending(rng.dirichlet(np.full(dim - 1, 0.6), 20_000))
    for purity in np.append(np.linspace(1 / (dim - 1), 0.7, 9), [0.9, 0.999, 1 - 1e-12]):

        def negative_margin(roots, purity=purity):
            rest = oracles.descending(roots**2 / (roots**2).sum())
            return -probes.corner_margins(rest[None], beta, purity)[0]

        start = np.sqrt(rests[probes.corner_margins(rests, beta, purity).argmax()])
        assert minimize(negative_margin, start, method="Nelder-Mead").fun > -1e-12


@pytest.mark.parametrize(
    ("dim", "purity", "ensemble", "exact"),
    [
        (64, 0.5, "flat", True),
        (64, None, "hs", True),
        (6, 0.9, "hs", True),
        (7, 0.9, "hs", False),
        (7, 1 / 6, "hs", True),
        (7, 1, "hs", True),
        (7, fp.Between(0.15, 0.3), "hs", False),
        (6, fp.Between(0.3, 0.4), "hs", True),
        (6, fp.Between(0.5, 0.6), "hs", False),
        (40, fp.Between(0.0251, 0.0255), "hs", True),
        (6, fp.Uniform(0.2, 1), "hs", True),
        (7, fp.Uniform(0.2, 1), "hs", False),
        (1024, 1 / 1023, "hs", True),
        (1024, 0.5, "hs", False),
        (2, 0.7, "bures", True),
        (2, fp.Between(0.7, 0.8), "bures", True),
        (3, 0.7, "bures", False),
        (3, 1 / 3, "bures", True),
        (4, 0.5, fp.Induced(5), False),
        (2, 0.7, fp.Induced(5), True),
    ],
)
def test_exact_says_which_route_applies(dim, purity, ensemble, exact):
    assert fp.Sampler(dim, purity, ensemble=ensemble).exact is exact
