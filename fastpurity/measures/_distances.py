"""How far apart two states are."""

from __future__ import annotations

from typing import cast

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray, Floats, States, Values
from fastpurity.measures._chunks import Chunk, spectra_of
from fastpurity.measures._entropies import entropies
from fastpurity.measures._linear_algebra import LARGEST_LANE_DIM, eigensystems, eigenvalues, weights
from fastpurity.measures.catalogue import Evaluator, Sizes, apply_to_pair, described
from fastpurity_kernels.measures import factors, spectra
from fastpurity_kernels.measures.entropies import relative_entropies


def _roots(chunk: Chunk) -> AnyArray:
    """L such that the state is L L†, with no root of a rounding error in it."""
    values, vectors = np.linalg.eigh(chunk.states)
    return np.asarray(
        vectors * np.sqrt(np.where(values < chunk.noise[:, None], 0, values))[:, None]
    )


def _root_fidelities(rho: Chunk, sigma: Chunk) -> Floats:
    if rho.states.shape[1] > LARGEST_LANE_DIM:
        overlaps = _roots(sigma).conj().swapaxes(1, 2) @ _roots(rho)
        return np.asarray(np.linalg.svd(overlaps, compute_uv=False).sum(axis=1).clip(0, 1))
    out = np.empty(len(rho))
    factors.root_fidelities(rho.states, rho.noise, sigma.states, sigma.noise, out)
    return out


def _fidelity(dims: Sizes, root: bool) -> Evaluator:
    if arguments.flag("root", root):
        return _root_fidelities
    return lambda rho, sigma: np.square(_root_fidelities(rho, sigma))


@described(_fidelity, states=2, effort=5)
def fidelity(
    rho: States,
    sigma: States,
    *,
    root: bool = False,
    tol: float | None = None,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """The fidelity (Tr √(√ρ σ √ρ))², squared as in Qiskit.

    Returns
    -------
    float or ndarray
        From 0 to 1, for each pair.

    Examples
    --------
    >>> print(f"{fp.measures.fidelity(fp.families.bell(2), np.eye(4) / 4):.12f}")
    0.250000000000
    """
    return cast("Values", apply_to_pair("fidelity", rho, sigma, check, workers, root, tol))


def _trace_distances(rho: Chunk, sigma: Chunk) -> Floats:
    out = np.empty(len(rho))
    spectra.trace_distances(eigenvalues(frozen(rho.states - sigma.states)), out)
    return out


@described(lambda dims: _trace_distances, states=2, effort=2)
def trace_distance(
    rho: States, sigma: States, *, check: bool = True, workers: int | None = None
) -> Values:
    """Half the trace norm of ρ - σ.

    Returns
    -------
    float or ndarray
        From 0 to 1, for each pair.

    Examples
    --------
    >>> print(f"{fp.measures.trace_distance(fp.families.bell(2), np.eye(4) / 4):.12f}")
    0.750000000000
    """
    return cast("Values", apply_to_pair("trace_distance", rho, sigma, check, workers))


def _relative_entropy(dims: Sizes, base: float) -> Evaluator:
    unit = arguments.log_of_base(base)

    def evaluate(rho: Chunk, sigma: Chunk) -> Floats:
        (values, vectors), out = eigensystems(sigma.states), np.empty(len(rho))
        shares, nats = weights(rho.states, vectors), entropies(spectra_of(rho))
        relative_entropies(values, shares, rho.noise, sigma.noise, nats, unit, out)
        return out

    return evaluate


@described(_relative_entropy, states=2, effort=6)
def relative_entropy(
    rho: States,
    sigma: States,
    base: float = 2,
    *,
    tol: float | None = None,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """The relative entropy Tr ρ (log ρ - log σ).

    Returns
    -------
    float or ndarray
        For each pair. It is infinite where ρ reaches outside the support of σ.

    Examples
    --------
    >>> print(f"{fp.measures.relative_entropy(fp.families.bell(2), np.eye(4) / 4):.12f}")
    2.000000000000
    """
    return cast("Values", apply_to_pair("relative_entropy", rho, sigma, check, workers, base, tol))
