"""`maximize` and `minimize`, against extremes that are known exactly."""

import csv
import functools
import io
import warnings

import numpy as np
import pytest
from scipy import optimize

import fastpurity as fp
from checks import assert_close, dagger
from fastpurity import bounds, measures
from fastpurity_kernels.measures.projection import onto_purity

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(
    ("name", "dims", "purities", "exact", "tolerance"),
    [
        ("concurrence", (2, 2), [0.36, 0.5, 0.6, 0.83, 1], bounds.max_concurrence, 1e-5),
        (
            "mutual_information",
            (2, 2),
            [0.25, 0.3, 0.6, 0.95],
            lambda p: bounds.max_mutual_information(2, p),
            1e-8,
        ),
        ("entropy", 5, [0.21, 0.6, 0.99], lambda p: bounds.entropy_range(5, p)[1], 1e-8),
        ("negativity", (2, 2), [0.35, 0.6, 0.91, 1], lambda p: ((12 * p - 3) ** 0.5 - 1) / 4, 1e-8),
        ("negativity", (2, 3), [0.375, 0.6, 0.88], lambda p: (1 + (6 * p - 2) ** 0.5) / 6, 1e-8),
        ("chsh", (2, 2), [0.5, 0.6, 0.77, 1], lambda p: 2 * (2 * p) ** 0.5, 1e-8),
    ],
)
def test_exact_maxima(name, dims, purities, exact, tolerance):
    best = fp.maximize(name, dims, purities, rng=1)
    assert_close(best.value, [exact(purity) for purity in purities], tolerance)
    measure = getattr(measures, name)
    given = [] if name in ("concurrence", "entropy", "chsh") else [dims]
    assert_close(measure(best.state, *given), best.value, 1e-12)
    assert_close(measures.purity(best.state), purities, 1e-13)
    assert best.values.shape == (len(purities), 16)
    assert np.array_equal(best.values[:, 0], best.value)
    assert (np.diff(best.values) <= 0).all()


def test_starts_do_not_share_one_basin():
    """Three Bell pairs on different levels have 1/2. From flat states, every start ends at 0.44."""
    assert_close(fp.maximize("negativity", (2, 6), 0.39, starts=6, rng=1).value, 0.5, 1e-8)


def test_exact_minima():
    purities = [0.21, 0.3, 0.6, 0.99]
    least = [bounds.entropy_range(5, purity)[0] for purity in purities]
    assert_close(fp.minimize("entropy", 5, purities, rng=1).value, least, 1e-8)
    for side in 3, 4:
        assert_close(
            fp.minimize("ppt_margin", (side, side), 1 / (side**2 - 1), rng=1).value, 0, 1e-8
        )
    assert fp.minimize("negativity", (2, 2), 0.9, rng=1).value == 0


def test_it_breaks_the_cqc_conjecture():
    def excess(rho):
        return measures.complementary_information(rho) - measures.mutual_information(rho)

    with warnings.catch_warnings(action="ignore"):  # Few starts find this basin.
        assert fp.maximize(excess, (3, 3), 0.5, rng=1).value > 0.03


def test_a_spectrum_a_rank_and_all_states():
    a, b, c, d = spectrum = [0.6, 0.25, 0.1, 0.05]
    best = fp.maximize("concurrence", (2, 2), spectrum=spectrum[::-1], rng=1)
    assert_close(best.value, a - c - 2 * (b * d) ** 0.5, 1e-8)  # Known for a given spectrum.
    assert_close(np.linalg.eigvalsh(best.state)[::-1], spectrum)
    assert_close(fp.maximize("entropy", 6, rank=3, rng=1).value, np.log2(3), 1e-8)
    assert_close(fp.maximize("negativity", (3, 3), rng=1).value, 1, 1e-8)
    energy = functools.partial(measures.expectation, operators=np.diag([3, -2, 1]))
    assert_close(fp.minimize(energy, 3, rng=1).value, -2, 1e-8)


@pytest.mark.parametrize("real", [False, True])
def test_a_function_sees_only_valid_states_and_the_seed_fixes_the_result(real):
    seen = []

    def spy(rho):
        seen.append(len(rho))
        assert rho.dtype == (float if real else complex)
        assert np.array_equal(rho, dagger(rho))
        spectra = np.linalg.eigvalsh(rho)
        assert_close([spectra[:, 0], spectra.sum(1) - 1, (spectra**2).sum(1) - 0.6], 0, 1e-13)
        assert spectra.min() > -1e-14
        values = rho[:, 0, 1].real.copy()
        rho[:] = 0
        return values

    best = fp.maximize(spy, 4, 0.6, rank=3, real=real, starts=5, rng=1)
    assert best.evaluations == sum(seen)
    assert best.value == best.state[0, 1].real
    again = fp.maximize(spy, 4, 0.6, rank=3, real=real, starts=5, rng=1, workers=2)
    assert np.array_equal(again.state, best.state)
    assert np.array_equal(again.values, best.values)


@pytest.mark.parametrize("purity", [0.2, 0.24, 0.25, 0.5, 0.8, 1])
def test_the_projection_against_a_general_solver(purity, rng):
    rows = np.sort(np.vstack([rng.normal(size=(20, 5)), rng.integers(0, 2, (20, 5)), np.zeros(5)]))
    onto_purity(rows, 5, purity, found := np.empty_like(rows))
    assert found.min() >= 0
    assert_close([found.sum(1) - 1, (found**2).sum(1) - purity], 0, 1e-14)
    # The nearest point of a sphere has the greatest overlap.
    fits = [
        {"type": "eq", "fun": lambda x: x.sum() - 1},
        {"type": "ineq", "fun": lambda x: purity - x @ x},
    ]
    for h, ours in zip(rows[:20], found, strict=False):
        best = optimize.minimize(
            lambda x, h=h: -h @ x, np.full(5, 0.2), bounds=[(0, 1)] * 5, constraints=fits, tol=1e-12
        )
        assert_close(h @ ours, -best.fun, 1e-5)


@pytest.mark.slow_after_first
@pytest.mark.parametrize("purity", [0.3334, 0.3335])
@pytest.mark.filterwarnings("ignore:.*only once")
def test_entangled_states_are_found_where_random_starts_all_lie_on_the_plateau(purity):
    best = fp.maximize("concurrence", (2, 2), purity, rng=1)
    assert_close(best.value, fp.bounds.max_concurrence(purity), 1e-5)
    assert fp.maximize("negativity(subsystem=1)", (2, 2, 2), 0.145, rng=1).value > 1e-4


def test_doubts_are_told():
    with pytest.warns(UserWarning, match="no slope at purity 0.3, .*ppt_margin") as caught:
        assert fp.maximize("negativity", (2, 2), [0.25, 0.3, 0.5], rng=1).value[1] == 0
    assert [each.filename for each in caught] == [__file__]
    with pytest.warns(UserWarning, match="no slope"):
        fp.maximize(lambda rho: rho[:, 0, 0].real.round(1), 3, rng=1)
    with pytest.warns(UserWarning, match="only once"):
        best = fp.maximize(
            lambda r: np.sin(300 * r[:, 0, 0].real) + r[:, 0, 0].real, 6, starts=3, rng=1
        )
    assert best.agreeing == 1


def test_infinite_values():
    def log_det(rho):
        with np.errstate(divide="ignore"):
            return np.log(np.linalg.eigvalsh(rho).round(15).clip(0)).sum(axis=1)

    assert_close(fp.maximize(log_det, 3, rng=1).value, -3 * np.log(3), 1e-8)
    assert fp.minimize(log_det, 3, rng=1).value == -np.inf


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"dim": 33}, "up to dimension 32"),
        (
            {"function": lambda rho: np.where(rho[:, 0, 0].real > 0.8, np.nan, rho[:, 0, 0].real)},
            "NaN",
        ),
        ({"function": "is_ppt"}, "ppt_margin"),
        ({"function": "fidelity"}, "partial"),
        ({"function": "pauli_vector"}, "one number"),
        ({"purity": 0.2}, "purity must"),
        ({"purity": 0.4, "rank": 2}, "purity must"),
        ({"purity": 0.5, "spectrum": [0.25] * 4}, "purity must be None"),
        ({"spectrum": [0.5, 0.5]}, "1-D array of 4"),
        ({"spectrum": [0.25] * 4, "rank": 2}, "rank must"),
        ({"starts": 0}, "starts"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        fp.maximize(**{"function": "entropy", "dim": 4, "rng": 1} | options)


def test_the_command(run):
    text = run("extremes --dim 2x2 --from 1/4 --to 1 --points 4 negativity --seed 1 --plot x.pdf")
    rows = list(csv.DictReader(io.StringIO(text)))
    exact = [0, *((np.sqrt([3, 6, 9]) - 1) / 4)]
    assert_close([float(row["negativity_max"]) for row in rows], exact, 1e-8)
    assert_close([float(row["negativity_min"]) for row in rows], 0, 1e-5)


def occupation(rho):
    return np.einsum("nii,i->n", rho, np.arange(6)).real


def power_sum(rho, power):
    return (np.abs(np.linalg.eigvalsh(rho)).clip(1e-300) ** power).sum(axis=1)


@pytest.mark.parametrize(
    ("function", "dim", "exact"),
    [
        (lambda rho: np.exp(10 * occupation(rho)), 6, 1),
        (lambda rho: np.exp(100 * occupation(rho)), 6, 1),
        (lambda rho: np.exp(-10 * occupation(rho)), 6, np.exp(-50)),
        (lambda rho: power_sum(rho, 20), 8, 8.0**-19),
    ],
)
def test_steep_functions_reach_their_minima(function, dim, exact):
    found = fp.minimize(function, dim, starts=6, rng=1)
    assert found.value == pytest.approx(exact, 1e-8, 0)
    assert_close(found.values[: found.agreeing] / exact, 1, 1e-2)


def test_an_offset_hides_no_gain():
    found = fp.minimize(lambda rho: 1e6 + np.exp(10 * occupation(rho)), 6, starts=6, rng=1)
    assert_close(found.value, 1e6 + 1, 1e-6)


@pytest.mark.slow_after_first
@pytest.mark.parametrize("scale", [1e-15, 1e-12, 1, 1e15])
def test_only_starts_at_the_best_value_agree(scale):
    """Tr ρ⁻¹ is least where all eigenvalues but the largest are equal."""
    small = (1 - (3 / 7) ** 0.5) / 8
    found = fp.minimize(lambda rho: scale * power_sum(rho, -1), 8, 0.5, rng=1)
    excess = found.values / scale / (7 / small + 1 / (1 - 7 * small)) - 1
    assert abs(excess[0]) < 1e-9
    assert np.sum(excess < 1e-5) <= found.agreeing <= np.sum(excess < 1e-3) < 16
    basins = fp.maximize(
        lambda r: scale * measures.negativity(r, (2, 6)), 12, 0.39, starts=4, rng=1
    )
    assert 4 > basins.agreeing == np.sum(basins.values / scale > 0.49)


def test_starts_agree_at_zero_and_on_a_single_state():
    target = fp.random_states(4, 0.6, rng=3)
    found = fp.minimize(lambda rho: (abs(rho - target) ** 2).sum((1, 2)) ** 2, 4, 0.6, rng=1)
    assert found.agreeing == fp.maximize("chsh", (2, 2), 0.25, rng=1).agreeing == 16


def test_results_compare_as_wholes():
    first, again, other = (fp.maximize("chsh", (2, 2), 0.6, rng=seed) for seed in (1, 1, 2))
    assert first == again != other
