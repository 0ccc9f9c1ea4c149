"""Sampling within a band of purities."""

import numpy as np
import pytest

import fastpurity as fp
import oracles
from checks import assert_follows, assert_same_law, assert_spectra, features, purities
from fastpurity._tables import piecewise
from fastpurity._tables.bands import band_table

pytestmark = pytest.mark.portable


@pytest.mark.parametrize(
    ("dim", "ancilla", "low", "high"),
    [
        (2, None, 0.5, 0.7),
        (4, None, 0.25, 1),
        (8, None, 0.3, 0.4),
        (4, 4, 0.4, 0.6),
        (3, 6, 0.5, 0.7),
        (6, 6, 0.3, 0.4),
    ],
)
def test_against_rejection(dim, ancilla, low, high, rng):
    if ancilla:
        pool, ensemble = oracles.wishart_spectra(rng, dim, ancilla, 60_000), fp.Induced(ancilla)
    else:
        pool, ensemble = oracles.flat_spectra(rng, dim, 300_000), "flat"
    found = fp.random_spectra(dim, fp.Between(low, high), 20_000, ensemble=ensemble, rng=1)
    kept = pool[(low <= purities(pool)) & (purities(pool) <= high)]
    assert_same_law(features(found), features(kept))


def conditional_cdf(law, low, high):
    tail = law.logcdf if law.cdf(high) < 0.5 else law.logsf
    top = max(tail(low), tail(high))
    first, last = np.exp(tail([low, high]) - top)
    return lambda x: (np.exp(tail(x) - top) - first) / (last - first)


RARE = [(64, 0.9, 0.99), (1024, 0.5, 0.6), (256, 1 / 256, 0.004), (8, 1 - 1e-9, 1)]


@pytest.mark.parametrize(("dim", "low", "high"), RARE)
def test_rare_bands(dim, low, high):
    spectra = fp.random_spectra(dim, fp.Between(low, high), 5000, rng=2)
    assert_spectra(spectra)
    found = purities(spectra)
    assert low - 1e-13 <= found.min() <= found.max() <= high + 1e-13
    assert_follows(found, conditional_cdf(fp.purity_distribution(dim), low, high))


@pytest.mark.parametrize(("dim", "low", "high"), [*RARE[:3], (3, 0.4, 0.6), (4, 0.25, 1)])
def test_error_in_the_uniform_variable(dim, low, high, rng):
    law, u = fp.purity_distribution(dim), rng.random(20_000)
    odds = piecewise.evaluate(band_table(law._law, low, high), u / (1 - u))
    assert np.abs(conditional_cdf(law, low, high)((1 / dim + odds) / (1 + odds)) - u).max() < 1e-10


@pytest.mark.parametrize("dim", [2, 3, 64])
@pytest.mark.parametrize("low", [0, 0.5, 0.75, 1 - 2e-15])
def test_bands_a_few_doubles_wide(dim, low):
    low = max(low, 1 / dim)
    assert_spectra(fp.random_spectra(dim, fp.Between(low, low * (1 + 2e-15)), 100, rng=3), low)


def test_a_band_of_zero_width_is_a_fixed_purity():
    fixed = fp.random_states(4, 0.6, 9, rng=4)
    assert np.array_equal(fp.random_states(4, fp.Between(0.6, 0.6), 9, rng=4), fixed)


@pytest.mark.parametrize(
    ("low", "high", "words"),
    [(0.9, 0.5, "empty"), (0.5, 1.1, "high"), (np.nan, 1, "low"), (0, 1, "low")],
)
def test_bad_bands(low, high, words):
    with pytest.raises(ValueError, match=words):
        fp.Between(low, high)
