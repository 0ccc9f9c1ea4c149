"""Slow, obvious samplers in NumPy. They share no code with the package."""

import functools

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from checks import dagger


def with_serial_blas(oracle):
    """Spinning BLAS threads would stall other test workers. The package itself runs unpinned."""

    @functools.wraps(oracle)
    def held(*arguments, **options):
        with threadpool_limits(1, "blas"):
            return oracle(*arguments, **options)

    return held


def descending(values):
    return -np.sort(-values, axis=-1)


def gaussian(rng, shape, real=False):
    return rng.normal(size=shape) + (0 if real else 1j * rng.normal(size=shape))


def flat_spectra(rng, dim, size):
    return descending(rng.dirichlet(np.ones(dim), size))


def gram_states(factors):
    states = factors @ dagger(factors)
    return states / np.einsum("nii->n", states).real[:, None, None]


@with_serial_blas
def wishart_spectra(rng, dim, ancilla, size, real=False):
    blocks = [
        np.linalg.eigvalsh(gram_states(gaussian(rng, (len(part), dim, ancilla), real)))
        for part in np.array_split(range(size), 1 + size * dim * ancilla // 2**20)
    ]
    return descending(np.concatenate(blocks))


def on_sphere(directions, purity):
    """Scale traceless directions to a purity, and keep those that are spectra."""
    dim = directions.shape[1]
    directions = directions - directions.mean(axis=1, keepdims=True)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    points = 1 / dim + np.sqrt(purity - 1 / dim) * directions
    return descending(points[points.min(axis=1) >= 0])


@with_serial_blas
def gaussian_eigenvalues(rng, dim, size, real=False):
    matrices = gaussian(rng, (size, dim, dim), real)
    return np.linalg.eigvalsh(matrices + dagger(matrices))


def corner_spectra(rng, dim, ancilla, purity, size, real=False):
    """Induced spectra (1 - ε, ε w) above purity 1/2, and their importance weights."""
    half = 0.5 if real else 1.0
    w = wishart_spectra(rng, dim - 1, ancilla - 1, size, real)
    root = np.sqrt(1 - (1 + (w**2).sum(axis=1)) * (1 - purity))
    mass = (1 - purity) / (1 + root)
    logs = (
        (half * (dim - 1) * (ancilla - 1) - 1) * np.log(mass)
        + (half * (ancilla - dim + 1) - 1) * np.log1p(-mass)
        + 2 * half * np.log1p(-mass[:, None] * (1 + w)).sum(axis=1)
        - np.log(root)
    )
    weights = np.exp(logs - logs.max())
    return np.column_stack([1 - mass, mass[:, None] * w]), weights / weights.sum()


@with_serial_blas
def bures_spectra(rng, dim, size, real=False, rank=None):
    u = stats.unitary_group.rvs(dim, size, rng)
    columns = dim + real if rank in (None, dim) else rank
    factors = (u.real if real else np.eye(dim) + u) @ gaussian(rng, (size, dim, columns), real)
    return descending(np.linalg.eigvalsh(gram_states(factors)).clip(0))
