"""Input is judged at the precision that it shows, and a measured matrix can be mended."""

import numpy as np
import pytest
from scipy import optimize, stats

import fastpurity as fp
import oracles
import twins
from checks import DATA, assert_close, dagger
from fastpurity import measures
from fastpurity.measures.catalogue import MEASURES

pytestmark = pytest.mark.portable


def product_kets(rng, dims, size=2000):
    a, b = (oracles.gaussian(rng, (size, d)) for d in dims)
    kets = (a[:, :, None] * b[:, None]).reshape(size, -1)
    return kets / np.linalg.norm(kets, axis=1, keepdims=True)


def significant(rho, digits):
    return np.char.mod(f"%.{digits}g", rho.view(float)).astype(float).view(complex)


def simulated(rho):
    """Two gates and their inverses, in single precision."""
    rho = rho.astype(np.complex64)
    gates = stats.unitary_group.rvs(rho.shape[-1], 2, 1).astype(np.complex64)
    for gate in *gates, *dagger(gates[::-1]):
        rho = gate @ rho @ dagger(gate)
    return rho / np.einsum("nii->n", rho).real[:, None, None]


ROUNDINGS = {
    **{f"{d} decimals": lambda rho, d=d: rho.round(d) for d in range(8, 15)},
    **{f"{d} digits": lambda rho, d=d: significant(rho, d) for d in (8, 12)},
    "complex64": lambda rho: rho.astype(np.complex64),
    "complex64 and back": lambda rho: rho.astype(np.complex64).astype(complex),
    "simulator": simulated,
    "simulator, widened": lambda rho: simulated(rho).astype(complex),
}


@pytest.mark.parametrize("dims", [(2, 2), (2, 3), (4, 4)])
@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_rounded_product_states_are_pure_and_separable(rounding, dims, rng):
    rho = ROUNDINGS[rounding](twins.projector(product_kets(rng, dims, 500)))
    assert measures.is_ppt(rho, dims).all()
    assert not measures.negativity(rho, dims).any()
    assert not measures.renyi_entropy(rho, 0).any()
    assert not measures.mutual_information(rho, dims).any()
    assert np.isfinite(measures.relative_entropy(rho, rho)).all()
    assert dims != (2, 2) or measures.concurrence(rho).max() < 1e-5


def test_a_ket_of_single_precision_shows_in_the_trace(rng):
    kets = product_kets(rng, (2, 2), 500).astype(np.complex64).astype(complex)
    assert measures.is_ppt(kets[:, :, None] * kets[:, None].conj()).all()


def test_full_doubles_keep_the_full_threshold(rng):
    local = np.kron(*stats.unitary_group.rvs(2, 2, rng))
    rho = local @ fp.families.werner(2, 1 / 3 + np.array([-1e-13, 1e-13, 1e-9])) @ dagger(local)
    assert measures.is_ppt(rho).tolist() == [True, False, False]
    mixed = np.array([twins.projector(product_kets(rng, (2, 2), 1))[0].round(8), rho[1]])
    assert measures.is_ppt(mixed).tolist() == [True, False]


def test_typed_entries_are_not_taken_for_rounded_ones():
    assert measures.renyi_entropy(np.diag([1 - 1e-9, 1e-9]), 0) == 1
    assert not measures.is_ppt(fp.families.werner(2, 0.333334).round(8))
    assert not measures.is_ppt(twins.projector([1, 0, 0, 2.0**-27]))


def test_tol():
    rho = fp.families.werner(2, 0.34)  # Its partial transpose has the eigenvalue -0.005.
    assert [measures.is_ppt(rho, tol=tol) for tol in (None, 0.0049, 0.0051)] == [False, False, True]
    assert measures.is_ppt(np.diag([1, 0, 0, 0]), tol=0)
    large = fp.families.werner(9, 0.2)  # Here it is -1/81.
    assert [measures.is_ppt(large, (9, 9), tol=tol) for tol in (0.012, 0.013)] == [False, True]
    for wrong in -1e-9, np.nan, np.inf:
        with pytest.raises(ValueError, match="tol must be"):
            measures.is_ppt(rho, tol=wrong)


def test_a_measured_matrix_is_refused_and_then_repaired(rng):
    matrix = fp.read_states(DATA / "inputs" / "tomography.csv")
    with pytest.raises(ValueError, match=r"-0\.0337.*nearest_state"):
        measures.concurrence(matrix)
    state, local = measures.nearest_state(matrix), np.kron(*stats.unitary_group.rvs(2, 2, rng))
    assert_close(np.linalg.eigvalsh(state), [0, 0, 0.035702, 0.964298], 5e-7)
    assert_close(measures.concurrence([state, local @ state @ dagger(local)]), 0.929685, 5e-7)


def test_nearest_state_against_a_general_minimiser(rng):
    noise = 0.1 * oracles.gaussian(rng, (2, 2, 3, 3))
    matrices = fp.random_states(3, 0.9, (2, 2), rng=1) + noise * (1 - 0.95 * np.eye(3))
    found = measures.nearest_state(matrices)
    for matrix, state in zip(matrices.reshape(4, 3, 3), found.reshape(4, 3, 3), strict=True):

        def state_of(x):
            return oracles.gram_states(x.view(complex).reshape(1, 3, 3))[0]

        def distance(x, matrix=matrix):
            return np.linalg.norm(state_of(x) - matrix) ** 2

        assert_close(
            state_of(optimize.minimize(distance, rng.normal(size=18), tol=1e-10).x), state, 1e-5
        )
    assert_close(measures.nearest_state(found), found, 1e-14)
    assert measures.nearest_state(np.diag([0.6, 0.44])).dtype == float


@pytest.mark.parametrize(
    ("entry", "cause"), [(0.56, "trace is 1.06"), (0.44, "5%"), (np.nan, "NaN")]
)
def test_what_is_not_near_a_state_is_not_repaired(entry, cause):
    with pytest.raises(ValueError, match=f"index 1.*{cause}"):
        measures.nearest_state([np.eye(2) / 2, np.diag([0.5, entry])])


def test_tol_settles_a_matrix_whose_digits_mislead():
    rho = np.diag([0.5, 0, 0, 0.5])
    rho[0, 3] = rho[3, 0] = 2e-8
    assert measures.is_ppt(rho)
    assert not measures.is_ppt(rho, tol=0)
    exact = {"negativity": 2e-8, "log_negativity": np.log2(1 + 4e-8), "concurrence": 4e-8}
    for name, value in exact.items():
        assert_close(getattr(measures, name)(rho, tol=0), value, 1e-15)
    for name in *exact, "entanglement_of_formation":
        assert getattr(measures, name)(rho, tol=1e-7) == 0


@pytest.mark.parametrize("name", [name for name in MEASURES if "tol" in MEASURES[name].defaults])
def test_tol_replaces_the_guess_in_each_measure(name):
    """To within 0.01 this state is |00⟩, though its digits show that it is not."""
    ket, other = np.array([(1 - 1e-6) ** 0.5, 0, 0, 1e-3]), np.diag([0, 1, 0, 0])
    rho = (1 - 1e-4) * np.outer(ket, ket) + 1e-4 * np.eye(4) / 4

    def measure(state, **options):
        given = [other, state] if MEASURES[name].states == 2 else [state]
        return 1.0 * getattr(measures, name)(*given, *[2] * (name == "renyi_entropy"), **options)

    assert measure(rho, tol=1e-2) == measure(np.diag([1, 0, 0, 0])) != measure(rho)
    assert measure(rho, tol=1e-12) == measure(rho)
    with pytest.raises(ValueError, match="tol must be"):
        measure(rho, tol=-1)


def test_a_tol_of_zero_or_of_more_than_any_eigenvalue_gives_numbers():
    states = np.array([fp.families.bell(2), np.eye(4) / 4, np.diag([1, 0, 0, 0])])
    assert_close(measures.entropy(states, tol=0), [0, 2, 0], 1e-14)
    assert_close(measures.renyi_entropy(states, 2, tol=0.9), [0, 2, 0], 1e-14)
    assert measures.relative_entropy(states[1], states[2], tol=0) == np.inf
