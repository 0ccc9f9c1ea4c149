"""Input at the edges: a solver's error, exact small entries, and doubtful bipartitions."""

import math
import warnings

import numpy as np
import pytest
from scipy import sparse

import fastpurity as fp
from fastpurity import measures as M
from hosts import require


def products(count, dims=(2, 2)):
    a, b = (fp.random_kets(d, count, rng=seed) for seed, d in enumerate(dims))
    kets = (a[:, :, None] * b[:, None]).reshape(count, -1)
    return kets[:, :, None] * kets[:, None].conj()


@pytest.mark.parametrize("end", [1, 10])
@pytest.mark.parametrize("check", [True, False])
def test_uncoupled_qubits_from_a_solver_stay_separable(end, check):
    qutip = pytest.importorskip("qutip")
    x, z, one = qutip.sigmax(), qutip.sigmaz(), qutip.qeye(2)
    drive = qutip.tensor(x + 0.3 * z, one) + qutip.tensor(one, 1.7 * x)
    start = qutip.ket2dm(qutip.basis([2, 2], [0, 0]))
    states = qutip.mesolve(drive, start, np.linspace(0, end, 101)).states
    assert min(state.eigenenergies()[0] for state in states) < -1e-8
    assert M.is_ppt(states, check=check).all()
    assert not M.negativity(states, check=check).any()
    assert M.concurrence(states, check=check).max() < 1e-4


@pytest.mark.parametrize("dims", [(2, 2), (3, 3), (9, 9)])
def test_a_negative_eigenvalue_shows_the_precision_and_hides_no_more(dims):
    dim = dims[0] * dims[1]
    rho, error = products(20, dims), np.diag(np.eye(dim)[0] - np.eye(dim)[-1])
    assert M.is_ppt(rho + 3e-6 * error, dims).all()
    assert not M.is_ppt(rho + 3e-6 * error, dims, tol=1e-12).any()
    entangled = 0.999 * rho + 0.001 * fp.families.bell(dims[0])
    assert not M.is_ppt(entangled + 3e-6 * error, dims).any()
    with pytest.raises(ValueError, match="not positive"):
        M.is_ppt(rho + 0.03 * error, dims)


@pytest.mark.parametrize("rounded", [lambda r: r.astype("c8"), lambda r: r.round(8)])
def test_repair_keeps_the_precision_of_a_rounded_state(rounded):
    rho = rounded(products(500))
    repaired = M.nearest_state(rho)
    assert M.is_ppt(repaired).all()
    assert np.array_equal(repaired, repaired.conj().swapaxes(1, 2))
    assert np.abs(repaired - rho).max() < 1e-7


@pytest.mark.parametrize("levels", [8, 30, 100])
def test_small_entries_of_a_diagonal_state_are_exact(levels):
    p, q = (ratio ** -np.arange(levels) for ratio in (2.0, 6.0))
    p, q = p / p.sum(), q / q.sum()
    found = M.relative_entropy(np.diag(p), np.diag(q))
    assert found == pytest.approx(p @ np.log2(p / q), abs=1e-13)
    assert M.renyi_entropy(np.diag(q), 0) == pytest.approx(np.log2(levels), abs=1e-14)
    root = M.fidelity(np.diag(q), np.diag(q[::-1]), root=True)
    assert root == pytest.approx(np.sqrt(q * q[::-1]).sum(), abs=1e-15)
    assert M.relative_entropy(np.diag(p), np.diag(np.eye(levels)[0])) == np.inf


@pytest.mark.parametrize("side", [[0, 1], ()])
@pytest.mark.parametrize(
    "name", ["negativity", "log_negativity", "is_ppt", "ppt_margin", "mutual_information"]
)
def test_a_bipartition_with_an_empty_side_raises(name, side):
    with pytest.raises(ValueError, match="leaves one side empty"):
        getattr(M, name)(fp.families.bell(2), subsystem=side)
    assert np.array_equal(M.partial_transpose(np.eye(4) / 4, (2, 2), side), np.eye(4) / 4)


def test_dims_that_contradict_the_objects_are_refused():
    info = require("qiskit.quantum_info")
    state = info.DensityMatrix(products(1, (2, 3))[0], dims=(3, 2))
    for call in M.negativity, fp.certify, lambda *given: M.partial_trace(*given, 0):
        with pytest.raises(ValueError, match=r"\(3, 2\) contradicts \(2, 3\).*Qiskit.*reverse"):
            call(state, state.dims())
    with warnings.catch_warnings(action="error"):
        assert M.negativity(state) == M.negativity(state, (2, 3)) == 0
        assert M.is_ppt(info.DensityMatrix.from_label("000"), (2, 4))


def test_entropies_stay_within_their_range():
    for dim in range(2, 40):
        states = fp.random_states(dim, 1 / dim + 1e-16, 20, rng=1)
        entropies = M.entropy(states, np.e), M.renyi_entropy(states, 3, np.e)
        assert np.max(entropies) <= math.log(dim)  # NumPy's own logarithm varies with the CPU.


def test_sparse_matrices_are_measured():
    bell = fp.families.bell(2)
    assert M.negativity(sparse.csr_matrix(bell)) == M.negativity(bell)
    assert M.fidelity([sparse.coo_array(bell)] * 2, sparse.eye(4) / 4) == pytest.approx([0.25] * 2)
    with pytest.raises(ValueError, match="must have a dimension"):
        M.purity(sparse.eye(10**6))
