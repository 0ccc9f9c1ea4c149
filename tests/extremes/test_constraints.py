"""Searches under constraints and from given states, against optima that are known."""

import csv
import functools
import io
import warnings

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import NonlinearConstraint

import fastpurity as fp
from checks import assert_close, dagger
from fastpurity import families, measures
from fastpurity_kernels.measures.projection import from_roots

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
MAY_BE_REACHED_ONCE = pytest.mark.usefixtures("one_start_may_be_best")
LEVELS = np.arange(6.0)


@pytest.fixture
def one_start_may_be_best():
    warnings.filterwarnings("ignore", ".*only once")


def energy(rho):
    return np.einsum("kii,i->k", rho, LEVELS).real


def overlap(target):
    return functools.partial(measures.expectation, operators=target)


def wootters(rho):
    flip = np.fliplr(np.diag([-1, 1, 1, -1]))
    values, vectors = np.linalg.eigh(rho)
    factor = vectors * np.sqrt(np.where(values > 2e-15, values, 0))
    roots = np.linalg.svd(factor.T @ flip @ factor, compute_uv=False)
    return max(2 * roots[0] - roots.sum(), 0)


@pytest.mark.parametrize(("concurrence", "purity"), [(0.5, 0.8), (0.05, None), (0.99, None)])
def test_the_maximum_chsh_value_at_a_concurrence(concurrence, purity):
    best = fp.maximize("chsh", (2, 2), purity, constraints=f"concurrence == {concurrence}", rng=1)
    assert_close(best.value, 2 * np.hypot(1, concurrence), 1e-6)
    assert best.value == pytest.approx(measures.chsh(best.state), abs=1e-14)
    assert_close(wootters(best.state), concurrence, 1e-7)
    assert_close(best.violation, abs(measures.concurrence(best.state) - concurrence), 1e-14)


@pytest.mark.slow
@MAY_BE_REACHED_ONCE
@pytest.mark.parametrize(("concurrence", "purity"), [(0.5, None), (0.05, None), (0.5, 0.5)])
def test_the_minimum_negativity_at_a_concurrence_which_lies_on_a_cusp(concurrence, purity):
    constraint, starts = f"concurrence == {concurrence}", 16 if concurrence == 0.5 else 4
    best = fp.minimize("negativity", (2, 2), purity, constraints=constraint, starts=starts, rng=1)
    assert_close(best.value, (np.hypot(1 - concurrence, concurrence) - 1 + concurrence) / 2, 1e-4)
    assert_close(wootters(best.state), concurrence, 1e-7)


@MAY_BE_REACHED_ONCE
@pytest.mark.parametrize("concurrence", [1e-3, 1e-5])
def test_a_bound_beside_the_plateau_of_its_function(concurrence):
    """The purity falls towards the separable states, whose concurrence has no slope."""
    best = fp.minimize(
        "purity", (2, 2), constraints=f"concurrence == {concurrence}", starts=4, rng=1
    )
    assert_close(best.value, 1 / 3 + concurrence**2 / 2, 1e-5)
    assert not np.isnan(best.values).any()


@pytest.mark.slow
def test_the_maximum_realignment_norm_of_a_ppt_state():
    """1.18908 is the value that a see-saw of semidefinite programs finds."""
    best = fp.maximize("realignment_norm", (3, 3), constraints="is_ppt", starts=32, rng=1)
    tensor = best.state.reshape(3, 3, 3, 3)
    assert_close(best.value, 1.18908, 2e-5)
    assert_close(np.linalg.norm(tensor.transpose(0, 2, 1, 3).reshape(9, 9), "nuc"), best.value)
    assert np.linalg.eigvalsh(tensor.transpose(0, 3, 2, 1).reshape(9, 9))[0] > 0
    assert measures.is_ppt(best.state)
    assert best.violation == 0


def test_the_gibbs_state_has_the_maximum_entropy_at_its_energy():
    def weights(beta):
        return np.exp(-beta * LEVELS) / np.exp(-beta * LEVELS).sum()

    beta = optimize.brentq(lambda beta: weights(beta) @ LEVELS - 1, 0, 9)
    best = fp.maximize("entropy", 6, constraints=NonlinearConstraint(energy, 1, 1), starts=4, rng=1)
    assert_close(best.state, np.diag(weights(beta)), 1e-5)
    assert best.agreeing == 4


def test_a_row_may_mix_equalities_and_inequalities():
    def bloch(rho):
        return measures.pauli_vector(rho)[:, 1:]

    constraint = NonlinearConstraint(bloch, [0.3, 0.2, -np.inf], [0.3, 0.5, -0.4])
    x, y, z = bloch(
        fp.minimize("purity", 2, constraints=[constraint], starts=4, rng=1).state[None]
    )[0]
    assert_close([x, y, z], [0.3, 0.2, -0.4], 1e-7)
    assert y >= 0.2
    assert z <= -0.4


BELL, GHZ = overlap(families.bell(3)), overlap(families.ghz())


@pytest.mark.parametrize(
    ("function", "dims", "constraint", "condition", "exact"),
    [
        (BELL, (3, 3), "is_ppt", None, 1 / 3),
        (BELL, (3, 3), "negativity == 0", "is_ppt", 1 / 3),
        (BELL, (3, 3), "negativity <= 0.25", None, 1 / 2),
        (BELL, (3, 3), "ppt_margin >= 0.01", None, 1 / 3 - 0.02),
        (BELL, (3, 3), "is_ppt(tol=0.01)", None, 1 / 3 + 0.02),
        ("chsh", (2, 2), "is_ppt(tol=0)", None, 2),
        ("purity", (2, 2), "concurrence <= 0", None, 1),
        (GHZ, (2, 2, 2), "is_ppt(subsystem='every')", None, 1 / 2),
        ("concurrence", (2, 2), "purity <= 0.6", None, fp.bounds.max_concurrence(0.6)),
        ("chsh", (2, 2), NonlinearConstraint(measures.concurrence, -1, 0), "concurrence <= 0", 2),
    ],
)
def test_an_inequality_holds_exactly(function, dims, constraint, condition, exact):
    best = fp.maximize(function, dims, constraints=constraint, starts=4, rng=1)
    assert_close(best.value, exact, 1e-5)
    assert best.violation == 0
    name, _, comparison = (condition or constraint).partition(" ")
    name, _, options = name.removesuffix(")").partition("(")
    scope = {"measure": getattr(measures, name), "rho": best.state}
    own = "" if name in ("purity", "concurrence") else f"{dims},"
    assert eval(f"measure(rho, {own} {options}) {comparison}", scope)


@pytest.mark.parametrize(
    ("function", "purity", "constraints", "exact"),
    [
        (overlap(families.bell(2)), 1, "is_ppt", 0.5),
        (overlap(np.diag([1.0, 0, 0, 0])), None, "concurrence >= 1", 0.5),
        ("chsh", None, ["concurrence <= 0.5", "concurrence >= 0.5"], 5**0.5),
    ],
)
def test_constraints_that_leave_no_interior(function, purity, constraints, exact):
    best = fp.maximize(function, (2, 2), purity, constraints=constraints, starts=4, rng=1)
    assert_close(best.value, exact, 1e-6)
    assert best.violation <= 1e-7


@pytest.mark.parametrize(
    ("function", "bounded", "high", "exact"),
    [
        (lambda rho: np.exp(10 * energy(rho)), energy, 1, np.exp(10)),
        (energy, lambda rho: np.exp(10 * energy(rho)), np.exp(10), 1),
        (lambda rho: 1e-12 * energy(rho), lambda rho: 1e-12 * energy(rho), 1e-12, 1e-12),
        (lambda rho: 1e9 * energy(rho), lambda rho: 1e3 + energy(rho), 1001, 1e9),
        (lambda rho: -np.exp(10 * energy(rho)), energy, 4, -1),  # This constraint is not active.
    ],
)
def test_no_scale_has_to_be_chosen(function, bounded, high, exact):
    constraint = NonlinearConstraint(bounded, -np.inf, high)
    best = fp.maximize(function, 6, constraints=constraint, starts=2, rng=1)
    assert best.value == pytest.approx(exact, rel=1e-6, abs=0)
    assert bounded(best.state[None]) <= high


@pytest.mark.parametrize(
    "space",
    [
        {"purity": 0.4},
        {"purity": 1},
        {"purity": 0.5, "rank": 2},
        {"rank": 2, "real": True},
        {"real": True},
        {"spectrum": [0.5, 0.3, 0.2, 0]},
    ],
    ids=str,
)
def test_the_functions_see_only_valid_states_of_the_set(space):
    def entry(rho, index):
        values = np.linalg.eigvalsh(rho)
        assert np.array_equal(rho, dagger(rho))
        assert np.isrealobj(rho) == ("real" in space)
        assert values.min() > -1e-14
        assert_close(values.sum(axis=1), 1, 1e-14)
        assert_close((values**2).sum(axis=1), space.get("purity") or (values**2).sum(axis=1), 1e-13)
        assert_close(values[:, ::-1], space.get("spectrum") or values[:, ::-1], 1e-14)
        assert (values[:, : 4 - space.get("rank", 4)] < 1e-14).all()
        found = rho[:, index, index].real.copy()
        rho[:] = 0
        return found

    constraint = NonlinearConstraint(functools.partial(entry, index=1), 0.3, 0.3)
    score = functools.partial(entry, index=0)
    best = fp.maximize(score, 4, constraints=constraint, starts=2, rng=1, **space)
    assert_close(best.state[1, 1], 0.3, 1e-7)
    assert best.value == score(best.state[None].copy())


@pytest.mark.parametrize(
    "constraint",
    [
        "purity == 0.6",
        "purity == 0.60000001",
        NonlinearConstraint(overlap(np.array([np.eye(4), np.diag([1, 0, 0, -1])])), [1, 0], [1, 0]),
    ],
)
def test_a_constraint_that_only_rounding_changes_does_no_harm(constraint):
    best = fp.maximize("chsh", (2, 2), 0.6, constraints=constraint, starts=4, rng=1)
    assert_close(best.value, 2 * 1.2**0.5, 1e-6)


@pytest.mark.parametrize(("function", "exact"), [("chsh", 2), ("mutual_information", 1)])
def test_an_optimum_at_a_projector_where_the_constraint_leaves_no_room(function, exact):
    """diag(1/2, 0, 0, 1/2) is optimal."""
    best = fp.maximize(function, (2, 2), 0.5, constraints="is_ppt", starts=8, rng=1)
    assert_close(best.value, exact, 1e-6)
    assert measures.is_ppt(best.state)
    assert best.agreeing > 3


def test_starts_that_end_on_a_thin_part_of_the_boundary_all_count():
    """The optimum is a pair of perfectly correlated classical bits."""
    best = fp.maximize("mutual_information", (2, 3), 0.9, constraints="is_ppt", starts=4, rng=1)
    p = (1 + np.array([1, -1]) * 0.8**0.5) / 2
    assert_close(best.values, -p @ np.log2(p), 1e-5)


def test_a_better_state_that_just_misses_an_inequality_gets_a_warning():
    def allowed(rho):
        """It is positive for z < -1/2, and comes within 1e-8 of 0 at z = 1/2."""
        z = 2 * rho[:, 0, 0].real - 1
        return np.maximum(-0.5 - z, -1e-8 - (z - 0.5) ** 2)

    constraint = NonlinearConstraint(allowed, 0, np.inf)
    with pytest.warns(UserWarning, match=r"reached 0\.7\d* at a state that violates an inequality"):
        best = fp.maximize(overlap(np.diag([1, 0])), 2, constraints=constraint, starts=2, rng=1)
    assert (best.value < 0.25, best.violation) == (True, 0)


def test_rows_of_purities_and_threads():
    search = functools.partial(fp.maximize, "chsh", (2, 2), [0.8, 1], starts=4, rng=1)
    best = search(constraints="concurrence == 0.5", workers=1)
    assert best == search(constraints=["concurrence == 1/2"], workers=2)
    assert_close(best.value, [5**0.5] * 2, 1e-6)
    assert best.violation.shape == (2,)
    assert search(constraints=[]) == search()
    assert search().violation.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("purity", "constraints", "message"),
    [
        (
            None,
            "concurrence >= 1.5",
            r"'concurrence >= 1\.5', and the smallest violation was 0\.5;",
        ),
        (None, ["is_ppt", "chsh >= 2.5"], r"'is_ppt' and 'chsh >= 2\.5'"),
        (None, "purity >= 1.000001", "violation was 1e-06"),
        ([0.25, 0.3, 0.9], "concurrence == 0.5", r"at purity 0\.25, 0\.3, and"),
        (None, NonlinearConstraint(lambda rho: 1e-12 * measures.purity(rho), 2e-12, 1), "lambda"),
    ],
)
def test_constraints_that_nothing_meets(purity, constraints, message):
    with pytest.raises(RuntimeError, match=f"no local search met the constraint.*{message}"):
        fp.maximize("entropy", (2, 2), purity, constraints=constraints, starts=2, rng=1)


def two_peaks(rho):
    """Of the states of a qubit, |1⟩ gives a local maximum of 1, and |0⟩ the global one of 2."""
    z = (rho[:, 0, 0] - rho[:, 1, 1]).real
    return np.where(z > 0, 2, 1) * z**2


@MAY_BE_REACHED_ONCE
@pytest.mark.parametrize("constraints", [None, "purity >= 0.9", "purity == 1"])
def test_initial_states_are_the_first_starts(constraints):
    search = functools.partial(fp.maximize, two_peaks, 2, constraints=constraints, rng=1)
    low, high = np.array([[0.2, 0.1], [0.1, 0.8]]), np.diag([0.6, 0.4])
    assert_close(search(initial=low, starts=1).values, [1], 1e-6)
    assert_close(search(initial=[low, high, low], starts=2).values, [2, 1, 1], 1e-6)
    assert_close(search(initial=low, starts=3).values, [2, 2, 1], 1e-6)


@MAY_BE_REACHED_ONCE
def test_an_initial_state_of_low_rank_can_gain_rank_and_is_never_lost():
    constraint = NonlinearConstraint(energy, 2.5, 2.5)
    pure = np.diag([1.0, 0, 0, 0, 0, 0])
    best = fp.maximize("entropy", 6, constraints=constraint, initial=pure, starts=1, rng=1)
    assert_close(best.value, np.log2(6), 1e-7)
    tiles = families.tiles()
    best = fp.maximize(overlap(tiles), (3, 3), constraints="is_ppt", initial=tiles, starts=1, rng=1)
    assert best.value >= 0.25 - 1e-15


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"constraints": "concurrence > 0.5"}, "with <=, >= or =="),
        ({"constraints": "not is_ppt"}, "must be like"),
        ({"constraints": "concurrence = 0.5"}, "must be like"),
        ({"constraints": "concurrence"}, "compare a measure with a number"),
        ({"constraints": "is_separable"}, "must be 'is_ppt'"),
        ({"constraints": "is_ppt == 1"}, "booleans have no slope"),
        ({"constraints": "is_ppt(order=2)"}, "no option 'order'"),
        ({"constraints": "fidelity >= 0.5"}, "fixed second state"),
        ({"constraints": "chsh <= 1e999"}, "finite bound"),
        ({"constraints": energy}, "NonlinearConstraint around"),
        ({"constraints": {"type": "eq", "fun": energy}}, "NonlinearConstraint around"),
        ({"constraints": NonlinearConstraint(measures.chsh, 2, 1)}, "finite value can meet"),
        ({"constraints": NonlinearConstraint(measures.chsh, np.nan, 1)}, "finite value can meet"),
        ({"constraints": NonlinearConstraint(measures.chsh, [0, 0], 1)}, "each of its 2 bounds"),
        (
            {"constraints": NonlinearConstraint(measures.chsh, 0, 1, keep_feasible=True)},
            "keep_feas",
        ),
        ({"constraints": NonlinearConstraint(lambda r: r[:, 0, 0].real * np.nan, 0, 1)}, "finite"),
        ({"constraints": NonlinearConstraint(lambda r: r[:, 0, 0].real > 0, 1, 1)}, "booleans"),
        ({"initial": np.eye(4)}, "initial is not a state"),
        ({"initial": np.eye(2) / 2}, "dimension 4"),
        ({"initial": np.empty((0, 4, 4))}, "1 to 65536 states"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        fp.maximize("chsh", (2, 2), **arguments)


def test_the_command(run):
    command = "extremes chsh --dim 2x2 --starts 4 --seed 1 --constraint 'concurrence == 0.5'"
    printed = run(f"{command} --constraint 'entropy <= 0.9' --base 4 --purities 0.3 1 --plot x.png")
    impossible, pure = csv.DictReader(io.StringIO(printed))
    assert (impossible["chsh_max"], impossible["chsh_max_agreeing"]) == ("nan", "0")
    assert_close([float(pure["chsh_min"]), float(pure["chsh_max"])], 5**0.5, 1e-6)
    assert "warning: no local search met the constraint" in run.notes
    assert "no local search met" in run(f"{command} --purities 0.3", fails=True)
    assert "purity must be" in run(f"{command} --purities 0.8 2", fails=True)


@pytest.mark.parametrize(("rank", "purity"), [(5, 0), (3, 0), (5, 0.21), (5, 0.9), (3, 0.5)])
def test_spectra_from_roots_against_their_definition(rank, purity, rng):
    roots = np.sort(rng.normal(size=(20, 5)))
    from_roots(roots.copy(), rank, float(purity), found := np.empty_like(roots))
    for h, spectrum in zip(roots, found, strict=True):
        q = np.where(h**2 >= np.sort(h**2)[-rank], h**2, 0) / (h**2).max()

        def at(log_s, q=q):
            weights = q / (q + np.exp(log_s) * (1 - q))
            return weights / weights.sum()

        log_s = purity and optimize.brentq(lambda x: at(x) @ at(x) - purity, -99, 99, xtol=1e-14)
        assert_close(spectrum, at(log_s), 1e-12)


@pytest.mark.parametrize("roots", [[1, 1, 1], [-1, 0, 1], [0, 0, 1], [0, 0, 0]])
@pytest.mark.parametrize("purity", [1 / 3, 0.4, 0.99])
def test_ties_and_zeros_still_give_the_purity(roots, purity):
    from_roots(np.array([roots], float), 3, purity, found := np.empty((1, 3)))
    assert_close([found.sum(), (found**2).sum()], [1, purity], 1e-14)
