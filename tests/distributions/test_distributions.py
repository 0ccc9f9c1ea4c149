"""The distribution of the flat ensemble's purity, in its three variables."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy import special, stats
from scipy.integrate import quad

import fastpurity as fp
import oracles
from checks import REFERENCE, assert_follows, purities

pytestmark = pytest.mark.portable
VARIABLES = [fp.purity_distribution, fp.radial_distribution, fp.renyi2_distribution]


@pytest.mark.parametrize(
    "row", REFERENCE["flat"]["values"], ids=lambda r: f"{r['N']}-{r['purity']}"
)
def test_reference_values(row):
    dim, purity = row["N"], float(row["purity"])
    pdf, cdf, sf = (float(row[name]) for name in ("pdf", "cdf", "sf"))
    dist, renyi = fp.purity_distribution(dim), fp.renyi2_distribution(dim)
    radius, entropy = np.sqrt(purity - 1 / dim), -np.log(purity)
    found = [dist.pdf(purity), dist.cdf(purity), dist.sf(purity), fp.radial_cdf(dim, radius)]
    found += [renyi.pdf(entropy), renyi.cdf(entropy), renyi.sf(entropy)]
    np.testing.assert_allclose(found, [pdf, cdf, sf, cdf, purity * pdf, sf, cdf], rtol=1e-10)
    if (dim, purity) != (3, 0.5):  # There the density has a cusp, and the radius is rounded.
        assert fp.radial_distribution(dim).pdf(radius) == pytest.approx(2 * radius * pdf, 1e-10, 0)


def test_exact_moments():
    for row in REFERENCE["moments"]["values"]:
        dist = fp.purity_distribution(row["N"], fp.Induced(row["K"]) if row["K"] else "flat")
        assert [dist.moment(n) for n in range(5)] == [1, *map(float, map(Fraction, row["exact"]))]


@pytest.mark.parametrize("dim", [2, 3, 5, 16, 100, 256, 1024])
def test_moments_integrated_from_the_density(dim):
    roots, weights = special.roots_legendre(60)
    # One Gauss panel between each two breaks 1/j, in t = √(purity - 1/j).
    starts = 1 / np.arange(dim, 1, -1)[:, None]
    half = np.sqrt(1 / np.arange(dim - 1, 0, -1)[:, None] - starts) / 2
    t = half * (roots + 1)
    dist, x = fp.purity_distribution(dim), starts + t * t
    masses = dist.pdf(x) * 2 * t * half * weights
    mean, variance = 2 / (dim + 1), 4 * (dim - 1) / ((dim + 1) ** 2 * (dim + 2) * (dim + 3))
    found = [
        masses.sum(),
        (masses * x).sum(),
        (masses * (x - mean) ** 2).sum(),
        (masses * x**4).sum(),
    ]
    np.testing.assert_allclose(found, [1, mean, variance, dist.moment(4)], rtol=1e-9)
    np.testing.assert_allclose(
        [dist.mean(), dist.var(), dist.std() ** 2], [mean, variance, variance], 1e-14
    )


@pytest.mark.parametrize("dim", [8, 256, 1024])
def test_the_first_region_where_it_underflows(dim):
    radius = np.array([1e-200, 1e-9, 0.5 / dim])
    half = (dim - 1) / 2
    ball = half * np.log(np.pi) - special.gammaln(half + 1) + (dim - 1) * np.log(radius)
    expected = ball + special.gammaln(dim) - np.log(dim) / 2
    np.testing.assert_allclose(fp.radial_distribution(dim).logcdf(radius), expected, rtol=1e-13)


@pytest.mark.parametrize("purity", [0.999, 1 - 1e-9, 1 - 2.0**-53])
@pytest.mark.parametrize("dim", [64, 1024])
def test_the_far_tail_where_it_underflows(dim, purity):
    """sf = N E t^(N-1), where t = gap / (1 + √(1 - (1 + q) gap)).

    Here q is the purity in dimension N - 1. Its moments are exact, so t^(N-1) is expanded in q.
    """
    with mpmath.workdps(50):
        gap, n = 1 - mpmath.mpf(purity), dim - 1
        series = mpmath.taylor(lambda q: (2 / (1 + mpmath.sqrt(1 - (1 + q) * gap))) ** n, 0, 2)
        moments = 1, mpmath.mpf(2) / dim, mpmath.mpf(4 * (n + 5)) / ((n + 1) * (n + 2) * (n + 3))
        expected = mpmath.log(dim * (gap / 2) ** n * mpmath.fdot(series, moments))
    dist = fp.purity_distribution(dim)
    assert dist.logsf(purity) == pytest.approx(float(expected), rel=1e-13, abs=1e-10)
    assert dist.logcdf(purity) == -dist.sf(purity)


@pytest.mark.slow
def test_the_largest_dimension_neither_overflows_nor_drifts():
    """Rounding builds up over 4095 levels. The tail is N t^(N-1), to first order in the gap."""
    dim, gap = 4096, 2.0**-40
    t = gap / (1 + math.sqrt(1 - (1 + 2 / dim) * gap))
    expected = math.log(dim) + (dim - 1) * math.log(t)
    assert abs(fp.purity_distribution(dim).logsf(1 - gap) - expected) < 1e-10


# The paper's Table I: the per cent of states between each two purities 1/j, from the lowest up, and
# then above 0.95, 0.99 and 0.999.
@pytest.mark.parametrize(
    "row",
    [
        [100, 5.13167, 1.00505, 0.100050],
        [60.4600, 39.5400, 0.195749, 7.56316e-3, 7.50626e-5],
        [30.2300, 54.5303, 15.2397, 6.62274e-3, 5.05690e-5, 5.00563e-8],
        [13.2415, 47.0664, 34.1312, 5.56091, 2.09881e-4, 3.16930e-7, 3.12938e-11],
        [5.23120, 32.1301, 42.3176, 18.3686, 1.95246, 6.38255e-6, 1.90667e-9, 1.87813e-14],
    ],
)
def test_table_one(row):
    dim = len(row) - 2
    dist = fp.purity_distribution(dim)
    found = np.append(np.diff(dist.cdf(1 / np.arange(dim, 0, -1))), dist.sf([0.95, 0.99, 0.999]))
    assert [float(f"{100 * p:.5e}") for p in found] == row


def test_greenwood_quantiles():
    # Greenwood's statistic on 11 spacings, as quoted at second hand from Burrows (1979).
    found = fp.purity_distribution(11).ppf([0.01, 0.05, 0.95])
    assert found.round(4).tolist() == [0.1117, 0.1211, 0.2404]


def test_the_99_percent_greenwood_quantile_by_counting(rng):
    """The quoted quantile is 0.3008. Counting Dirichlet draws rejects it, and accepts 0.3015."""
    ours, draws = fp.purity_distribution(11).ppf(0.99), 20_000_000
    beyond = np.zeros(2)
    for _ in range(draws // 100_000):
        purity = (rng.dirichlet(np.ones(11), 100_000) ** 2).sum(axis=1)
        beyond += (purity > ours).sum(), (purity > 0.3008).sum()
    sigmas = (beyond - 0.01 * draws) / np.sqrt(0.01 * 0.99 * draws)
    assert round(ours, 4) == 0.3015
    assert abs(sigmas[0]) < 4 < sigmas[1]


@pytest.mark.parametrize("dim", [3, 4, 5, 6, 17, 256, 1024])
def test_monotone_across_every_break(dim):
    steps = np.append(np.arange(6) * 2.0**-52, np.geomspace(1e-14, 1e-3, 23))
    x = np.sort(np.outer(1 / np.arange(1, dim + 1), 1 + np.append(steps, -steps)).ravel())
    dist = fp.purity_distribution(dim)
    assert (np.diff(dist.cdf(x)) >= 0).all()
    assert (np.diff(dist.sf(x)) <= 0).all()


@pytest.mark.parametrize("make", VARIABLES)
@pytest.mark.parametrize("dim", [2, 3, 4, 64, 1024])
def test_quantiles_invert_as_closely_as_doubles_allow(make, dim):
    dist, q = make(dim), np.append(np.geomspace(1e-300, 0.1, 300), np.linspace(0.1, 0.9, 50))
    for inverse, tail in (dist.ppf, dist.cdf), (dist.isf, dist.sf):
        x = inverse(q)
        # The logit of 1e-300 is itself known only to 1e-13.
        around = tail(x * (1 + np.array([[-1e-15], [1e-15]])))
        assert (around.min(axis=0) <= q * (1 + 1e-12)).all()
        assert (around.max(axis=0) >= q * (1 - 1e-12)).all()


@pytest.mark.parametrize("make", VARIABLES)
@pytest.mark.parametrize("ensemble", ["flat", fp.Induced(3)])
def test_behaves_like_a_frozen_scipy_distribution(make, ensemble):
    dist = make(4, ensemble)
    low, high = dist.support()
    peer = stats.beta(2, 3, low, high - low)
    points = [-np.inf, low - 1, low, high, high + 1, np.inf, np.nan]
    for name in "pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf":
        method, x = (
            getattr(dist, name),
            [-0.1, 0, 1, 1.1, np.nan] if name in ("ppf", "isf") else points,
        )
        if name.endswith("pdf"):
            x = [value for value in x if value not in (low, high)]
        np.testing.assert_allclose(method(x), getattr(peer, name)(x), rtol=1e-15, err_msg=name)
        assert isinstance(method(0.5), np.float64)
        assert method(np.full((2, 3), 0.5)).shape == (2, 3)
        assert method([]).shape == (0,)
    assert dist.cdf(dist.median()) == pytest.approx(0.5, abs=1e-14)
    assert dist.cdf(dist.interval(0.9)) == pytest.approx([0.05, 0.95], abs=1e-14)
    assert dist.interval(1) == dist.support()
    mean = dist.mean()
    assert mean == pytest.approx(low + quad(dist.sf, low, high, epsabs=1e-11)[0], abs=1e-9)
    spread = quad(lambda x: (x - mean) ** 2 * dist.pdf(x), low, high, epsabs=1e-11, limit=200)
    assert dist.var() == pytest.approx(spread[0], abs=1e-9)
    assert isinstance(dist.rvs(), np.float64)
    assert np.array_equal(dist.rvs((2, 3), rng=1), dist.rvs((2, 3), random_state=1))
    assert_follows(dist.rvs(20_000, rng=1), dist.cdf)


@pytest.mark.parametrize(
    ("ours", "scipys"),
    [
        (lambda: fp.purity_distribution(2), stats.beta(0.5, 1, 0.5, 0.5)),
        (lambda: fp.purity_distribution(2, fp.Induced(5)), stats.beta(1.5, 4, 0.5, 0.5)),
        (lambda: fp.radial_distribution(2), stats.uniform(0, 0.5**0.5)),
        (lambda: fp.radial_distribution(2, "hs"), stats.powerlaw(3, 0, 0.5**0.5)),
    ],
)
def test_stats_entropy_and_expect_are_scipys(ours, scipys):
    dist = ours()
    assert dist.stats("kvms") == pytest.approx(scipys.stats("mvsk"), rel=1e-9, abs=1e-9)
    assert (dist.stats(), dist.stats("v")) == ((dist.mean(), dist.var()), dist.var())
    assert dist.entropy() == pytest.approx(scipys.entropy(), abs=1e-9)
    for options in {}, {"lb": 0.55}, {"lb": 0.55, "ub": 0.6, "conditional": True}, {"ub": 0.6}:
        assert dist.expect(math.cos, **options) == pytest.approx(scipys.expect(np.cos, **options))


@pytest.mark.parametrize("dim", [3, 256])
def test_expect_on_a_narrow_distribution_and_far_in_its_tail(dim):
    dist, entropies = fp.purity_distribution(dim), fp.renyi2_distribution(dim)
    assert dist.expect() == pytest.approx(2 / (dim + 1), rel=1e-8)
    assert entropies.expect(lambda s: math.exp(-s)) == pytest.approx(2 / (dim + 1), rel=1e-8)
    assert entropies.entropy() == pytest.approx(-entropies.expect(entropies.logpdf), abs=1e-6)
    # The tail goes as the gap to the power dim - 1.
    gap = dist.expect(lambda purity: 1 - purity, lb=1 - 1e-6, conditional=True)
    assert gap == pytest.approx(1e-6 * (dim - 1) / dim, rel=1e-5)
    with pytest.raises(ValueError, match="mvsk"):
        dist.stats("x")


def test_densities_at_the_ends():
    assert fp.purity_distribution(2).pdf([0.5, 1]) == pytest.approx([np.inf, 1])
    assert fp.purity_distribution(3).pdf([1 / 3, 1]) == pytest.approx([2 * np.pi / np.sqrt(3), 0])
    assert fp.radial_distribution(2).pdf([0, 0.5**0.5]) == pytest.approx([2**0.5] * 2)


@pytest.mark.parametrize("dim", [2, 7, 300])
def test_against_dirichlet_draws(dim, rng):
    assert_follows(
        purities(oracles.flat_spectra(rng, dim, 30_000)), fp.purity_distribution(dim).cdf
    )


@pytest.mark.parametrize(("dim", "top"), [(2, 1), (3, 1), (4, 1), (5, 0.5)])
def test_closed_forms(dim, top):
    x, dist = np.linspace(1 / dim, top, 1000)[1:], fp.purity_distribution(dim)
    np.testing.assert_allclose(fp.closed_forms.cdf(dim, x), dist.cdf(x), rtol=0, atol=1e-12)
    np.testing.assert_allclose(fp.closed_forms.pdf(dim, x), dist.pdf(x), rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fp.purity_distribution(1), "dim must be from 2"),
        (lambda: fp.purity_distribution(4, "bures"), "not supported"),
        (lambda: fp.purity_distribution(33, "hs"), "rank 32"),
        (lambda: fp.purity_distribution(4, fp.Induced(1)), "pure"),
        (lambda: fp.purity_distribution(4).interval(1.5), "confidence"),
        (lambda: fp.purity_distribution(4).moment(1.5), "order"),
        (lambda: fp.closed_forms.cdf(5, 0.6), "at most 1/2"),
        (lambda: fp.closed_forms.pdf(6, 0.3), "dim"),
    ],
)
def test_invalid_arguments_raise(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dim", [2, 3, 5, 9, 64])
def test_expect_meets_the_exact_moments(dim):
    purity, radius = fp.purity_distribution(dim), fp.radial_distribution(dim)
    assert abs(purity.expect(lambda x: x) - 2 / (dim + 1)) < 1e-10
    assert abs(radius.expect(lambda r: r * r) - (purity.mean() - 1 / dim)) < 1e-10


@pytest.mark.parametrize(("dim", "step"), [(64, 0.1), (64, 0.03), (4, 0.5), (9, 0.7), (5, 0.31)])
@pytest.mark.filterwarnings("error")
def test_expect_of_a_jump_is_right(dim, step):
    dist = fp.purity_distribution(dim)
    assert abs(dist.expect(lambda x: x > step) / dist.sf(step) - 1) < 1e-6


@pytest.mark.parametrize("factor", [1e-300, 1e-170, 1e-12, 1e300])
def test_expect_follows_a_factor(factor):
    dist = fp.purity_distribution(4)
    assert abs(dist.expect(lambda x: factor * (x > 0.437)) / factor / dist.sf(0.437) - 1) < 1e-9


def test_expect_refuses_an_integral_that_does_not_converge():
    dist, limit = fp.purity_distribution(3), {"limit": 10}
    with pytest.raises(RuntimeError, match=r"did not converge.*lb and ub.*epsrel"):
        dist.expect(lambda x: math.floor(200 * x), **limit)
    exact = dist.sf(np.arange(1, 200) / 200).sum()
    assert dist.expect(lambda x: math.floor(200 * x), **limit, epsrel=1e-3) == pytest.approx(
        exact, 1e-3
    )
