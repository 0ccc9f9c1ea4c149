"""Decide whether one state is separable, and return a decomposition or an entanglement witness."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.equality import same_fields
from fastpurity._checks.types import AnyArray, Floats, States
from fastpurity.measures._batch import Batch
from fastpurity.measures._chunks import Chunk
from fastpurity.measures._dims import CheckedDims, Dims, Needs, dims_for
from fastpurity.measures._entanglement import realignment_map
from fastpurity.measures._linear_algebra import IndexMap, eigensystems, hermitian_parts, rearranged
from fastpurity.measures._proofs import MIN_TOLERANCE, Proof, Prover, allowed_error, check_dim
from fastpurity.measures._subsystems import transpose_map
from fastpurity.measures.catalogue import MEASURES, known_dims

__all__ = ["Certificate", "certify"]

_NEGLIGIBLE_WEIGHT = 1e-17


@dataclass(frozen=True)
class Certificate:
    """The result of `certify`: whether one state is separable, and the evidence for that verdict.

    An attribute that does not apply to the verdict is None.

    Attributes
    ----------
    verdict : "separable", "entangled" or "undecided"
        The conclusion. For three or more subsystems, "separable" means fully separable.
    criterion : str or None
        The proof of the verdict. For a separable state it is "decomposition". For an entangled
        state it is "ppt" (the Peres-Horodecki criterion: a partial transpose has a negative
        eigenvalue), "realignment" (the computable cross-norm or realignment criterion), or
        "witness" (an entanglement witness that was found numerically and verified by branch and
        bound).
    weights : ndarray of shape ``(K,)``
        For a separable state, the probabilities p_k of the K pure product states in its
        decomposition, in descending order. K need not be the minimum possible.
    factors : tuple of ndarray
        For a separable state, one ``(K, d)`` array of normalised kets for each subsystem, where d
        is the dimension of that subsystem. Let v_k be the Kronecker product of row k of each array.
        The state then equals ``Σ p_k |v_k⟩⟨v_k|``, to 1e-8 in Frobenius norm or to `tolerance`.
    witness : ndarray of shape ``(N, N)``
        For an entangled state ρ, an entanglement witness: a Hermitian matrix W with Tr(W ρ) < 0,
        and Tr(W σ) ≥ 0 for every separable state σ. W has Frobenius norm 1, so -Tr(W ρ) is a lower
        bound on the Frobenius distance from ρ to the separable states.
    tolerance : float
        The error of the state, in Frobenius norm, that the verdict allows for. It follows from
        `tol` or from the digits of the entries, and is at least 1e-12. The verdict "separable"
        means that a separable state lies within this distance.
    """

    verdict: Literal["separable", "entangled", "undecided"]
    criterion: Literal["decomposition", "ppt", "realignment", "witness"] | None = None
    weights: Floats | None = field(default=None, repr=False)
    factors: tuple[AnyArray, ...] | None = field(default=None, repr=False)
    witness: AnyArray | None = field(default=None, repr=False)
    tolerance: float = field(default=MIN_TOLERANCE, repr=False)

    __eq__ = same_fields


def _placed(entries: AnyArray, index_map: IndexMap) -> AnyArray:
    """The matrix that `index_map` rearranges into `entries`."""
    out = np.empty(entries.size, complex)
    out[np.add.outer(*index_map)] = entries
    return out.reshape(math.isqrt(entries.size), -1)


def _ppt_witness(states: AnyArray, prover: Prover) -> AnyArray:
    """(|v⟩⟨v|)^Γ, for the eigenvector v of the lowest eigenvalue of any partial transpose ρ^Γ."""
    maps = [transpose_map(prover.sizes, side) for side in prover.sides]
    values, vectors = eigensystems(np.concatenate([rearranged(states, m) for m in maps]))
    best = np.argmin(values[:, 0])
    ket = vectors[best, :, 0]
    # The multiple of I exceeds the rounding error of the product, and is below any `min_noise`.
    return _placed(np.outer(ket, ket.conj()) + 2 * math.ulp(1) * np.eye(len(ket)), maps[best])


def _realignment_witness(states: AnyArray, prover: Prover) -> AnyArray:
    """I - X, where X realigns to U V†, and ρ to U Σ V†. So Tr(X ρ) is the realignment norm."""
    maps = [realignment_map(prover.sizes, side) for side in prover.sides]
    found = [np.linalg.svd(rearranged(states, m)[0], full_matrices=False) for m in maps]
    best = np.argmax([values.sum() for _, values, _ in found])
    placed = _placed(found[best][0] @ found[best][2], maps[best])
    return (1 + MIN_TOLERANCE) * np.eye(len(placed)) - placed


def _entangled(
    criterion: Literal["ppt", "realignment", "witness"], witness: AnyArray
) -> Certificate:
    (witness,) = hermitian_parts(witness[None])
    return Certificate("entangled", criterion, witness=witness / np.linalg.norm(witness))


def _separable(weights: Floats, rows: AnyArray, dims: CheckedDims) -> Certificate:
    """A decomposition. Each row holds a term's kets side by side, without subsystems of size 1."""
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights > _NEGLIGIBLE_WEIGHT)]
    kets = iter(np.split(rows[order], np.cumsum([size for size in dims if size > 1]), axis=1))
    factors = (
        next(kets).copy() if size > 1 else np.ones((len(order), 1), complex) for size in dims
    )
    return Certificate("separable", "decomposition", weights[order] / weights.sum(), tuple(factors))


def _certificate(chunk: Chunk, prover: Prover, dims: CheckedDims) -> Certificate:
    (proof,), evidence = prover.proofs(chunk, seeks_witness=True)
    states = frozen(hermitian_parts(chunk.array))
    if proof == Proof.NPT:
        return _entangled("ppt", _ppt_witness(states, prover))
    if proof == Proof.REALIGNMENT:
        return _entangled("realignment", _realignment_witness(states, prover))
    if proof == Proof.WITNESS and evidence:
        return _entangled("witness", evidence.witness)
    if proof == Proof.SEPARABLE and (evidence := prover.terms(chunk)):
        return _separable(evidence.weights, evidence.factors, dims)
    return Certificate("undecided")


def certify(
    rho: States, dims: Dims = None, *, effort: float = 1, tol: float | None = None
) -> Certificate:
    """A certificate that one state is separable or entangled: a decomposition or a witness.

    The verdict is the same as that of `measures.is_separable` and `measures.is_entangled`, which
    accept batches, with one exception. If a state is proved separable but no explicit decomposition
    is found, the verdict here is "undecided".

    Parameters
    ----------
    rho : array_like of shape ``(N, N)``
        One density matrix, with N at most 32: an array, a CPU tensor, a sparse matrix, or a QuTiP
        or Qiskit state.
    dims : sequence of int or None
        The dimensions of the subsystems, with subsystem 0 as the left Kronecker factor. They may
        be None for a QuTiP or Qiskit state, and if N splits in only one way, as 4, 9 and 25 do.
    effort : float
        A multiplier for the work that is spent before the state is left undecided. It must be above
        0 and at most 1e6.
    tol : float, optional
        The error in the eigenvalues of `rho`. By default it is estimated from the digits of the
        entries, so pass it for a measured matrix. `Certificate.tolerance` is then √N `tol`.

    Returns
    -------
    Certificate
        The verdict, with a decomposition into pure product states if the state is separable, or an
        entanglement witness if it is entangled.

    Examples
    --------
    >>> rho = 0.87 * fp.families.tiles() + 0.13 * fp.families.maximally_mixed(9)
    >>> found = fp.certify(rho, (3, 3))
    >>> found
    Certificate(verdict='entangled', criterion='witness')
    >>> bool(np.trace(found.witness @ rho).real < 0)
    True
    """
    batch = Batch(rho)
    if batch.shape:
        raise ValueError(
            f"certify accepts one state, not a batch of shape {batch.shape}; "
            "measures.is_separable and measures.is_entangled accept batches"
        )
    # These two checks come first, so that their errors name this function. The measure's
    # description then checks `tol`.
    check_dim("certify", batch.dim)
    checked = dims_for("certify", Needs.BIPARTITION, batch.dim, dims, known_dims(batch, dims))
    prover = Prover(checked, effort)
    MEASURES["is_entangled"].bind(batch.dim, checked, None, effort, tol)
    chunk = batch.chunk(0, 1) if tol is None else batch.chunk(0, 1).with_tolerance(float(tol))
    return replace(_certificate(chunk, prover, checked), tolerance=allowed_error(chunk))
