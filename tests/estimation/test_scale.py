"""Results follow a constant factor, and a measure that gave only zeros still gets an interval."""

import math
import statistics

import numpy as np
import pytest
from scipy import stats

import fastpurity as fp
from exact_answers import corner

pytestmark = pytest.mark.filterwarnings("error")
SAMPLER = fp.Sampler(4, 0.8, rng=1)
FACTORS = [1e-300, -1e-170, 2.0**-299, 2.0**301, 1e170, -1e300]


def numbers(found, factor):
    """The mean, the standard error and the interval, without the factor."""
    limits = np.sort(np.divide(found.interval(), factor), axis=0)
    return [found.mean / factor, found.stderr / abs(factor), *limits]


@pytest.mark.parametrize("factor", FACTORS)
@pytest.mark.parametrize("function", [corner, lambda rho: corner(rho) * (corner(rho) > 0.82)])
@pytest.mark.parametrize("options", [{}, {"method": "sobol"}, {"where": "entropy > 0.6"}])
def test_an_estimate_follows_a_factor(factor, function, options):
    plain = fp.estimate(function, SAMPLER, 2e4, **options)
    scaled = fp.estimate(lambda rho: factor * function(rho), SAMPLER, 2e4, workers=2, **options)
    assert plain.stderr > 0
    np.testing.assert_allclose(numbers(scaled, factor), numbers(plain, 1), rtol=1e-9)


@pytest.mark.parametrize("factor", FACTORS)
def test_a_sweep_follows_a_factor(factor):
    table = fp.sweep({"a": corner, "b": lambda rho: factor * corner(rho)}, 4, [0.5, 0.9], 999)
    np.testing.assert_allclose(numbers(table["b"], factor), numbers(table["a"], 1), rtol=1e-9)
    assert "± 0\n" not in f"{table}\n" and "inf" not in repr(table)


@pytest.mark.parametrize("exponents", [(-300, 300), (-300, -80), (-120, 0), (80, 95)])
def test_batches_of_any_magnitudes_merge_as_exact_fractions_do(exponents):
    def likelihood(rho):
        return 10 ** np.interp(corner(rho), (0, 0.9), exponents)

    found, values = fp.estimate(likelihood, SAMPLER, 300), likelihood(SAMPLER[:300]).tolist()
    assert found.mean / statistics.mean(values) == pytest.approx(1, 1e-12)
    assert found.stderr / statistics.stdev(values) == pytest.approx(300**-0.5, 1e-12)


@pytest.mark.parametrize("method", ["random", "sobol"])
@pytest.mark.parametrize(
    ("measure", "dims", "largest"),
    [
        ("negativity", (2, 2), 0.5),
        ("negativity", (3, 4), 1),
        ("negativity(subsystem=[0, 2])", (2, 5, 2), 1.5),
        ("log_negativity", (4, 4), 2),
        ("log_negativity(base=3)", (3, 3), 1),
        ("concurrence", (2, 2), 1),
        ("entanglement_of_formation(base=4)", (2, 2), 0.5),
        ("delta_le_prime", (2, 2), 1),
    ],
)
def test_a_measure_that_gave_only_zeros_may_have_missed_its_largest(measure, dims, largest, method):
    found = fp.estimate(measure, fp.Sampler(dims, 1 / math.prod(dims), rng=1), 64, method=method)
    assert (found.mean, found.stderr, found.max) == (0, 0, 0)
    for confidence in 0.95, 0.999:
        wilson = stats.binomtest(0, 64).proportion_ci(confidence, "wilson").high
        assert found.interval(confidence) == (0, pytest.approx(largest * wilson))


def test_a_sweep_widens_only_the_purities_that_gave_only_zeros():
    table = fp.sweep(["negativity", "negativity > 0"], (2, 2), [0.335, 0.6], 1000, rng=1)
    low, high = table["negativity"].interval()
    assert low[0] == table["negativity"].max[0] == 0 and high[0] > 1.1e-7
    own = fp.estimate(lambda rho: fp.measures.negativity(rho), table.samplers[1], 1000)
    assert (low[1], high[1]) == pytest.approx(own.interval())
    assert table["negativity > 0"].interval()[1][0] == pytest.approx(2 * high[0])
    assert "0 (0 to 0.00191)" in repr(table)
