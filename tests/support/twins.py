"""Slow, obvious measures in NumPy and SciPy. They share no code with the package."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import entr

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def projector(ket):
    ket = np.asarray(ket) / np.linalg.norm(ket, axis=-1, keepdims=True)
    return ket[..., :, None] * ket[..., None, :].conj()


def shannon(p):
    return entr(np.clip(p, 0, None)).sum(axis=-1) / np.log(2)


def entropy(rho):
    return shannon(np.linalg.eigvalsh(rho))


def negativity(rho, a, b):
    turned = rho.reshape(-1, a, b, a, b).transpose(0, 3, 2, 1, 4).reshape(rho.shape)
    return -np.linalg.eigvalsh(turned).clip(max=0).sum(axis=-1)


def concurrence_of_factor(factor):
    """Of factor @ factor†, which has trace 1. No root is taken, so zeros stay accurate."""
    flipped = factor.swapaxes(-1, -2) @ np.kron(PAULI[1], PAULI[1]) @ factor
    s = np.linalg.svd(flipped, compute_uv=False)
    return (2 * s[..., 0] - s.sum(axis=-1)).clip(0)


def conditional_entropy(rho, polar, azimuth):
    """Of system a, once the qubit b is measured along the given directions."""
    blocks, total = rho.reshape(len(rho) // 2, 2, -1, 2), 0
    for angle in polar, polar + np.pi:
        ket = np.stack([np.cos(angle / 2), np.sin(angle / 2) * np.exp(1j * azimuth)], axis=-1)
        values = np.linalg.eigvalsh(np.einsum("...b,abcd,...d->...ac", ket.conj(), blocks, ket))
        total = total + shannon(values) - shannon(values.sum(axis=-1, keepdims=True))
    return total


def classical_correlation(rho):
    """A dense grid, denser still near the poles, then Nelder-Mead from its best points."""
    near = np.geomspace(1e-4, 0.04, 12)
    rings = np.concatenate([[0], near, np.linspace(0.05, np.pi / 2, 40)])
    polar, azimuth = np.meshgrid(rings, np.linspace(0, 2 * np.pi, 96, endpoint=False))
    grid = conditional_entropy(rho, polar, azimuth)
    least = grid.min()
    for ring in np.argsort(grid.min(axis=0))[[0, 4, 12]]:
        start = np.array([rings[ring], azimuth[grid[:, ring].argmin(), 0]])
        simplex = start + np.array([[0, 0], [0.1 * start[0] + 1e-4, 0], [0, 0.05]])
        options = {"xatol": 1e-6, "fatol": 1e-13, "initial_simplex": simplex}
        found = minimize(
            lambda x: conditional_entropy(rho, *x), start, method="Nelder-Mead", options=options
        )
        least = min(least, found.fun)
    return entropy(np.einsum("abcb->ac", rho.reshape(len(rho) // 2, 2, -1, 2))) - least


def gell_mann_matrices(dim):
    e, found = np.eye(dim), []
    for k in range(1, dim):
        for j in range(k):
            step = np.outer(e[j], e[k])
            found += [step + step.T, -1j * (step - step.T)]
        found.append(np.diag(e[:k].sum(axis=0) - k * e[k]) * np.sqrt(2 / (k * (k + 1))))
    return np.reshape(found, (-1, dim, dim))
