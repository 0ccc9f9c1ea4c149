"""The induced ensembles' distributions of the purity, and joint densities of the eigenvalues."""

import math

import numpy as np
import pytest
from scipy import special, stats

import fastpurity as fp
import oracles
from checks import REFERENCE, assert_follows, purities
from fastpurity._tables import induced_fourier

pytestmark = pytest.mark.portable


@pytest.mark.parametrize(
    "row", REFERENCE["induced"]["values"], ids=lambda r: f"{r['N']}-{r['K']}-{r['purity']}"
)
def test_reference_values(row):
    dist = fp.purity_distribution(row["N"], fp.Induced(row["K"]))
    for name in "pdf", "cdf", "sf":
        assert getattr(dist, name)(float(row["purity"])) == pytest.approx(float(row[name]), 1e-9, 0)


def test_a_qubit_with_a_large_ancilla_has_a_beta_distribution():
    x, dist = np.linspace(0.5, 0.7, 200)[1:], fp.purity_distribution(2, fp.Induced(1024))
    np.testing.assert_allclose(dist.sf(x), stats.beta(1023, 1.5).cdf(2 - 2 * x), rtol=1e-9)


@pytest.mark.parametrize(("dim", "ancilla"), [(3, 1024), (4, 200)])
def test_the_far_tail_is_a_beta_function_with_a_large_ancilla(dim, ancilla):
    """Near purity 1, one eigenvalue is 1 - gap / 2 and the rest are an induced spectrum."""
    power, gap = (dim - 1) * (ancilla - 1), 2.0**-50
    constant = special.gammaln(dim * ancilla) - special.gammaln([dim, ancilla, power + 1]).sum()
    found = fp.purity_distribution(dim, fp.Induced(ancilla)).logsf(1 - gap)
    assert found == pytest.approx(constant + power * math.log(gap / 2), abs=1e-9)


@pytest.mark.parametrize(
    ("dim", "ancilla"), [(4, 100), (5, 5), (6, 7), (5, 1024), (13, 40), (32, 32), (32, 1024)]
)
@pytest.mark.filterwarnings("ignore::fastpurity.TailWarning")
def test_monotone_with_the_exact_mean_and_variance(dim, ancilla):
    dist, size = fp.purity_distribution(dim, fp.Induced(ancilla)), dim * ancilla
    mean = (dim + ancilla) / (size + 1)
    variance = 2 * (dim**2 - 1) * (ancilla**2 - 1) / ((size + 1) ** 2 * (size + 2) * (size + 3))
    assert (dist.mean(), dist.var()) == pytest.approx((mean, variance), 1e-14, 0)
    z, step = np.linspace(-10, 20, 30_001, retstep=True)
    x = mean + z * np.sqrt(variance)
    cdf, pdf = dist.cdf(x), dist.pdf(x)
    assert (np.diff(cdf) >= 0).all()
    assert (pdf >= 0).all()
    # Integrals of the CDF, in units of sigma: an error of 1e-8 would move them by these amounts.
    tail = 1 - cdf - np.heaviside(-z.round(9), 0.5)
    assert abs(tail.sum() * step) < 1e-7
    assert abs((2 * z * tail).sum() * step + step**2 / 6 - 1) < 1e-6


@pytest.mark.parametrize("ancilla", [8, 60])
def test_fourier_inversion_matches_quadrature(ancilla):
    dist = fp.purity_distribution(4, fp.Induced(ancilla))
    fourier = induced_fourier.tabulated_purity(4, ancilla, dist.mean(), dist.std())
    x = np.linspace(0.25, 1, 5000)
    assert (
        np.abs(special.expit(fourier.logit(*fourier.point_at_purity(x))) - dist.cdf(x)).max() < 1e-9
    )


@pytest.mark.parametrize(("dim", "ancilla"), [(5, 5), (8, 20), (16, 16), (7, 3), (40, 6)])
def test_against_wishart_draws(dim, ancilla, rng):
    found = purities(oracles.wishart_spectra(rng, dim, ancilla, 5000))
    ensemble = fp.Induced(ancilla)
    assert_follows(found, fp.purity_distribution(dim, ensemble).cdf)
    assert_follows(np.sqrt(found - 1 / dim), fp.radial_distribution(dim, ensemble).cdf)
    assert_follows(-np.log(found), fp.renyi2_distribution(dim, ensemble).cdf)


def test_an_unknown_tail_is_never_returned_as_known():
    dist = fp.purity_distribution(8, "hs")
    for name, x, expected in [
        ("sf", 0.9, 0),
        ("cdf", 0.13, 0),
        ("pdf", 0.9, 0),
        ("logsf", 0.9, np.nan),
        ("logcdf", 0.13, np.nan),
        ("logpdf", 0.9, np.nan),
        ("isf", 1e-12, np.nan),
        ("ppf", 1e-12, np.nan),
    ]:
        with pytest.warns(fp.TailWarning, match="1e-08"):
            np.testing.assert_equal(getattr(dist, name)(x), expected)
    assert dist.sf(dist.isf(2e-8)) == pytest.approx(2e-8, 1e-9, 0)


@pytest.mark.parametrize(
    ("ensemble", "real", "mean_purity"),
    [
        ("flat", False, 1 / 2),
        ("hs", False, 3 / 5),
        (fp.Induced(6), False, 9 / 19),
        ("hs", True, 4 / 7),
    ],
)
def test_joint_density_has_unit_mass_and_the_mean_purity(ensemble, real, mean_purity):
    roots, weights = special.roots_legendre(12)
    x, y = np.meshgrid((roots + 1) / 2, (roots + 1) / 2)
    spectra = np.stack([x * y, x * (1 - y), 1 - x], axis=-1) @ fp.chamber.vertices(3)
    masses = (
        np.exp(fp.eigenvalue_logpdf(spectra, ensemble, real=real))
        * x
        * np.outer(weights, weights)
        / 4
    )
    assert (masses.sum(), (masses * purities(spectra)).sum()) == pytest.approx((1, mean_purity))


def test_joint_density_below_full_rank():
    found = fp.eigenvalue_logpdf([[0, 0.7, 0.3], [0.5, 0.3, 0.2]], fp.Induced(2))
    assert found.tolist() == [fp.eigenvalue_logpdf([0.7, 0.3], fp.Induced(3)), -np.inf]
