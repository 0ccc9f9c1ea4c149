"""A separable state is never called entangled for how it was stored, and a typed one is exact."""

import functools
import math

import numpy as np
import pytest
import qutip
from scipy import stats

import fastpurity as fp
import oracles
import twins
from checks import DATA, assert_close, dagger
from fastpurity import measures as M
from hosts import quantum_info

pytestmark = [pytest.mark.portable, pytest.mark.filterwarnings("error")]


def product_kets(rng, dims, count, real=False):
    """Every other ket has entries of very different sizes."""
    kets = np.ones((count, 1))
    for size in dims:
        factor = rng.normal(size=(count, size)) if real else oracles.gaussian(rng, (count, size))
        factor[::2] *= 10 ** rng.uniform(-3, 0, factor[::2].shape)
        kets = (kets[:, :, None] * factor[:, None]).reshape(count, -1)
    return kets / np.linalg.norm(kets, axis=1, keepdims=True)


def separable(rng, dims, rank, count, real=False):
    weights = rng.dirichlet(np.ones(rank), count).T[:, :, None, None]
    return sum(w * twins.projector(product_kets(rng, dims, count, real)) for w in weights)


def printed(array, form, dtype=float):
    """The array after each real number of that type was printed in that form and read back."""
    numbers = np.ascontiguousarray(array).view(float).astype(dtype)
    text = numbers.astype(str) if form == "str" else np.char.mod(form, numbers)
    return text.astype(float).view(array.dtype)


def single(array):
    return array.astype(np.complex64 if np.iscomplexobj(array) else np.float32)


FORMS = {
    **{form: functools.partial(printed, form=form) for form in ("%.4f", "%.5f", "%.6f", "%.7f")},
    **{form: functools.partial(printed, form=form) for form in ("%.10f", "%.14f", "%.15f")},
    **{form: functools.partial(printed, form=form) for form in ("%.4g", "%.6g", "%.7g", "%.13g")},
    **{
        f"single as {form}": functools.partial(printed, form=form, dtype=np.float32)
        for form in ("str", "%.8f", "%.9g", "%.12f", "%.16g")
    },
    "single": single,
    "%.4f in single": lambda array: single(printed(array, "%.4f")),
}
EVERY_FORM = pytest.mark.parametrize("form", FORMS)


def assert_not_entangled(rho, dims, searched):
    assert M.is_ppt(rho, dims, subsystem="every").all()
    if math.prod(dims) <= 32:
        assert not M.is_entangled(rho[:searched], dims, effort=0.1).any()


def assert_are_states(rho):
    assert np.array_equal(rho, dagger(rho))
    assert_close(np.einsum("nii->n", rho), 1, 1e-13)
    assert np.linalg.eigvalsh(rho).min() > -1e-13


@pytest.mark.slow_after_first
@EVERY_FORM
@pytest.mark.parametrize("dims", [(2, 2), (2, 3), (2, 4), (3, 3), (2, 2, 2)], ids=str)
def test_separable_states_of_every_rank(dims, form, rng):
    dim = math.prod(dims)
    for rank in range(1, dim + 1):
        for real in False, True:
            exact = separable(rng, dims, rank, 400 if dim <= 6 else 40, real)
            repaired = M.nearest_state(stored := FORMS[form](exact))
            for rho in stored, repaired:
                assert_not_entangled(rho, dims, None if dim <= 6 else 2)
            assert_are_states(repaired)
            # Short digits may be those of single precision, whose error is taken as 1e-6.
            unit = max(2 * abs(stored - exact).max(), 1e-6)
            assert abs(repaired - exact).max() < dim**2 * unit


@pytest.mark.slow_after_first
@pytest.mark.parametrize("form", ["%.4f", "%.4g", "%.6f", "single as str"])
@pytest.mark.parametrize("dims", [(4, 4), (2, 2, 2, 2), (2, 3, 4), (6, 6), (3, 3, 9)], ids=str)
def test_larger_separable_states(dims, form, rng):
    for rank in 1, 3:
        stored = FORMS[form](separable(rng, dims, rank, 6))
        for rho in stored, M.nearest_state(stored):
            assert_not_entangled(rho, dims, 1)


@pytest.mark.parametrize("form", ["%.4f", "%.6g", "single as str"])
def test_a_state_that_is_on_the_boundary_only_for_other_criteria(form, rng):
    """This state is separable and has a realignment norm of 1."""
    local = np.array([np.kron(*stats.unitary_group.rvs(3, 2, rng)) for _ in range(12)])
    stored = FORMS[form](local @ fp.families.horodecki(3) @ dagger(local))
    assert (M.realignment_norm(stored) > 1).any()
    for rho in stored, M.nearest_state(stored):
        assert_not_entangled(rho, (3, 3), None)


@pytest.mark.slow_after_first
@EVERY_FORM
@pytest.mark.parametrize("dims", [(2, 2), (2, 3), (3, 2), (2, 2, 2), (4, 3), (2,) * 5], ids=str)
def test_product_kets(dims, form, rng, tmp_path):
    for real in False, True:
        exact = product_kets(rng, dims, 200 if len(dims) < 5 else 10, real)
        np.save(tmp_path / f"{real}.npy", stored := FORMS[form](exact))
        read = fp.read_states(tmp_path / f"{real}.npy", kets=True)
        assert abs(read - twins.projector(exact)).max() < 20 * abs(stored - exact).max() + 1e-12
        assert np.median(abs(M.purity(read) - 1)) < (1e-6 if read.real.itemsize == 4 else 1e-14)
        wrapped = [qutip.Qobj(ket, dims=[list(dims), [1]]) for ket in stored[:10]]
        for rho in read, wrapped, [quantum_info.Statevector(k, dims[::-1]) for k in stored[:10]]:
            assert_not_entangled(rho, dims, 2)


@pytest.mark.parametrize(
    "entries", [(0.8, 0.6, 0.0001, 0, 0, 0), (0.9957, 0.0917, -0.0128, -0.0012, -0.0001, 0)]
)
def test_a_ket_near_products_across_conflicting_splits(entries):
    ket = qutip.Qobj(list(entries))
    assert M.is_ppt(ket, (2, 3))
    assert M.is_ppt(ket, (3, 2))
    assert M.purity(ket) > 0.999


def test_a_ket_whose_last_decimals_are_all_zero():
    assert M.is_ppt(qutip.Qobj([1, 0.003, 0.002, 0]))


@pytest.mark.parametrize("decimals", range(4, 10))
@pytest.mark.parametrize("dims", [(2, 2), (2, 3), (2, 2, 2)], ids=str)
def test_the_outer_product_of_a_rounded_ket(dims, decimals, rng):
    """Only its trace shows the rounding, and in one ket of some thousands it does so too little."""
    for real in False, True:
        kets = product_kets(rng, dims, 4000, real)[1::2].round(decimals)
        rho = kets[:, :, None] * kets[:, None].conj()
        for each in rho, M.nearest_state(rho):
            assert M.is_ppt(each, dims, subsystem="every").mean() > 0.998


@pytest.mark.parametrize("name", ["separable-six-digits.txt", "product-six-digits.txt"])
@pytest.mark.parametrize("flag", ["", "--repair"])
def test_files_of_six_digits(name, flag, run):
    path, conditions = DATA / "inputs" / name, "'negativity > 0' 'concurrence > 0' 'chsh > 2'"
    table = run(f"measure '{path}' is_ppt is_entangled {conditions} 'ppt_margin < 0' {flag}")
    assert table.splitlines()[1].lower() in ("true" + ",false" * 5, "1" + ",0" * 5)
    rho = M.nearest_state(fp.read_states(path)) if flag else fp.read_states(path)
    assert fp.certify(rho).verdict != "entangled"


@pytest.mark.parametrize("form", ["%.4f", "%.4g", "%.6f", "%.10f", "%.13g", "single as str"])
@pytest.mark.parametrize("kets", [False, True])
def test_conditions_on_rounded_product_states(form, kets, rng, run):
    exact = product_kets(rng, (2, 2), 2000)
    np.save("x.npy", FORMS[form](exact if kets else twins.projector(exact)))
    never = "chsh > 2", "chsh < 2", "realignment_norm > 1", "purity < 1", "concurrence > 0"
    always = "ppt_margin >= 0", "ppt_margin <= 0", "chsh > 1.99", "negativity < 1e-9"
    run(f"measure x.npy {' '.join(map(repr, never + always))} -o out.npy {'--kets' * kets}")
    assert np.load("out.npy").mean(axis=0).tolist() == [0] * len(never) + [1] * len(always)


def test_the_command_allows_for_the_size_of_its_repair(rng, run):
    """A pure product state with full digits of noise needs a repair of the size of that noise."""
    noise = 1e-3 * oracles.gaussian(rng, (500, 4, 4))
    products = twins.projector(product_kets(rng, (2, 2), 500))
    np.save("x.npy", np.concatenate([products + noise, 0.9 * products + fp.families.bell() / 10]))
    run("measure x.npy is_entangled 'not is_ppt' --repair -o out.npy")
    noisy, entangled = np.split(np.load("out.npy"), 2)
    assert not noisy.any()
    assert entangled.all()


def typed_werner(large, small, coherence):
    return np.diag([large, small, small, large]) + np.fliplr(np.diag([coherence, 0, 0, coherence]))


@pytest.mark.parametrize(
    "entries",
    [
        (0.334, 0.166, 0.168),
        (0.3334, 0.1666, 0.1668),
        (0.33334, 0.16666, 0.16668),
        (0.33333335, 0.16666665, 0.1666667),
        (0.5, 0, 1.234e-6),
    ],
)
def test_a_typed_state_keeps_its_values_and_its_verdict(entries, run):
    rho, negativity = typed_werner(*entries), entries[2] - entries[1]
    assert_close([M.negativity(rho), M.concurrence(rho) / 2], negativity, 1e-15)
    assert (M.is_ppt(rho), M.is_separable(rho), M.is_entangled(rho)) == (False, False, True)
    assert np.array_equal(M.nearest_state(rho), rho)
    np.save("x.npy", rho)
    run("measure x.npy 'negativity > 0' 'ppt_margin < 0' 'concurrence > 0' -o out.npy")
    assert np.load("out.npy").all()


def test_tol_declares_the_digits_exact_for_conditions_too(run):
    np.save("x.npy", typed_werner(0.4268, 0.0732, 0.3536))  # Its CHSH value is 2.00026.
    flags = "", "--tol 1e-4", "--tol 0"
    assert [run(f"measure x.npy 'chsh > 2' {flag}").split()[-1] for flag in flags] == [
        "0",
        "0",
        "1",
    ]
    assert "at least 0" in run("measure x.npy 'chsh > 2' --tol -1", fails=True)


def test_a_large_typed_state_keeps_its_verdict():
    """The eigenvalue -0.0032 is within N times the unit of the last decimal."""
    rho = fp.families.werner(10, 0.12).round(4)
    assert not M.is_ppt(rho, (10, 10))
    assert M.is_ppt(fp.families.werner(10, 0.09).round(4), (10, 10))


def test_within_the_doubt_a_state_is_undecided_and_keeps_its_values():
    rho = typed_werner(0.3333, 0.1667, 0.1668)
    rho[2, 2], rho[0, 0] = 0.1668, 0.3332
    assert_close(M.negativity(rho), math.hypot(0.1668, 0.00005) - 0.16675, 1e-15)
    assert M.is_ppt(rho)
    found = fp.certify(rho)
    assert found.verdict == "undecided"
    assert 1e-4 < found.tolerance < 3e-4
    assert fp.certify(rho, tol=0).verdict == "entangled"


def test_a_typed_ket_keeps_its_entanglement():
    assert_close(M.concurrence(qutip.Qobj([1, 0, 0, 0.0002])), 0.0004, 1e-10)
    assert_close(M.concurrence(qutip.Qobj([0.7071, 0, 0, 0.7071])), 1, 1e-15)


@pytest.mark.parametrize("form", ["%.4f", "%.6g", "single as str"])
def test_entangled_states_stay_entangled_and_get_no_white_noise(form):
    stored = FORMS[form](fp.random_states((2, 2, 2), 1, 20, rng=1))
    values, vectors = np.linalg.eigh(stored)
    repaired = M.nearest_state(stored)
    assert M.is_entangled([stored, repaired], (2, 2, 2)).all()
    assert np.linalg.eigvalsh(repaired)[:, 0].max() < 1e-15
    assert_close(repaired @ vectors[..., -1:], values[:, None, -1:] * vectors[..., -1:], 1e-3)
    assert M.is_entangled(FORMS[form](fp.families.tiles()), (3, 3))


def test_validation_admits_only_the_error_that_the_digits_imply():
    assert_close(M.entropy(np.diag([0.3333] * 3)), math.log2(3), 1e-15)
    for entry in 0.333, 0.3332, 0.333331:
        with pytest.raises(ValueError, match="its trace is"):
            M.entropy(np.diag([entry] * 3))
    with pytest.raises(ValueError, match="negative eigenvalue"):
        M.entropy(typed_werner(0.4999, 0.0001, 0.5004))


@pytest.mark.parametrize("entry", [np.inf, 1e30])
def test_a_huge_entry_excuses_no_fault(entry):
    rho = fp.random_states(4, dtype="complex64", rng=1)
    rho[0, 0] = entry
    for measure in M.entropy, M.pauli_vector:
        with pytest.raises(ValueError, match="is not a state"):
            measure(rho)


def test_a_certificate_shows_its_tolerance(rng):
    """Strong local filters keep the Tiles state entangled, but bring it near the separable ones."""
    unitaries = stats.unitary_group.rvs(3, 2, rng)
    local = np.kron(*(u * [1, 3e-3, 3e-3] for u in unitaries))
    rho = local @ fp.families.tiles() @ dagger(local)
    rho /= np.trace(rho).real
    assert fp.certify(rho).tolerance == 1e-12
    found = fp.certify(rho.astype(np.complex64))
    assert found.verdict == "separable"
    assert found.tolerance == pytest.approx(3 * 2**-20 * np.linalg.norm(rho), 1e-3)
    kets = np.einsum("ka,kb->kab", *found.factors).reshape(-1, 9)
    assert np.linalg.norm((kets.T * found.weights) @ kets.conj() - rho) < 1.1 * found.tolerance
    assert fp.certify(fp.families.bell(3), tol=1e-3).tolerance == pytest.approx(3e-3)
    assert fp.certify(np.eye(16) / 16, (4, 4)).tolerance == 1e-12
