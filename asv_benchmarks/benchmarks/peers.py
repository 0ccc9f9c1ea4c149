"""The same work done with other libraries: batched where they allow it, with default threads."""

import functools
from typing import Any

import numpy as np

from . import jobs
from .timing import Job, scaled

RNG = np.random.default_rng(1)
_FLIP = np.fliplr(np.diag([-1.0, 1, 1, -1]))


def _ginibre(size: int, dim: int) -> np.ndarray:
    return RNG.standard_normal((size, dim, 2 * dim)).view(complex)


def _batch_size(dim: int) -> int:
    return scaled(2**20 // dim**2)


def fill(dim: int) -> Job:
    size = jobs.batch_size(dim)
    return Job(lambda: np.empty((size, dim, dim), complex).fill(1), size)


def numpy_states(dim: int) -> Job:
    """The spectra are free."""
    spectra = RNG.dirichlet(np.ones(dim), (_batch_size(dim), 1))

    def call() -> np.ndarray:
        q = np.linalg.qr(_ginibre(len(spectra), dim))[0]
        return (q * spectra) @ q.conj().swapaxes(1, 2)

    return Job(call, len(spectra))


def torch_states(dim: int) -> Job:
    """The spectra are free."""
    import torch

    spectra = torch.from_numpy(RNG.dirichlet(np.ones(dim), (_batch_size(dim), 1)))

    def call() -> Any:
        q = torch.linalg.qr(torch.randn(len(spectra), dim, dim, dtype=torch.complex128))[0]
        return (q * spectra) @ q.mH

    return Job(call, len(spectra))


def numpy_hilbert_schmidt(dim: int) -> Job:
    def call() -> np.ndarray:
        g = _ginibre(_batch_size(dim), dim)
        rho = g @ g.conj().swapaxes(1, 2)
        rho *= 1 / np.einsum("nii->n", rho).real[:, None, None]
        return rho

    return Job(call, _batch_size(dim))


def numpy_spectra(dim: int) -> Job:
    size = scaled(2**23 // dim)
    return Job(lambda: RNG.dirichlet(np.ones(dim), size).sort(), size)


def scipy_unitaries(dim: int) -> Job:
    from scipy.stats import unitary_group

    return Job(lambda: unitary_group.rvs(dim, _batch_size(dim), RNG), _batch_size(dim))


def scipy_beta(method: str) -> Job:
    from scipy.stats import beta

    law = beta(2.5, 7.5)
    if method == "ppf":
        return jobs.on_quantiles(law.ppf)
    return jobs.on_quantiles(law.cdf, lambda q: RNG.beta(2.5, 7.5, len(q)))


def qutip_loop() -> Job:
    import qutip

    return jobs.loop(lambda: qutip.rand_dm(4, seed=RNG))


def qiskit_bures_loop() -> Job:
    from qiskit.quantum_info import random_density_matrix

    return jobs.loop(lambda: random_density_matrix(4, method="Bures", seed=RNG), 1000)


def numpy_eigvalsh() -> Job:
    rho = jobs.two_qubit_states(1e5)
    return Job(lambda: np.linalg.eigvalsh(rho), len(rho))


def one_eigvalsh_a_call() -> Job:
    return jobs.loop(functools.partial(np.linalg.eigvalsh, jobs.two_qubit_states(2)[0]))


def numpy_fidelity() -> Job:
    """By the quickest route, which needs states of full rank."""
    rho = jobs.two_qubit_states(5e4)

    def call() -> np.ndarray:
        factor = np.linalg.cholesky(rho)
        values = np.linalg.eigvalsh(factor.conj().swapaxes(1, 2) @ rho[::-1] @ factor)
        return np.sqrt(values).sum(axis=1) ** 2

    return Job(call, len(rho))


def numpy_relative_entropy() -> Job:
    """Only the two decompositions count."""
    rho = jobs.two_qubit_states(3e4)
    return Job(lambda: (np.linalg.eigh(rho), np.linalg.eigvalsh(rho)), len(rho))


def numpy_wootters() -> Job:
    """The product is free."""
    rho = jobs.two_qubit_states(3e4)
    product = rho @ _FLIP @ rho.conj() @ _FLIP
    return Job(lambda: np.linalg.eigvals(product), len(rho))


def scipy_discord() -> Job:
    """One local search for each state, which is less than a global optimum takes."""
    from scipy.optimize import minimize
    from scipy.special import entr

    def conditional_entropy(angles: np.ndarray, blocks: np.ndarray) -> Any:
        c, s = np.cos(angles[0] / 2), np.sin(angles[0] / 2) * np.exp(1j * angles[1])
        kets = np.array([[c, s], [-s.conjugate(), c]])
        values = np.linalg.eigvalsh(np.einsum("kb,abcd,kd->kac", kets.conj(), blocks, kets))
        return entr(values).sum() - entr(values.sum(axis=1)).sum()

    states = jobs.two_qubit_states(100).reshape(-1, 2, 2, 2, 2)
    return Job(lambda: [minimize(conditional_entropy, [1, 1], (s,)) for s in states], len(states))
