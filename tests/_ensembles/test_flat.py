"""The flat sampler's spectra: valid, and from the right law."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import fastpurity as fp
import oracles
from checks import (
    REFERENCE,
    assert_follows,
    assert_mean,
    assert_same_law,
    assert_spectra,
    features,
    purities,
)
from fastpurity._engine import plans
from fastpurity._ensembles import flat
from fastpurity._tables import levels

pytestmark = pytest.mark.portable


@pytest.mark.parametrize("dim", [1, 2, 3, 4, 5, 7, 8, 9, 33, 256, 1024])
def test_valid_at_and_around_every_break(dim):
    breaks = 1 / np.arange(1, dim + 1)
    ends = np.clip([1 / dim + 1e-15, 1 / dim + 1e-9, 1 - 1e-9, 1 - 1e-15], 1 / dim, 1)
    purity = np.concatenate([breaks, np.nextafter(breaks, 0), np.nextafter(breaks, 2), ends])
    size = (1 + 3000 // len(purity), len(purity))
    assert_spectra(fp.random_spectra(dim, purity, size, rng=1), purity)


@pytest.mark.parametrize("dim", [2, 3, 5, 49])
def test_the_ends_are_exact(dim):
    for purity in 1, np.nextafter(1, 0), np.nextafter(1, 2):
        assert (fp.random_spectra(dim, purity, 9) == np.eye(dim)[0]).all()
    for purity in 1 / dim, np.nextafter(1 / dim, 0), np.nextafter(1 / dim, 1):
        assert (fp.random_states(dim, purity, 9) == np.eye(dim) / dim).all()


@pytest.mark.parametrize("row", REFERENCE["conditional_means"]["values"], ids=str)
def test_conditional_means(row):
    spectra = fp.random_spectra(row["N"], float(row["purity"]), 400_000, ensemble=row["law"], rng=2)
    assert_mean(spectra[:, 0], float(row["mean_lambda_max"]))
    assert_mean(spectra[:, -1], float(row["mean_lambda_min"]))
    assert_mean((spectra**3).sum(axis=1), float(row["mean_tr_rho3"]))


@pytest.mark.parametrize(
    ("dim", "purity"), [(3, 0.4), (3, 0.8), (4, 0.45), (4, 0.6), (6, 0.3), (8, 0.2), (16, 0.09)]
)
def test_against_rejection_from_the_sphere(dim, purity, rng):
    expected = oracles.on_sphere(rng.normal(size=(300_000, dim)), purity)
    assert_same_law(features(fp.random_spectra(dim, purity, 100_000, rng=3)), features(expected))


def check_resampling(dim, size, rng):
    purity = purities(oracles.flat_spectra(rng, dim, size))
    found = fp.random_spectra(dim, purity, rng=4)
    assert_same_law(features(found), features(oracles.flat_spectra(rng, dim, size)))
    # The scaled spacings of a flat spectrum are flat again, so each tests one level.
    spacings = -np.diff(found, append=0) * np.arange(1, dim + 1)
    assert_mean(spacings[:, :: 1 + dim // 20], 1 / dim)


@pytest.mark.parametrize("dim", [3, 4, 8, 16, 64, 256, 1024])
def test_resampling_gives_dirichlet_spectra_back(dim, rng):
    check_resampling(dim, min(200_000, 8_000_000 // dim), rng)


@pytest.mark.parametrize(("dim", "level"), [(4, 2), (4, 3), (8, 5)])
def test_resampling_notices_a_level_biased_by_3_percent(dim, level, rng, monkeypatch):
    def biased(true):
        factor = 1.03 if true.k == level else 1
        return SimpleNamespace(k=true.k, drop=lambda odds: factor * true.drop(odds))

    biased_levels = [biased(true) for true in levels.level_functions(dim - 1)]
    monkeypatch.setattr(levels, "level_functions", lambda _: biased_levels)
    monkeypatch.setattr(flat, "level_tables", levels.level_tables.build)
    monkeypatch.setattr(plans, "_remembered_job", plans._new_job)
    with pytest.raises(AssertionError, match=r"sigma off|differ"):
        check_resampling(dim, 200_000, rng)


@pytest.mark.parametrize("dim", [2, 5, 64])
def test_unconstrained(dim, rng):
    found = fp.random_spectra(dim, None, 50_000, rng=5)
    assert_spectra(found)
    assert_same_law(features(found), features(oracles.flat_spectra(rng, dim, 50_000)))


@pytest.mark.parametrize("dim", [3, 4, 16, 256])
@pytest.mark.parametrize("purity", [1 - 1e-12, 1 - 2e-15])
def test_small_eigenvalues_near_purity_1(dim, purity, rng):
    small = fp.random_spectra(dim, purity, 20_000, rng=6)[:, 1:]
    mass = small.sum(axis=1)
    assert np.abs((2 * mass - mass**2 - purities(small)) / (1 - purity) - 1).max() < 1e-13
    expected = oracles.flat_spectra(rng, dim - 1, 20_000)
    assert_same_law(features(small / mass[:, None]), features(expected))


@pytest.mark.parametrize("dim", [4, 16, 256])
def test_deviations_near_the_centre(dim, rng):
    excess = 2.0**-46 / dim
    deviations = fp.random_spectra(dim, 1 / dim + excess, 20_000, rng=7) - 1 / dim
    # Doubles near 1/dim hold a deviation of 1e-7 / dim to about 1e-9.
    assert np.abs(purities(deviations) / excess - 1).max() < 1e-8
    expected = oracles.on_sphere(rng.normal(size=(20_000, dim)), 1 / dim + excess) - 1 / dim
    assert_same_law(deviations[:, [0, 1, -1]], expected[:, [0, 1, -1]])


def test_qutrit_angle_is_uniform():
    first, second, third = fp.random_spectra(3, 0.7, 100_000, rng=8).T
    angle = np.arctan2((first - second) / np.sqrt(2), (first + second - 2 * third) / np.sqrt(6))
    least = np.arccos(1 / np.sqrt(6 * (0.7 - 1 / 3)))
    assert_follows(angle, stats.uniform(least, np.pi / 3 - least).cdf)


@pytest.mark.parametrize("purity", [None, 0.5, fp.Between(0.4, 0.6)])
def test_rank_pads_a_smaller_spectrum(purity):
    padded = fp.random_spectra(7, purity, 100, rank=3, rng=9)
    assert np.array_equal(
        padded, np.pad(fp.random_spectra(3, purity, 100, rng=9), [(0, 0), (0, 4)])
    )
