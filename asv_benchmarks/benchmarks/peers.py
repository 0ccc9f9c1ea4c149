"""The same work done with other libraries: batched where they allow it, with default threads."""

import functools
from typing import Any

import numpy as np
from scipy.special import entr

import fastpurity as fp

from . import jobs
from .timing import Job, scaled

RNG = np.random.default_rng(1)
_FLIP = np.fliplr(np.diag([-1.0, 1, 1, -1]))


def _ginibre(size: int, dim: int, columns: int | None = None, dtype: Any = complex) -> np.ndarray:
    part = np.finfo(dtype).dtype
    numbers = (columns or dim) * np.dtype(dtype).itemsize // part.itemsize
    return RNG.standard_normal((size, dim, numbers), part).view(dtype)


def _normalised(g: np.ndarray) -> np.ndarray:
    """Scale each matrix to norm 1, which is quicker than dividing its G G† by the trace."""
    numbers = g.reshape(len(g), -1).view(g.real.dtype)
    numbers *= 1 / np.sqrt(np.einsum("ni,ni->n", numbers, numbers))[:, None]
    return g


def _state_of(g: np.ndarray) -> np.ndarray:
    adjoint = _normalised(g).conj().swapaxes(1, 2)
    return g * adjoint if g.shape[2] == 1 else g @ adjoint  # Each is the quicker way at its rank.


def induced(dim: int, size: int, columns: int | None = None, dtype: Any = complex) -> np.ndarray:
    return _state_of(_ginibre(size, dim, columns, dtype))


def bures(dim: int, size: int, columns: int | None) -> np.ndarray:
    g = _ginibre(size, dim, columns)
    return _state_of(g + unitaries(dim, size) @ g)


def kets(dim: int, size: int) -> np.ndarray:
    return _normalised(_ginibre(size, dim, 1))[..., 0]


def unitaries(dim: int, size: int, dtype: Any = complex) -> np.ndarray:
    q, r = np.linalg.qr(_ginibre(size, dim, dim, dtype))
    diagonal = np.einsum("nii->ni", r)
    q *= (diagonal / np.abs(diagonal))[:, None]
    return q


def factors(dim: int, roots: np.ndarray) -> np.ndarray:
    """`roots` holds a row of the square roots of the eigenvalues for each factor."""
    q = np.linalg.qr(_ginibre(len(roots), dim, roots.shape[-1]))[0]
    q *= roots
    return q


def _batch_size(dim: int) -> int:
    return scaled(2**20 // dim**2)


def numpy_states(dim: int) -> Job:
    """The spectra are drawn beforehand and not timed, since the peer cannot fix their purity."""
    spectra = RNG.dirichlet(np.ones(dim), (_batch_size(dim), 1))

    def call() -> np.ndarray:
        q = np.linalg.qr(_ginibre(len(spectra), dim))[0]
        return (q * spectra) @ q.conj().swapaxes(1, 2)

    return Job(call, len(spectra))


def torch_states(dim: int) -> Job:
    """The spectra are drawn beforehand and not timed, since the peer cannot fix their purity."""
    import torch

    spectra = torch.from_numpy(RNG.dirichlet(np.ones(dim), (_batch_size(dim), 1)))

    def call() -> Any:
        q = torch.linalg.qr(torch.randn(len(spectra), dim, dim, dtype=torch.complex128))[0]
        return (q * spectra) @ q.mH

    return Job(call, len(spectra))


def numpy_hilbert_schmidt(dim: int) -> Job:
    return Job(lambda: induced(dim, _batch_size(dim)), _batch_size(dim))


def qutip_loop() -> Job:
    import qutip

    return jobs.loop(lambda: qutip.rand_dm(4, seed=RNG))


def partial_transpose(rho: np.ndarray) -> np.ndarray:
    return rho.reshape(-1, 2, 2, 2, 2).swapaxes(2, 4).reshape(rho.shape)


def is_ppt(rho: np.ndarray) -> Any:
    """For two qubits the sign of the determinant decides, which is quickest."""
    return np.linalg.det(partial_transpose(rho)).real >= 0


def _negativity(rho: np.ndarray) -> Any:
    return -np.linalg.eigvalsh(partial_transpose(rho)).clip(max=0).sum(axis=-1)


def _entropy(rho: np.ndarray) -> Any:
    return entr(np.linalg.eigvalsh(rho).clip(0)).sum(axis=-1) / np.log(2)


def _concurrence(rho: np.ndarray) -> Any:
    """This uses a Cholesky factor, which is quickest but needs states of full rank."""
    factor = np.linalg.cholesky(rho)
    values = np.linalg.svd(factor.swapaxes(-1, -2) @ _FLIP @ factor, compute_uv=False)
    return (2 * values[..., 0] - values.sum(axis=-1)).clip(0)


def _fidelity(rho: np.ndarray, sigma: np.ndarray) -> Any:
    """This uses a Cholesky factor, which is quickest but needs states of full rank."""
    factor = np.linalg.cholesky(rho)
    values = np.linalg.eigvalsh(factor.conj().swapaxes(-1, -2) @ sigma @ factor)
    return np.sqrt(values.clip(0)).sum(axis=-1) ** 2


def _relative_entropy(rho: np.ndarray, sigma: np.ndarray) -> Any:
    values, vectors = np.linalg.eigh(sigma)
    weights = (vectors.conj() * (rho @ vectors)).sum(axis=-2).real
    return -_entropy(rho) - (weights * np.log2(values)).sum(axis=-1)


#: Measures of two qubits in plain NumPy, which validate nothing.
NUMPY_MEASURES = {
    "negativity": _negativity,
    "is_ppt": is_ppt,
    "entropy": _entropy,
    "concurrence": _concurrence,
    "fidelity": _fidelity,
    "relative_entropy": _relative_entropy,
}


def numpy_measure(name: str) -> Job:
    """The NumPy version of a measure, after a check that it returns the same values as ours."""
    given, function = jobs.measure_arguments(name, 5e4), NUMPY_MEASURES[name]
    np.testing.assert_allclose(function(*given), getattr(fp.measures, name)(*given), atol=1e-6)
    return Job(lambda: function(*given), len(given[0]))


def numpy_negativity_a_call() -> Job:
    return jobs.loop(functools.partial(_negativity, jobs.two_qubit_states(2)[0]))


def qutip_negativity_a_call() -> Job:
    import qutip

    rho = qutip.Qobj(jobs.two_qubit_states(2)[0], dims=[[2, 2], [2, 2]])
    return jobs.loop(lambda: qutip.negativity(rho, 0), 500)
