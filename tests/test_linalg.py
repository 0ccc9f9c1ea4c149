"""`fp.linalg`, and its twins in `fp.jit`, against LAPACK."""

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import ortho_group, unitary_group

import fastpurity as fp
from checks import assert_close

TOLERANCE = 1e-13
SPECTRA = {
    "random": lambda n, rng: rng.normal(size=n),
    "repeated": lambda n, rng: rng.choice([-1.0, 0.0, 2.0], n),
    "clustered": lambda n, rng: 1 + rng.normal(size=n) * 10.0 ** rng.integers(-16, -5),
    "graded": lambda n, rng: 10.0 ** -(np.arange(n) * rng.uniform(0.2, 20)),
    "two small": lambda n, rng: np.r_[1, 10 ** rng.uniform(-2.3, -1.7, n)][:n],
    "one tiny": lambda n, rng: np.r_[10 ** rng.uniform(-17, -2), rng.uniform(0.5, 1, n)][:n],
    "rank one": lambda n, rng: np.eye(n)[0],
    "zero": lambda n, rng: np.zeros(n),
}
cases = given(
    n=st.sampled_from([1, 2, 3, 4, 5, 8, 9, 16, 17, 33]),
    kind=st.sampled_from(sorted(SPECTRA)),
    real=st.booleans(),
    scale=st.sampled_from([1, 1e-170, 1e170, 3e-9]),
    seed=st.integers(0, 2**32),
)
seeded = settings(max_examples=250, deadline=None, derandomize=True, database=None)
pytestmark = pytest.mark.portable


def basis(n, real, rng):
    """A Haar, permutation or permuted block-diagonal unitary. Exact zeros take other branches."""
    group, choice = ortho_group if real else unitary_group, rng.integers(4)
    size = (n, n, 0, n // 2)[choice]
    matrix = np.eye(n, dtype=float if real else complex)
    if size > 1:
        matrix[:size, :size] = group.rvs(size, random_state=rng)
    return matrix[rng.permutation(n)]


def hermitian(n, kind, real, rng, count=11):
    bases = [basis(n, real, rng) for _ in range(count)]
    a = np.array([(u * SPECTRA[kind](n, rng)) @ u.conj().T for u in bases])
    return (a + a.conj().swapaxes(1, 2)) / 2


def assert_near(found, expected, norms):
    errors = np.abs(found - expected).reshape(len(norms), -1).max(axis=1)
    assert (errors <= TOLERANCE * norms).all()


@seeded
@cases
def test_eigenvalues_and_eigenvectors(n, kind, real, scale, seed):
    a = hermitian(n, kind, real, np.random.default_rng(seed))
    expected = np.linalg.eigvalsh(a)
    norms = np.abs(expected).max(axis=1)
    assert_near(fp.linalg.eigvalsh(a * scale) / scale, expected, norms)
    values, vectors = fp.linalg.eigh(a * scale)
    assert vectors.dtype == a.dtype
    assert (np.diff(values) >= 0).all()
    assert_near(values / scale, expected, norms)
    assert_near(a @ vectors, vectors * (values / scale)[:, None], norms)
    assert_near(vectors.conj().swapaxes(1, 2) @ vectors, np.eye(n), np.ones(len(a)))


@seeded
@cases
def test_singular_values(n, kind, real, scale, seed):
    rng = np.random.default_rng(seed)
    m = n + rng.choice([0, 0, 1, 6])
    pairs = [(basis(n, real, rng), basis(m, real, rng)[:n]) for _ in range(11)]
    a = np.array([(u * SPECTRA[kind](n, rng)) @ v for u, v in pairs])
    expected = np.linalg.svd(a, compute_uv=False)
    for matrices in (a, a.swapaxes(1, 2)):
        found = fp.linalg.svdvals(matrices * scale)
        assert_near(found / scale, expected, expected[:, 0])
        assert (np.diff(found) <= 0).all()
        assert (found >= 0).all()


def results(name, a, **options):
    found = getattr(fp.linalg, name)(a, **options)
    return list(found) if name == "eigh" else [found]


@pytest.mark.parametrize("name", fp.linalg.__all__)
@pytest.mark.parametrize("n", [4, 9, 130])
def test_a_matrix_ignores_its_neighbours_and_a_nan_spoils_only_its_own(name, n):
    rng = np.random.default_rng(n)
    a = np.concatenate([hermitian(n, kind, False, rng, 1 if n > 9 else 3) for kind in SPECTRA])
    a[1] *= 1e170
    a[2, -1, 0], a[5, 0, 0] = np.nan, np.inf
    together = results(name, a, workers=2)
    for index, matrix in enumerate(a):
        for alone, batch in zip(results(name, matrix), together, strict=True):
            assert np.array_equal(alone, batch[index], equal_nan=True)
            assert np.isnan(alone).all() if index in (2, 5) else np.isfinite(alone).all()


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16", ">f8", "i2", "?"])
@pytest.mark.parametrize("n", [3, 129])
def test_types_strides_and_the_lower_triangle_are_numpys(dtype, n):
    rng = np.random.default_rng(1)
    whole = rng.normal(size=(2, 4, n, 2 * n, 2)) @ [3, 3j]
    a = (whole if dtype[0] == "c" else whole.real).astype(dtype)[::-1, ::2, :, ::2]
    native = a.astype(a.dtype.newbyteorder("="))
    for found, expected in [
        (fp.linalg.eigvalsh(a), np.linalg.eigvalsh(native)),
        (fp.linalg.eigh(a).eigenvalues, np.linalg.eigh(native)[0]),
        (fp.linalg.svdvals(a), np.linalg.svd(native, compute_uv=False)),
    ]:
        assert (found.dtype, found.shape) == (expected.dtype, expected.shape)
        assert np.abs(found - expected).max() <= 500 * np.finfo(found.dtype).eps * expected.max()
    assert fp.linalg.eigh(a).eigenvectors.dtype == np.linalg.eigh(native)[1].dtype


def test_empty_batches_and_wrong_shapes():
    assert fp.linalg.eigh(np.zeros((2, 0, 3, 3)))[1].shape == (2, 0, 3, 3)
    assert fp.linalg.eigvalsh(np.zeros((2, 0, 0))).shape == (2, 0)
    assert fp.linalg.svdvals(np.zeros((2, 0, 3))).shape == (2, 0)
    for wrong in (np.zeros(3), np.zeros((2, 3))):
        with pytest.raises(np.linalg.LinAlgError, match="must be square"):
            fp.linalg.eigvalsh(wrong)
    with pytest.raises(TypeError, match="must hold real or complex"):
        fp.linalg.svdvals([["a"]])


@numba.njit(parallel=True)
def all_five(a, values, more, vectors, singular, transposed, reduced):
    for half in numba.prange(2):
        rows = slice(13 * half, 13 * half + 13)
        fp.jit.eigvalsh(a[rows], values[rows])
        fp.jit.eigh(a[rows], more[rows], vectors[rows])
        fp.jit.svdvals(a[rows], singular[rows])
        fp.jit.partial_transpose(a[rows], (2, 3, 2), 1, transposed[rows])
        fp.jit.partial_trace(a[rows], (2, 3, 2), (2, 0), reduced[rows])


@pytest.mark.slow
def test_the_kernels_give_the_same_bits_inside_prange():
    a = fp.random_states(12, 0.3, 21, rng=1)
    outs = [np.empty((21, 12)), np.empty((21, 12)), np.empty_like(a), np.empty((21, 12))]
    outs += [np.empty_like(a), np.empty((21, 4, 4), complex)]
    all_five(a, *outs)
    expected = [fp.linalg.eigvalsh(a), *fp.linalg.eigh(a), fp.linalg.svdvals(a)]
    tensor = a.reshape(21, 2, 3, 2, 2, 3, 2)
    expected += [tensor.swapaxes(2, 5).reshape(a.shape)]
    for found, wanted in zip(outs[:5], expected, strict=True):
        assert np.array_equal(found, wanted)
    assert np.allclose(outs[5], np.einsum("nabcdbf->nacdf", tensor).reshape(21, 4, 4), 0, 1e-15)


def test_the_kernels_take_strided_single_precision_and_work_in_place():
    a = fp.random_states(6, 0.5, 20, real=True, dtype="f4", rng=2)
    values = np.zeros((10, 12), "f4")
    fp.jit.eigvalsh(a[::2], values[:, ::2])
    assert np.array_equal(values[:, ::2], fp.linalg.eigvalsh(a[::2]))
    assert not values[:, 1::2].any()
    expected = a.reshape(20, 2, 3, 2, 3).swapaxes(1, 3).reshape(a.shape)
    fp.jit.partial_transpose(a, (2, 3), 0, a)
    assert np.array_equal(a, expected)


def test_the_kernels_refuse_what_does_not_fit():
    a = fp.random_states(6, 0.5, 3, real=True, dtype="f4", rng=2)
    for dims, subsystem, cause in [((2, 2), 0, "product of dims"), ((2, 3), 2, "subsystems must")]:
        with pytest.raises(ValueError, match=cause):
            fp.jit.partial_transpose(a, dims, subsystem, a)
    with pytest.raises(ValueError, match="out must have"):
        fp.jit.partial_transpose(a, (2, 3), 0, a[:2])
    with pytest.raises(ValueError, match="a must have shape"):
        fp.jit.eigvalsh(a[::2], np.zeros((3, 12), "f4")[:, ::2])
    with pytest.raises(numba.TypingError, match="out must be a writable complex"):
        fp.jit.partial_trace(a + 0j, (2, 3), 0, a)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "outputs"),
    [
        ("partial_trace", ((2, 2), 0), lambda x: [x[:, 2:, 2:]]),
        ("partial_transpose", ((2, 2), 0), lambda x: [x[::-1]]),
        ("partial_transpose", ((2, 2), 0), lambda x: [x.swapaxes(1, 2)]),
        ("eigvalsh", (), lambda x: [x[::-1, 3]]),
        ("svdvals", (), lambda x: [x[::-1, 3]]),
        ("eigh", (), lambda x: [np.empty((20, 4)), x[::-1]]),
        ("eigh", (), lambda x: [np.empty((20, 4)), x]),
        ("eigh", (), lambda x: [x[::-1, 3], np.empty_like(x)]),
    ],
)
def test_an_output_may_overlap_the_input(name, options, outputs):
    a = fp.random_states(4, 0.5, 20, real=True, rng=1)
    getattr(fp.jit, name)(a, *options, *(expected := outputs(a.copy())))
    getattr(fp.jit, name)(a, *options, *(found := outputs(a)))
    assert all(map(np.array_equal, found, expected))


def test_the_outputs_of_eigh_may_interleave_but_not_overlap():
    a, both = fp.random_states(4, 0.5, 20, real=True, rng=1), np.empty((20, 5, 4))
    fp.jit.eigh(a, both[:, 0], both[:, 1:])
    assert all(map(np.array_equal, (both[:, 0], both[:, 1:]), fp.linalg.eigh(a)))
    with pytest.raises(ValueError, match="must not overlap"):
        fp.jit.eigh(a, both[:, 1], both[:, 1:])


@pytest.mark.parametrize("n", [3, 130])
def test_the_upper_triangle(n, rng):
    a = rng.normal(size=(2, n, 2 * n)).view(complex)
    values, vectors = fp.linalg.eigh(a, UPLO="U")
    assert np.allclose([values, fp.linalg.eigvalsh(a, "u")], np.linalg.eigvalsh(a, "U"), 0, 1e-11)
    rebuilt = (vectors * values[:, None]) @ vectors.conj().swapaxes(1, 2)
    assert np.allclose(np.triu(rebuilt, 1), np.triu(a, 1), 0, 1e-11)
    with pytest.raises(ValueError, match="UPLO must be"):
        fp.linalg.eigh(a, 2)


@pytest.mark.slow
@pytest.mark.parametrize("dtype", [float, complex])
def test_negligible_entries_do_not_mislead_lapack(dtype, rng):
    """Squares of entries near 1e-160 underflow. NumPy is off by over 1e-4 on a few of these."""
    count, n = 300, 130
    a = rng.normal(size=(count, n, n * (1 + (dtype is complex)))).view(dtype)
    is_large = rng.random(a.shape) < 0.002
    large, small = a * is_large, a * 10.0 ** -rng.uniform(155, 165, (count, 1, 1))
    large, a = (each + each.conj().swapaxes(1, 2) for each in (large, large + small))
    expected = np.linalg.eigh(large)[0]
    assert_close(fp.linalg.eigvalsh(a), expected, 1e-12)
    tiny = 10.0 ** -np.arange(n)[::-1]
    assert np.array_equal(fp.linalg.eigvalsh(np.diag(tiny)), tiny)
