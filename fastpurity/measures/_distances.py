"""The fidelity, trace distance and relative entropy of two states."""

from __future__ import annotations

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray, Floats, States, Values
from fastpurity.measures._chunks import Chunk, spectra_of
from fastpurity.measures._dims import CheckedDims
from fastpurity.measures._entropies import entropies
from fastpurity.measures._linear_algebra import (
    LARGEST_LANE_MEASURE,
    eigensystems,
    eigenvalues,
    weights,
)
from fastpurity.measures.catalogue import Evaluator, apply_to_pair, described
from fastpurity_kernels.measures import factors, spectra
from fastpurity_kernels.measures.entropies import relative_entropies


def _factors(chunk: Chunk) -> AnyArray:
    """L = V diag(√λ), so that ρ = L L†. An eigenvalue below the noise counts as 0."""
    values, vectors = np.linalg.eigh(chunk.array)
    roots = np.sqrt(np.where(values < chunk.noise[:, None], 0, values))
    return np.asarray(vectors * roots[:, None])


def _root_fidelities(rho: Chunk, sigma: Chunk) -> Floats:
    # Tr √(√ρ σ √ρ) is the sum of the singular values of L_σ† L_ρ.
    if rho.array.shape[1] > LARGEST_LANE_MEASURE:
        overlaps = _factors(sigma).conj().swapaxes(1, 2) @ _factors(rho)
        return np.asarray(np.linalg.svd(overlaps, compute_uv=False).sum(axis=1).clip(0, 1))
    out = np.empty(len(rho))
    factors.root_fidelities(rho.array, rho.noise, sigma.array, sigma.noise, out)
    return out


def _fidelity(dims: CheckedDims, root: bool) -> Evaluator:
    if arguments.flag("root", root):
        return _root_fidelities
    return lambda rho, sigma: np.square(_root_fidelities(rho, sigma))


@described(_fidelity, states=2, cost=5)
def fidelity(
    rho: States,
    sigma: States,
    *,
    root: bool = False,
    tol: float | None = None,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """The Uhlmann fidelity of two states, F = (Tr √(√ρ σ √ρ))².

    This is the squared convention, as in Qiskit's ``state_fidelity``. QuTiP's ``fidelity`` is √F,
    which ``root=True`` returns.

    Returns
    -------
    float or ndarray
        The fidelity of each pair of states, from 0 to 1.

    Notes
    -----
    The result is accurate to 1e-10, including for pure, low-rank and nearly equal states. However,
    it depends on square roots of eigenvalues, so an eigenvalue that is close to the rounding error
    keeps only half of its digits.

    Examples
    --------
    >>> print(f"{fp.measures.fidelity(fp.families.bell(2), np.eye(4) / 4):.12f}")
    0.250000000000
    """
    return apply_to_pair(fidelity, rho, sigma, check, workers, root, tol)


def _trace_distances(rho: Chunk, sigma: Chunk) -> Floats:
    out = np.empty(len(rho))
    spectra.trace_distances(eigenvalues(frozen(rho.array - sigma.array)), out)
    return out


@described(lambda dims: _trace_distances, states=2, cost=2)
def trace_distance(
    rho: States, sigma: States, *, check: bool = True, workers: int | None = None
) -> Values:
    """The trace distance of two states, ‖ρ - σ‖₁ / 2.

    The trace norm ‖ρ - σ‖₁ is the sum of the absolute values of the eigenvalues of ρ - σ.

    Returns
    -------
    float or ndarray
        The trace distance of each pair of states, from 0 to 1.

    Examples
    --------
    >>> print(f"{fp.measures.trace_distance(fp.families.bell(2), np.eye(4) / 4):.12f}")
    0.750000000000
    """
    return apply_to_pair(trace_distance, rho, sigma, check, workers)


def _relative_entropy(dims: CheckedDims, base: float) -> Evaluator:
    log_base = arguments.log_of_base(base)

    def evaluate(rho: Chunk, sigma: Chunk) -> Floats:
        # Tr ρ (ln ρ - ln σ) = -S(ρ) - Σ ⟨v_k|ρ|v_k⟩ ln s_k, where σ = Σ s_k |v_k⟩⟨v_k|
        (values, vectors), out = eigensystems(sigma.array), np.empty(len(rho))
        overlaps, nats = weights(rho.array, vectors), entropies(spectra_of(rho))
        relative_entropies(values, overlaps, rho.noise, sigma.noise, nats, log_base, out)
        return out

    return evaluate


@described(_relative_entropy, states=2, cost=6)
def relative_entropy(
    rho: States,
    sigma: States,
    base: float = 2,
    *,
    tol: float | None = None,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """The quantum relative entropy, S(ρ‖σ) = Tr ρ (log ρ - log σ).

    Returns
    -------
    float or ndarray
        The relative entropy of each pair of states, in bits by default. It is infinite if the
        support of ρ is not contained in the support of σ.

    Examples
    --------
    >>> print(f"{fp.measures.relative_entropy(fp.families.bell(2), np.eye(4) / 4):.12f}")
    2.000000000000
    """
    return apply_to_pair(relative_entropy, rho, sigma, check, workers, base, tol)
