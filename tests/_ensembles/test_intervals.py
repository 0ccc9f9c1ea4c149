"""Sampling within a band of purities."""

import numpy as np
import pytest

import fastpurity as fp
import oracles
from checks import assert_follows, assert_same_law, assert_spectra, features, purities
from fastpurity._engine import plans
from fastpurity._ensembles.induced import Wishart
from fastpurity._tables import piecewise
from fastpurity._tables.intervals import interval_table
from fastpurity_kernels.pipeline.plan import BY_CHAIN
from fastpurity_kernels.tables.packing import unpack

pytestmark = pytest.mark.portable


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("dim", "ancilla", "low", "high"),
    [
        (2, None, 0.5, 0.7),
        (4, None, 0.25, 1),
        (8, None, 0.3, 0.4),
        (4, 4, 0.4, 0.6),
        (3, 6, 0.5, 0.7),
        (6, 6, 0.3, 0.4),
        (2, 2000, 0.5, 0.5005),
        (3, 1100, 0.3341, 0.335),
    ],
)
def test_against_rejection(dim, ancilla, low, high, rng):
    if ancilla:
        pool, ensemble = (
            oracles.wishart_spectra(rng, dim, ancilla, 60_000 if ancilla < 99 else 6000),
            fp.Induced(ancilla),
        )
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


@pytest.mark.parametrize(
    ("dim", "ancilla", "low", "high"),
    [(2, 2, 0.6, 0.95), (3, 3, 0.4, 0.7), (3, 4, 1 / 3, 0.5), (4, 5, 0.55, 1), (9, 10, 0.18, 0.2)],
)
def test_real_states_against_rejection(dim, ancilla, low, high, rng):
    pool = oracles.wishart_spectra(rng, dim, ancilla, 60_000, real=True)
    kept = pool[(low <= purities(pool)) & (purities(pool) <= high)]
    law = {"ensemble": fp.Induced(ancilla), "real": True, "rng": 1}
    found = fp.random_spectra(dim, fp.Between(low, high), 10_000, **law)
    assert_same_law(purities(found), purities(kept))
    assert_same_law(features(found), features(kept))


@pytest.mark.parametrize(
    ("dim", "ancilla", "low", "high"),
    [(3, 5, 0.9, 1), (4, 4, 0.25, 0.26), (4, 9, 0.6, 0.61), (4, 4, 0.99, 0.999), (4, 4, 0.25, 1)],
)
def test_the_chain_spreads_purities_as_the_exact_tables_do(dim, ancilla, low, high, monkeypatch):
    exact = fp.purity_distribution(dim, fp.Induced(ancilla))
    monkeypatch.setattr(Wishart, "purity_in_interval", lambda *_: None)
    monkeypatch.setattr(plans, "_remembered_job", plans._new_job)
    sampler = fp.Sampler(dim, fp.Between(low, high), ensemble=fp.Induced(ancilla), rng=1)
    assert sampler.plan.purity_source == BY_CHAIN
    assert_follows(purities(sampler.spectra(0, 50_000)), conditional_cdf(exact, low, high))


@pytest.mark.parametrize(
    "law", [{"ensemble": "hs", "real": True}, {"ensemble": "bures"}, {"ensemble": "hs"}]
)
@pytest.mark.parametrize("dim", [3, 7, 24])
def test_the_chain_stays_within_any_band(dim, law):
    low = 1 / dim
    for ends in (low, low + 1e-14), (low, 1), (0.5, 0.5 + 1e-15), (0.9, 1), (1 - 4e-15, 1):
        spectra = fp.random_spectra(dim, fp.Between(*ends), 32, **law, rng=1)
        assert_spectra(spectra)
        assert (
            ends[0] - 1e-13 < purities(spectra).min() <= purities(spectra).max() < ends[1] + 1e-13
        )


def test_a_band_within_the_ball_follows_the_power_of_its_radius():
    sampler = fp.Sampler(100, fp.Between(0.01, 1 / 99), ensemble="hs", rng=1)
    shares = (purities(sampler.spectra(0, 3000)) - 0.01) * 9900
    assert sampler.exact
    assert_follows(shares, lambda x: x ** (9999 / 2))


RARE = [(64, 0.9, 0.99), (1024, 0.5, 0.6), (256, 1 / 256, 0.004), (8, 1 - 1e-9, 1)]


@pytest.mark.slow_after_first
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
    odds = piecewise.evaluate(unpack(interval_table(law._purity, low, high)), u / (1 - u))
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
