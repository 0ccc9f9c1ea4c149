"""The sampler's tables against the level functions, and those against plain quadrature."""

from collections import deque

import numpy as np
import pytest
from scipy.integrate import quad

from checks import run_script
from fastpurity._tables import cache, piecewise
from fastpurity._tables.level_functions import level_functions
from fastpurity._tables.levels import level_tables
from fastpurity_kernels.tables import building
from table_errors import worst_error

pytestmark = pytest.mark.portable


def test_the_tables_do_not_depend_on_the_threads_of_blas(tmp_path):
    """Dask gives its workers one BLAS thread.

    Only an old OpenBLAS can fail this test, so run it through `.ci/portability oldest`.
    """
    source = """
        import numpy as np
        from fastpurity._tables.levels import level_tables

        np.save("tables.npy", level_tables(4))
    """
    run_script(tmp_path, source, OPENBLAS_NUM_THREADS=1)
    assert np.load(tmp_path / "tables.npy").tobytes() == level_tables(4).tobytes()


@pytest.mark.parametrize("dim", [3, 4, 7, 16, 64, 256])
def test_error_in_the_uniform_variable(dim):
    assert worst_error(dim) < 1e-10


@pytest.mark.parametrize("k", [2, 3, 4, 4095])
def test_the_integrands_powers_against_numpy(k, rng):
    excess, shift = 10 ** rng.uniform(-16, -0.3, 1003), 1 / (k * (k + 1))
    terms = (k - 3) / 2 * np.log1p(shift / excess), 1.5 * np.log(excess + shift)
    building.log_of_powers(k, excess)
    assert (np.abs(excess + sum(terms)) <= 1e-15 * np.abs(terms).sum(axis=0)).all()


def test_adding_masses_against_numpy(rng):
    integrals, scales = rng.random((1003, 20)), 10 ** rng.uniform(-25, 25, (1003, 1))
    logs = rng.random((1003, 1)) * (rng.random((1003, 1)) < 0.5)
    expected = np.log1p(integrals * scales) + logs
    building.log_level_at_nodes(integrals, scales, logs)
    np.testing.assert_allclose(integrals, expected, rtol=1e-15, atol=0)


def test_the_highest_level_is_smooth_where_it_is_steepest():
    """Just below purity 3/4, a polynomial follows the drop as closely as rounding allows."""
    (level,) = deque(level_functions(1023), maxlen=1)
    odds = np.linspace(2.6, 3.1, 20_000)
    drops = level.drop(odds) - level.drop(odds[:1])  # The fit itself rounds large values.
    assert np.abs(np.polynomial.Chebyshev.fit(odds, drops, 12)(odds) - drops).max() < 2e-11


@pytest.mark.parametrize("x", [0.34, 0.4, 0.5, 0.577, 0.6, 0.9, 0.999])
def test_level_3_is_the_papers_angle_cdf(x):
    def width(cosine):
        return np.pi / 3 - np.arccos(min(1, np.sqrt(2) * cosine / np.sqrt(1 - cosine**2)))

    def integral(top):
        return quad(width, 1 / 3, top, points=[min(top, 3**-0.5)], epsabs=0, epsrel=1e-12)[0]

    *_, level = level_functions(3)
    drop = level.drop(np.array([(1 - x * x) / (9 * x * x - 1)]))
    assert np.exp(-drop[0]) == pytest.approx(integral(x) / integral(1), rel=1e-11)


def test_fit_follows_a_cusp(rng):
    def cusp(x):
        return x + np.maximum(x - 1.3, 0) ** 1.5

    table = piecewise.fit(cusp, lambda x, fitted: np.abs(fitted - cusp(x)) / 1e-13, 0.01, 9)
    x = np.append(rng.uniform(0.01, 9, 5000), 1.3 + np.geomspace(1e-15, 0.1, 500))
    assert np.abs(piecewise.evaluate(table, x) - cusp(x)).max() < 5e-13
    assert np.abs(piecewise.invert(table, cusp(x)) - x).max() < 5e-13
    outside = piecewise.evaluate(table, np.array([-1, np.nan, np.inf]))
    assert outside == pytest.approx(cusp(np.array([0.01, 0.01, 9])))


def test_tables_do_not_depend_on_earlier_builds():
    first = level_tables.build(9)
    level_tables.build(20)
    assert first.tobytes() == level_tables.build(9).tobytes()


def test_the_cache_is_bounded(monkeypatch):
    built = []
    tables = cache.cached_tables(lambda dim: built.append(dim) or level_tables(8))
    monkeypatch.setattr(cache, "BUDGET", 2 * level_tables(8).nbytes)
    for dim in 1, 2, 1, 3, 1, 2:
        tables(dim)
    assert built == [1, 2, 3, 2]
