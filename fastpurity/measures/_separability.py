"""Whether a state is proved separable, or proved entangled."""

from __future__ import annotations

import numpy as np

from fastpurity._checks.types import States, Truths
from fastpurity.measures._dims import CheckedDims, Dims, Needs
from fastpurity.measures._proofs import Proof, Prover, check_dim
from fastpurity.measures.catalogue import Evaluator, apply, described

# The cost of a state ranges from less than its eigenvalues to millions of times that. This value
# makes batches outweigh Python's overhead. Ctrl-C does not wait for one, since a search can stop.
_TRAITS = {"needs": Needs.BIPARTITION, "cost": 50, "is_boolean": True, "check_dim": check_dim}


def _is_separable(dims: CheckedDims, effort: float) -> Evaluator:
    prover = Prover(dims, effort)
    return lambda chunk: prover.proofs(chunk, seeks_witness=False)[0] == Proof.SEPARABLE.value


@described(_is_separable, **_TRAITS)
def is_separable(
    rho: States,
    dims: Dims = None,
    *,
    effort: float = 1,
    tol: float | None = None,
    check: bool = True,
    workers: int | None = None,
) -> Truths:
    """Whether the state is proved to be separable. False does not mean that it is entangled.

    The proof is one of three: a positive partial transpose in a 2 × 2 or 2 × 3 system, a purity
    within the Gurvits-Barnum ball, or a numerical fit of a mixture of product states. For three or
    more subsystems, separable means fully separable. The dimension N must be at most 32.
    `fastpurity.certify` returns the verdict on one state together with its decomposition.

    The verdict allows for the error `tol` of the matrix: True means that a separable state lies
    within √N `tol` in Frobenius norm. A large `tol` therefore makes weakly entangled states count
    as separable.

    Returns
    -------
    bool or ndarray of bool
        For each state, True only if a proof was found. If `is_entangled` is also False, the state
        is undecided.

    Examples
    --------
    >>> states = [fp.families.horodecki(alpha) for alpha in (2.5, 3.5, 4.5)]
    >>> fp.measures.is_separable(states, (3, 3))
    array([ True, False, False])
    """
    return apply(is_separable, rho, dims, check, workers, effort, tol)


def _is_entangled(dims: CheckedDims, effort: float) -> Evaluator:
    prover = Prover(dims, effort)
    return lambda chunk: np.greater(
        prover.proofs(chunk, seeks_witness=True)[0], Proof.SEPARABLE.value
    )


@described(_is_entangled, **_TRAITS)
def is_entangled(
    rho: States,
    dims: Dims = None,
    *,
    effort: float = 1,
    tol: float | None = None,
    check: bool = True,
    workers: int | None = None,
) -> Truths:
    """Whether the state is proved to be entangled. False does not mean that it is separable.

    The proof is one of three: the Peres-Horodecki criterion (see `is_ppt`), the realignment
    criterion (see `realignment_norm`), or an entanglement witness that is found numerically and
    verified by branch and bound. The last two can detect bound entangled states. For three or more
    subsystems, entangled means not fully separable, which is weaker than genuine multipartite
    entanglement. The dimension N must be at most 32. `fastpurity.certify` returns the verdict on
    one state together with its witness.

    The proof allows for the rounding that the entries show. If a matrix was measured, pass its
    error as `tol`.

    Returns
    -------
    bool or ndarray of bool
        For each state, True only if a proof was found. If `is_separable` is also False, the state
        is undecided.

    Examples
    --------
    >>> states = [fp.families.horodecki(alpha) for alpha in (2.5, 3.5, 4.5)]
    >>> fp.measures.is_entangled(states, (3, 3))
    array([False,  True,  True])
    """
    return apply(is_entangled, rho, dims, check, workers, effort, tol)
