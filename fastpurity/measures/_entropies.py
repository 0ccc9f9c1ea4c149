"""Purity and entropies."""

from __future__ import annotations

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.types import Floats, States, Values
from fastpurity.measures._chunks import Chunk
from fastpurity.measures._dims import CheckedDims
from fastpurity.measures.catalogue import Evaluator, apply, described
from fastpurity_kernels.measures import entries
from fastpurity_kernels.measures.entropies import renyi_entropies, von_neumann_entropies
from fastpurity_kernels.measures.precision import COARSEST_UNIT


def purities(chunk: Chunk) -> Floats:
    """μ = Σ |ρ_ij|² of each matrix. A value that rounding put outside [1/N, 1] is clipped."""
    out = np.empty(len(chunk.array))
    dim = chunk.array.shape[1]
    entries.purities(chunk.array, 4 * arguments.state_tolerance(dim) + 2 * dim * COARSEST_UNIT, out)
    return out


def entropies(spectra: Chunk, log_base: float = 1.0) -> Floats:
    """S = -Σ λ ln λ / `log_base` of each spectrum. An eigenvalue below the noise counts as 0."""
    out = np.empty(len(spectra))
    von_neumann_entropies(spectra.array, spectra.noise, log_base, out)
    return out


def _purity_of_spectra(dims: CheckedDims) -> Evaluator:
    return lambda spectra: np.einsum("ij,ij->i", spectra.array, spectra.array)


@described(lambda dims: purities, spectral=_purity_of_spectra, cost=0.1)
def purity(rho: States, *, check: bool = True, workers: int | None = None) -> Values:
    """The purity, μ = Tr ρ².

    Returns
    -------
    float or ndarray
        The purity of each state, from 1/N (maximally mixed) to 1 (pure).

    Examples
    --------
    >>> print(fp.measures.purity(np.eye(4) / 4))
    0.25
    """
    return apply(purity, rho, None, check, workers)


def _entropy(dims: CheckedDims, base: float) -> Evaluator:
    log_base = arguments.log_of_base(base)
    return lambda spectra: entropies(spectra, log_base)


@described(spectral=_entropy)
def entropy(
    rho: States,
    base: float = 2,
    *,
    tol: float | None = None,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """The von Neumann entropy, S(ρ) = -Tr ρ log ρ.

    The default unit is bits, as in Qiskit. QuTiP's ``entropy_vn`` uses natural logarithms by
    default, which ``base=np.e`` reproduces.

    Returns
    -------
    float or ndarray
        The entropy of each state, from 0 (pure) to log N (maximally mixed).

    Examples
    --------
    >>> print(fp.measures.entropy(np.eye(4) / 4))
    2.0
    """
    return apply(entropy, rho, None, check, workers, base, tol)


def _renyi(dims: CheckedDims, order: float, base: float) -> Evaluator:
    order, log_base = arguments.number("order", order), arguments.log_of_base(base)
    if not order >= 0:
        raise ValueError(f"order must be from 0 to infinity, not {order}")
    if order == 1:
        return _entropy(dims, base)

    def evaluate(spectra: Chunk) -> Floats:
        out = np.empty(len(spectra))
        renyi_entropies(spectra.array, spectra.noise, order, log_base, out)
        return out

    return evaluate


@described(spectral=_renyi)
def renyi_entropy(
    rho: States,
    order: float,
    base: float = 2,
    *,
    tol: float | None = None,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """The Rényi entropy of order α, log(Tr ρ^α) / (1 - α).

    Orders 0, 1 and infinity are defined as limits. Order 0 gives the logarithm of the rank, and
    order 1 gives the von Neumann `entropy`. Infinite order gives the min-entropy, which is minus
    the logarithm of the largest eigenvalue.

    Returns
    -------
    float or ndarray
        The Rényi entropy of each state, in bits by default.

    Examples
    --------
    >>> print(fp.measures.renyi_entropy(np.diag([0.5, 0.25, 0.25]), np.inf))
    1.0
    """
    return apply(renyi_entropy, rho, None, check, workers, order, base, tol)
