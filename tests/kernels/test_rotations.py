"""Haar unitaries, and the rotation of states."""

import os

import numpy as np
import pytest
from scipy import stats

import fastpurity as fp
import probes
from checks import (
    ROOT,
    assert_follows,
    assert_mean,
    assert_same_law,
    assert_states,
    dagger,
    run_script,
)

pytestmark = pytest.mark.portable
FIELDS = pytest.mark.parametrize("real", [False, True])


@pytest.mark.parametrize("dim", [2, 3, 9])
def test_kernels_match_products_of_reflectors(dim):
    spectrum = np.arange(dim, 0, -1) / (dim * (dim + 1) / 2)
    state, unitary, *reflectors, phases = probes.rotations(np.ones(4, np.uint64), spectrum)

    def product(vectors):
        total = np.eye(dim)
        for i in range(1, dim):
            v = np.pad(vectors[i, : i + 1], (0, dim - 1 - i))
            total = (np.eye(dim) - np.outer(v, v.conj())) @ total
        return total

    turn = product(reflectors[0])
    assert np.abs(state - turn * spectrum[::-1] @ dagger(turn)).max() < 1e-15
    assert np.abs(unitary - phases[0][:, None] * dagger(product(reflectors[1]))).max() < 2e-15


@FIELDS
@pytest.mark.parametrize("method", ["qr", "hurwitz"])
@pytest.mark.parametrize("dim", [1, 2, 3, 4, 5, 8, 17, 256, 257])
def test_unitary(dim, method, real):
    u = fp.random_unitaries(dim, 3 if dim > 99 else 1000, method=method, real=real, rng=1)
    assert u.dtype == (float if real else complex)
    assert np.abs(dagger(u) @ u - np.eye(dim)).max() < 1e-13


@FIELDS
@pytest.mark.parametrize("purity", [None, 0.0, 0.3, 1.0])
@pytest.mark.parametrize("dim", [1, 2, 3, 4, 5, 8, 17, 256, 257])
def test_states_have_the_spectra_of_their_seed(dim, purity, real):
    purity = purity if purity is None else max(purity, 1 / dim)
    law = {"dim": dim, "purity": purity, "size": 2 if dim > 99 else 100, "real": real, "rng": 2}
    assert_states(fp.random_states(**law), fp.random_spectra(**law))


@FIELDS
@pytest.mark.parametrize(("dim", "rank"), [(257, 257), (264, 100), (300, 141), (519, 519)])
def test_large_states_match_the_unitaries_of_their_seed(dim, rank, real):
    """LAPACK multiplies out the reflectors that the state's kernel applies from both sides."""
    spectrum = np.pad(np.arange(rank, 0, -1) / (rank * (rank + 1) / 2), (0, dim - rank))
    u = fp.random_unitaries(dim, 2, real=real, rng=3)
    found = fp.random_isospectral(spectrum, 2, real=real, rng=3)
    assert np.abs(found - dagger(u) * spectrum @ u).max() < 1e-16


@pytest.mark.slow
def test_a_large_dimension():
    assert_states(fp.random_states(1024, rng=3), fp.random_spectra(1024, rng=3))
    u = fp.random_unitaries(1024, rng=3)
    assert np.abs(dagger(u) @ u - np.eye(1024)).max() < 1e-13


def unitary_features(u):
    entries = [u[:, 0, 0], u[:, -1, 0], u[:, 0, -1], u[:, -1, -1], u[:, 0, 0] * u[:, -1, -1]]
    values = np.column_stack([*entries, np.einsum("nii->n", u), np.einsum("nij,nji->n", u, u)])
    values = np.column_stack([values, np.linalg.det(u)]).round(9)  # Some have atoms.
    return np.hstack([values.real, values.imag]) if np.iscomplexobj(u) else values


@FIELDS
@pytest.mark.parametrize("method", ["qr", "hurwitz"])
@pytest.mark.parametrize("dim", [2, 3, 4, 8])
def test_against_scipy(dim, method, real, rng):
    group = stats.ortho_group if real else stats.unitary_group
    found = fp.random_unitaries(dim, 20_000, method=method, real=real, rng=4)
    assert_same_law(unitary_features(found), unitary_features(group.rvs(dim, 20_000, rng)))


def check_trace_moments(dim, method):
    u = fp.random_unitaries(dim, 200_000, method=method, rng=5)
    trace = np.abs(np.einsum("nii->n", u))
    assert_mean(u[:, 0, 0], 0)
    assert_mean(trace**2, 1)
    assert_mean(trace**4, 2)


@pytest.mark.parametrize("method", ["qr", "hurwitz"])
@pytest.mark.parametrize("dim", [2, 3, 6])
def test_trace_moments(dim, method):
    check_trace_moments(dim, method)


@pytest.mark.slow
def test_trace_moments_notice_a_missing_phase_fix(tmp_path, request):
    source = """
        import pytest
        from fastpurity_kernels.compiler.options import inlined
        from fastpurity_kernels.rotations import householder
        from fastpurity_kernels.simd.lanes import element_of
        from test_rotations import check_trace_moments

        householder.phase_or_sign = inlined(lambda stream, like: element_of(like, 1.0))
        with pytest.raises(AssertionError, match="sigma off"):
            check_trace_moments(3, "qr")
        print("noticed")
    """
    search = os.pathsep.join(map(str, [request.path.parent, ROOT / "tests" / "support"]))
    folders = {"PYTHONPATH": search, "NUMBA_CACHE_DIR": tmp_path}
    assert run_script(tmp_path, source, **folders) == "noticed"


@FIELDS
def test_the_lapack_route_is_haar(real):
    dim, half = 257, 0.5 if real else 1.0
    u = fp.random_unitaries(dim, 40, real=real, rng=6)
    law = stats.beta(half, half * (dim - 1)).cdf
    for entries in np.einsum("nii->ni", u), u[:, 0], u[:, :, -1]:
        assert_mean(entries.ravel(), 0)
        assert_follows(np.abs(entries.ravel()) ** 2, law)
    assert_follows(
        np.einsum("nii->ni", fp.random_states(dim, 1, 40, real=real, rng=6)).real.ravel(), law
    )


def test_a_given_spectrum_is_rotated_by_haar():
    states = fp.random_isospectral([0.1, 0.9], 100_000, rng=7)
    assert_states(states, np.array([0.9, 0.1]))
    assert_follows(states[:, 0, 0].real, stats.uniform(0.1, 0.8).cdf)
    assert_follows(np.angle(states[:, 0, 1]), stats.uniform(-np.pi, 2 * np.pi).cdf)


@FIELDS
@pytest.mark.parametrize("dim", [3, 4, 8])
def test_isospectral_against_scipy(dim, real, rng):
    spectrum = rng.dirichlet(np.ones(dim))
    u = (stats.ortho_group if real else stats.unitary_group).rvs(dim, 20_000, rng)

    def entries(rho):
        loop = rho[:, 0, 1] * rho[:, 1, -1] * rho[:, -1, 0]
        values = np.column_stack([rho[:, 0, 1], rho[:, -1, 0], rho[:, -1, -2], loop])
        parts = [values.real] if real else [values.real, values.imag]
        return np.hstack([*parts, np.einsum("nii->ni", rho).real])

    found = fp.random_isospectral(spectrum, 20_000, real=real, rng=8)
    assert_same_law(entries(found), entries(u * spectrum @ dagger(u)))


@pytest.mark.parametrize("ensemble", ["flat", "hs"])
def test_second_moments_at_fixed_purity(ensemble):
    rho = fp.random_states((2, 3), 0.7, 100_000, ensemble=ensemble, rng=9)
    assert_mean(np.abs(rho[:, *np.triu_indices(6, 1)]) ** 2, (0.7 - 1 / 6) / 35)
    reduced = np.einsum("nikjk->nij", rho.reshape(-1, 2, 3, 2, 3))
    assert_mean((np.abs(reduced) ** 2).sum(axis=(1, 2)), (3 * (6 - 0.7) + 2 * (6 * 0.7 - 1)) / 35)
