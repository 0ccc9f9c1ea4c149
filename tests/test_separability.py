"""Verdicts on states whose answer is known, with each certificate checked by independent code."""

import math
import pickle
from functools import partial

import numpy as np
import pytest

import fastpurity as fp
from certificates import (
    assert_evidence,
    horodecki_2x4,
    is_proved_positive,
    mixture_of_products,
    noisy,
    projector,
    random_kets,
    shifts,
    turned_locally,
)
from checks import run_script
from fastpurity.families import ghz, horodecki, tiles, w, werner
from fastpurity.measures import is_entangled, is_ppt, is_separable

pytestmark = pytest.mark.portable
QUBITS, QUTRITS = (2, 2, 2), (3, 3)
EVERY = "is_ppt(subsystem='every')"


def certified(rho, dims, error=1e-8, **options):
    """The checked certificate, with which both measures agree."""
    found = fp.certify(rho, dims, **options)
    assert_evidence(found, rho, dims, error)
    assert is_separable(rho, dims, **options) == (found.verdict == "separable")
    assert is_entangled(rho, dims, **options) == (found.verdict == "entangled")
    return found


def ppt_states(dims, purity, count, **options):
    sampler = fp.Sampler(dims, purity, rng=1, **options)
    return sampler[fp.select(EVERY, sampler, count)]


def filtered(rho, factor):
    """A 3 × 3 state under a local filter, which hides its entanglement from realignment."""
    diagonal = np.kron(*2 * [factor ** np.arange(3)])
    return rho * np.outer(diagonal, diagonal) / (rho.diagonal() @ diagonal**2)


# The thresholds of p ρ + (1 - p) I/N are 1/5 for GHZ and 1/(d + 1) for isotropic states. W is PPT
# up to 0.2096. For W and Tiles, the two sides are those that an independent NumPy program proved.
KNOWN = {
    "GHZ below": (noisy(ghz(), 0.199), QUBITS, "decomposition"),
    "GHZ at": (noisy(ghz(), 0.2), QUBITS, "decomposition"),
    "GHZ above": (noisy(ghz(), 0.201), QUBITS, "ppt"),
    "W below": (noisy(w(), 0.177), QUBITS, "decomposition"),
    "W above": (noisy(w(), 0.19), QUBITS, "witness"),
    "Tiles below": (noisy(tiles(), 0.85), QUTRITS, "decomposition"),
    "Tiles above": (noisy(tiles(), 0.868), QUTRITS, "witness"),
    "Tiles": (tiles(), QUTRITS, "realignment"),
    "Horodecki below": (noisy(horodecki(2.95), 0.999), QUTRITS, "decomposition"),
    "Horodecki above": (noisy(horodecki(3.5), 0.999), QUTRITS, "realignment"),
    "Horodecki 2": (horodecki(2), QUTRITS, "decomposition"),
    "Horodecki 3": (horodecki(3), QUTRITS, "decomposition"),
    "Horodecki 3.05": (horodecki(3.05), QUTRITS, "realignment"),
    "Horodecki 3.05, filtered": (filtered(horodecki(3.05), 0.5), QUTRITS, "witness"),
    "Horodecki 4.01": (horodecki(4.01), QUTRITS, "ppt"),
    "Horodecki 2 × 4": (horodecki_2x4(0.25), (2, 4), "witness"),
    "Shifts": (shifts(), QUBITS, "witness"),
    "Werner at": (werner(2, 1 / 3), (2, 2), "decomposition"),
    "Werner above": (werner(2, 1 / 3 + 1e-12), (2, 2), "ppt"),
    "isotropic at": (werner(4, 1 / 5), (4, 4), "decomposition"),
    "four-qubit GHZ at": (noisy(ghz(4), 1 / 9), (2, 2, 2, 2), "decomposition"),
    "Tiles beside a qubit": (np.kron(projector([1, 2]), tiles()), (2, 3, 3), "realignment"),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_states_in_any_local_basis(name, rng):
    rho, dims, criterion = KNOWN[name]
    assert certified(rho, dims).criterion == criterion
    assert certified(turned_locally(rng, rho, dims), dims).criterion == criterion


@pytest.mark.parametrize(
    ("name", "dims"),
    [
        ("Horodecki 2 × 4", (2, 6)),
        ("Horodecki 2 × 4", (4, 4)),
        ("Tiles above", (4, 3)),
        ("W above", (2, 3, 2)),
        ("Tiles below", (3, 4)),
    ],
)
def test_a_state_keeps_its_verdict_in_larger_subsystems(name, dims, rng):
    rho, own, criterion = KNOWN[name]
    assert certified(turned_locally(rng, rho, own, dims), dims).criterion == criterion


@pytest.mark.parametrize(("name", "qubits"), [("Horodecki 2 × 4", 1), ("Shifts", 2)])
def test_another_branch_and_bound_proves_the_witness(name, qubits):
    rho, dims, _ = KNOWN[name]
    witness = fp.certify(rho, dims).witness
    assert is_proved_positive(witness, qubits)
    assert not is_proved_positive(witness - 0.06 * np.eye(8), qubits, max_cells=5000)


@pytest.mark.parametrize("excess", [1e-9, 1e-7, 1e-5])
def test_barely_entangled_states_are_never_called_separable(excess):
    assert certified(horodecki(3 + excess), QUTRITS).criterion == "realignment"
    assert not is_separable(filtered(horodecki(3 + excess), 0.5), QUTRITS)


def test_a_fit_that_runs_out_of_steps_proves_nothing():
    separable, entangled = noisy(tiles(), 0.86), noisy(tiles(), 0.868)
    for effort in 1e-9, 0.005:
        for rho in separable, entangled:
            assert certified(rho, QUTRITS, effort=effort).verdict == "undecided"
    assert is_separable(separable)


def test_a_witness_that_is_not_proved_gives_no_verdict():
    """The fit finds this witness at once, but its proof needs a quarter of the usual work."""
    rho = noisy(w(), 0.1785)
    assert certified(rho, QUBITS, effort=0.1).verdict == "undecided"
    assert fp.certify(rho, QUBITS, effort=4).criterion == "witness"


@pytest.mark.parametrize("dims", [(2, 2), (2, 3), (3, 2)])
def test_small_systems_agree_with_ppt_and_have_evidence(dims, rng):
    dim = math.prod(dims)
    rho = fp.random_states(dims, fp.Uniform(1 / dim, 0.5), 5000, rng=1)
    rows = rho.reshape(-1, *dims, *dims).swapaxes(2, 4).reshape(rho.shape)
    margins = np.linalg.eigvalsh(rows)[:, 0]
    assert np.array_equal(is_separable(rho, dims), margins > 0)
    assert np.array_equal(is_entangled(rho, dims), margins < 0)
    for state, margin in zip(rho[margins < 0][:3], margins[margins < 0], strict=False):
        assert certified(state, dims).criterion == "ppt"
        on_the_boundary = (state - margin * np.eye(dim)) / (1 - margin * dim)
        assert certified(on_the_boundary, dims).verdict == "separable"
    for state in rho[margins > 0][:30]:
        assert certified(state, dims).verdict == "separable"


@pytest.mark.parametrize("dims", [(2, 2), (2, 3), (2, 4), QUTRITS, QUBITS])
@pytest.mark.parametrize("real", [False, True])
def test_separable_states_of_every_rank_and_precision(dims, real, rng):
    for terms in range(1, math.prod(dims) + 2):
        rho = mixture_of_products(rng, dims, terms, real)
        single = rho.real.astype(np.float32) if real else rho.astype(np.complex64)
        for state, error in (rho, 1e-8), (single, 1e-6), (rho.round(8), 2e-7):
            assert certified(state, dims, error).verdict == "separable"


@pytest.mark.parametrize("dims", [(2, 3), QUTRITS, QUBITS])
def test_nearly_singular_and_diagonal_states(dims, rng):
    states = [noisy(mixture_of_products(rng, dims, 3), 1 - 10.0**-k) for k in range(3, 14, 2)]
    states += [np.diag(rng.dirichlet(np.full(math.prod(dims), a))) for a in (1, 0.1, 0.03)]
    states += [*fp.random_states(dims, [0.9, 0.9999, 1 - 1e-9], ensemble="separable", rng=1)]
    assert all(certified(rho, dims).verdict == "separable" for rho in states)


@pytest.mark.parametrize("dims", [(2, 2), QUTRITS, (2, 2, 3), (4, 4)])
def test_pure_states(dims, rng):
    products = np.array([mixture_of_products(rng, dims, 1) for _ in range(20)])
    for kind in np.complex128, np.complex64:
        assert is_separable(products.astype(kind), dims).all()
        assert not is_entangled(products.astype(kind), dims).any()
    assert not is_entangled(products, dims, tol=0).any()
    assert len(certified(products[0], dims).weights) == 1
    assert certified(projector(random_kets(rng, math.prod(dims))), dims).criterion == "ppt"


@pytest.mark.parametrize("name", ["Tiles above", "W above", "Horodecki 2 × 4", "Tiles below"])
def test_single_precision_keeps_a_clear_verdict(name, rng):
    rho, dims, criterion = KNOWN[name]
    exact = turned_locally(rng, rho, dims)
    found = certified(exact.astype(np.complex64), dims, 1e-6)
    assert found.criterion == criterion
    assert_evidence(found, exact, dims, 1e-6)


@pytest.mark.parametrize("rho", [horodecki(3.001), noisy(tiles(), 0.87), tiles()])
def test_a_separable_verdict_has_a_state_within_the_stated_error(rho):
    tolerances = 1e-9, 5e-4, 1e-3, 0.0125, 0.05
    verdicts = [certified(rho, QUTRITS, 3 * tol, tol=tol).verdict for tol in tolerances]
    assert (verdicts[0], verdicts[-1]) == ("entangled", "separable")


def test_a_departure_from_hermiticity_or_positivity_does_not_decide():
    skew = werner(2, 1 / 3 - 1e-7)
    skew[[3, 0], [0, 3]] += 4e-7, -4e-7
    for rho in skew, skew.T:
        assert certified(rho, (2, 2), 1e-6).verdict == "separable"
    negative = np.diag([0.5 - 1e-5, 1e-5, 1e-5, 0.5 - 1e-5])
    negative[1, 2] = negative[2, 1] = 5e-5
    assert certified(negative, (2, 2), 2e-4, tol=1e-10).verdict == "separable"


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("dims", "purity", "ensemble"), [(QUTRITS, None, "hs"), (QUBITS, 0.2, "flat")]
)
def test_random_ppt_states(dims, purity, ensemble, rng):
    rho = ppt_states(dims, purity, 100, ensemble=ensemble)
    separable, entangled = is_separable(rho, dims), is_entangled(rho, dims)
    assert not (separable & entangled).any()
    assert (separable | entangled).sum() >= 98
    for state in *rho[separable][:10], *rho[entangled][:4]:
        certified(state, dims)
    turned = [turned_locally(rng, state, dims) for state in rho]
    assert not is_separable(turned, dims)[entangled].any()
    assert is_separable(turned, dims)[separable].all()


@pytest.mark.parametrize(
    ("dims", "purity"), [((2, 8), 0.08), ((3, 3, 3), 0.042), ((2,) * 5, 0.033)]
)
def test_the_largest_systems(dims, purity):
    assert certified(ppt_states(dims, purity, 1)[0], dims).verdict == "separable"


@pytest.mark.parametrize("dims", [(2, 4), QUBITS])
def test_the_edge_of_the_separable_ball(dims):
    """The theorem needs no steps, so it alone decides at this effort. It stops at its radius."""
    edge = 1 / (8 - 2.0 ** (2 - len(dims)))
    inside, outside = (fp.random_states(dims, edge + e, 50, rng=1) for e in (0, 1e-9))
    assert is_separable(inside, dims, effort=1e-9).all()
    assert not is_separable(outside, dims, effort=1e-9).any()
    assert certified(inside[0], dims).verdict == "separable"


@pytest.mark.parametrize("dims", [(1, 1), (1, 5), (2, 1, 2), (1, 2, 4, 1)])
def test_subsystems_of_size_one(dims):
    dim = math.prod(dims)
    assert certified(noisy(fp.random_states(dim, rng=1), 0.3), dims).verdict == "separable"
    if dim == 8:
        assert certified(horodecki_2x4(0.25), dims).criterion == "witness"


def test_a_result_depends_on_its_matrix_alone(rng):
    """At this effort many states are only just decided, or just not."""
    rho = np.concatenate([ppt_states(QUBITS, 0.2, 60), [shifts(), ghz(), noisy(ghz(), 0.2)]])
    for measure in is_separable, is_entangled:
        measure = partial(measure, dims=QUBITS, effort=0.015 if measure is is_separable else 0.04)
        alone, order = np.array([measure(state) for state in rho]), rng.permutation(len(rho))
        assert 3 < alone.sum() < 25
        assert np.array_equal(measure(rho[order], workers=2), alone[order])
        assert np.array_equal(measure(rho.reshape(7, 9, 8, 8), workers=1), alone.reshape(7, 9))
    assert is_separable(rho[:0], QUBITS).shape == (0,)


def test_certificates_compare_and_pickle():
    found = [fp.certify(noisy(horodecki_2x4(0.25), p), (2, 4)) for p in (0.5, 0.6, 1)]
    for index, each in enumerate(found):
        copy = pickle.loads(pickle.dumps(each))
        assert [copy == other for other in found] == [k == index for k in range(3)]
    assert fp.certify(noisy(horodecki_2x4(0.25), 0.5), (2, 4)) == found[0]


def test_the_measures_work_by_name(run):
    sampler, names = fp.Sampler(QUBITS, 0.18, rng=1), ["is_separable", "is_entangled(effort=0.5)"]
    rho = sampler[:60]
    expected = is_separable(rho, QUBITS), is_entangled(rho, QUBITS, effort=0.5)
    means = fp.estimate(names, sampler, 60)
    assert [means[name].mean for name in names] == pytest.approx(np.mean(expected, axis=1))
    bound = np.flatnonzero(expected[1] & is_ppt(rho, QUBITS, subsystem="every"))
    assert np.array_equal(fp.select([EVERY, "is_entangled"], sampler, 2), bound[:2])
    run("sample --dim 2x2x2 --purity 0.18 --size 60 --seed 1 --labels is_separable -o set.h5")
    assert np.array_equal(fp.load("set.h5", "is_separable")[0], expected[0])
    for effort, found in (1, expected[0].sum()), (1e-9, 0):
        table = run(f"measure set.h5 is_separable --effort {effort}").lower().split()[1:]
        assert sum(row.endswith(("true", "1")) for row in table) == found


@pytest.mark.parametrize("function", [is_separable, is_entangled, fp.certify])
@pytest.mark.parametrize(
    ("rho", "options", "cause"),
    [
        (np.eye(36) / 36, {}, "{} supports states of dimension at most 32, not 36"),
        (np.eye(8) / 8, {}, "dims must be given"),
        (np.eye(8) / 8, {"dims": (3, 3)}, "whose product is 8"),
        (np.eye(8) / 8, {"dims": (8,)}, "dims must be 2 to"),
        (np.eye(9), {}, "not a state: its trace"),
        (np.diag([1.5, -0.5, 0, 0]), {}, "not positive"),
        (np.full((9, 9), np.nan), {}, "NaN"),
        *((tiles(), {"effort": each}, "effort must") for each in (0, -1, np.nan, np.inf, 2e6)),
        (tiles(), {"tol": -1}, "tol must"),
    ],
)
def test_bad_input(function, rho, options, cause):
    with pytest.raises(ValueError, match=cause.format(function.__name__)):
        function(rho, **options)


def test_certify_takes_one_state_and_tools_check_the_dimension_first():
    with pytest.raises(ValueError, match=r"one state, not a batch of shape \(2,\)"):
        fp.certify(horodecki([2, 3]))
    with pytest.raises(ValueError, match="at most 32"):
        fp.estimate("is_separable", fp.Sampler((64, 64), 0.5), 1e9)


def test_a_thread_that_outlives_the_main_one_can_search(tmp_path):
    source = """
        import threading
        import fastpurity as fp

        def search():
            threading.main_thread().join()
            print(fp.measures.is_separable(fp.families.horodecki(2.5)))

        threading.Thread(target=search).start()
    """
    assert run_script(tmp_path, source) == "True"


@pytest.mark.slow
def test_ctrl_c_ends_a_search_of_hours(tmp_path):
    """One state keeps the fit busy, and the other the branch and bound."""
    np.save(tmp_path / "fit.npy", filtered(horodecki(3 + 2e-9), 0.5))
    source = """
        import signal, threading
        import numpy as np
        import fastpurity as fp

        signal.signal(signal.SIGINT, signal.default_int_handler)
        fp.certify(fp.families.horodecki(2.5))
        fit, proof = np.load("fit.npy"), 0.0927 * fp.families.w(4) + 0.9073 * np.eye(16) / 16
        in_a_task = lambda rho: np.full(len(rho), fp.measures.is_separable(fit, effort=1e6))
        for call in (
            lambda: fp.certify(fit, effort=1e6),
            lambda: fp.measures.is_entangled([proof] * 40, (2, 2, 2, 2), effort=1e6, workers=2),
            lambda: fp.estimate(in_a_task, fp.Sampler(2), 1e4, workers=2),
        ):
            threading.Timer(0.6, signal.raise_signal, [signal.SIGINT]).start()
            try:
                call()
            except KeyboardInterrupt:
                print(sum(each.name.startswith("fastpurity") for each in threading.enumerate()))
    """
    assert run_script(tmp_path, source).split() == ["0"] * 3
