"""Tests and measures of entanglement."""

from __future__ import annotations

import functools
import math

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.types import AnyArray, Floats, States, Truths, Values
from fastpurity.measures._chunks import Chunk
from fastpurity.measures._dims import ONLY_BIPARTITION, CheckedDims, Dims, Needs
from fastpurity.measures._linear_algebra import (
    LARGEST_LANE_MEASURE,
    IndexMap,
    eigenvalues,
    rearranged,
)
from fastpurity.measures._subsystems import (
    Indices,
    Side,
    bipartition,
    bipartitions,
    row_offsets,
    transpose_map,
)
from fastpurity.measures.catalogue import Evaluator, apply, described
from fastpurity_kernels.measures import correlations, factors, spectra
from fastpurity_kernels.measures.entropies import formations


def _negativity(dims: CheckedDims, subsystem: Indices) -> Evaluator:
    index_map = transpose_map(dims, bipartition(subsystem, dims))

    def evaluate(chunk: Chunk) -> Floats:
        out = np.empty(len(chunk))
        # Σ |λ| over the eigenvalues λ < -noise of the partial transpose
        spectra.negativities(eigenvalues(chunk.array, index_map), chunk.noise, out)
        return out

    return evaluate


def _smaller_side(dims: CheckedDims, subsystem: Indices) -> int:
    """The dimension d of a bipartition's smaller side. No state has ‖ρ^Γ‖₁ above d."""
    side = math.prod(dims[each] for each in bipartition(subsystem, dims))
    return min(side, math.prod(dims) // side)


@described(
    _negativity,
    needs=Needs.BIPARTITION,
    flat_at_zero=True,
    ceiling=lambda dims, subsystem, **_: (_smaller_side(dims, subsystem) - 1) / 2,
)
def negativity(
    rho: States,
    dims: Dims = None,
    *,
    subsystem: Indices = ONLY_BIPARTITION,
    tol: float | None = None,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """The negativity across a bipartition, (‖ρ^Γ‖₁ - 1) / 2, where ρ^Γ is the partial transpose.

    This equals the sum of the absolute values of the negative eigenvalues of ρ^Γ. A two-qubit Bell
    state has negativity 1/2, as in QuTiP and Qiskit. Some authors define it to be twice as large.

    Returns
    -------
    float or ndarray
        The negativity of each state. It is 0 for a state with a positive partial transpose (PPT).
        Entries with few decimals can leave a value of the size of their rounding, which `is_ppt`
        and the condition ``"negativity > 0"`` allow for.

    Examples
    --------
    >>> print(f"{fp.measures.negativity(fp.families.bell(2)):.12f}")
    0.500000000000
    """
    return apply(negativity, rho, dims, check, workers, subsystem, tol)


def _log_negativity(dims: CheckedDims, subsystem: Indices, base: float) -> Evaluator:
    log_base, negativities = arguments.log_of_base(base), _negativity(dims, subsystem)
    return lambda chunk: np.log1p(2 * negativities(chunk)) / log_base


@described(
    _log_negativity,
    needs=Needs.BIPARTITION,
    flat_at_zero=True,
    ceiling=lambda dims, subsystem, base, **_: math.log(_smaller_side(dims, subsystem), base),
)
def log_negativity(
    rho: States,
    dims: Dims = None,
    *,
    subsystem: Indices = ONLY_BIPARTITION,
    base: float = 2,
    tol: float | None = None,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """The logarithmic negativity across a bipartition, log ‖ρ^Γ‖₁ = log(1 + 2 `negativity`).

    Here ρ^Γ is the partial transpose, and ‖·‖₁ is the trace norm.

    Returns
    -------
    float or ndarray
        The logarithmic negativity of each state, in bits by default. A two-qubit Bell state has one
        bit.

    Examples
    --------
    >>> print(f"{fp.measures.log_negativity(fp.families.bell(4), (4, 4)):.12f}")
    2.000000000000
    """
    return apply(log_negativity, rho, dims, check, workers, subsystem, base, tol)


def ppt_test(dims: CheckedDims, subsystem: Indices | str) -> Evaluator:
    first, *later = bipartitions(subsystem, dims)

    def evaluate(chunk: Chunk) -> AnyArray:
        # Each later bipartition is tested only on the states that have passed so far.
        out = chunk.are_positive(transpose_map(dims, first))
        for side in later:
            if not len(rows := np.flatnonzero(out)):
                break
            passed = chunk if len(rows) == len(out) else chunk[rows]
            out[rows] = passed.are_positive(transpose_map(dims, side))
        return out

    return evaluate


@described(ppt_test, needs=Needs.BIPARTITION, cost=0.3, is_boolean=True, takes_every=True)
def is_ppt(
    rho: States,
    dims: Dims = None,
    *,
    subsystem: Indices | str = ONLY_BIPARTITION,
    tol: float | None = None,
    check: bool = True,
    workers: int | None = None,
) -> Truths:
    """Whether the state has a positive partial transpose (PPT): the Peres-Horodecki criterion.

    A state that is not PPT is entangled. A PPT state is separable in 2 × 2 and 2 × 3 systems, but
    in larger systems it may be bound entangled: see `is_separable` and `is_entangled`. With three
    or more subsystems, name a bipartition, or pass ``subsystem="every"`` to test all of them.

    The test allows for the rounding that the entries show. Pass `tol` for a measured matrix, or for
    one that was computed from rounded entries.

    Returns
    -------
    bool or ndarray of bool
        For each state, True unless the partial transpose has a negative eigenvalue that the error
        of the matrix cannot explain.

    Examples
    --------
    >>> fp.measures.is_ppt(fp.families.werner(2, [0.3, 0.4]))
    array([ True, False])
    """
    return apply(is_ppt, rho, dims, check, workers, subsystem, tol)


def _ppt_margin(dims: CheckedDims, subsystem: Indices | str) -> Evaluator:
    sides = bipartitions(subsystem, dims)

    def evaluate(chunk: Chunk) -> Floats:
        out = np.full(len(chunk), np.inf)
        for side in sides:
            values = eigenvalues(chunk.array, transpose_map(dims, side))
            np.minimum(out, values[:, -1], out=out)
        return out

    return evaluate


@described(_ppt_margin, needs=Needs.BIPARTITION, takes_every=True)
def ppt_margin(
    rho: States,
    dims: Dims = None,
    *,
    subsystem: Indices | str = ONLY_BIPARTITION,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """The minimum eigenvalue of the partial transpose.

    With ``subsystem="every"``, the minimum is also taken over all bipartitions. `negativity` and
    `is_ppt` are constant on the states with a positive partial transpose (PPT), but this margin
    varies among them. Use it for optimisation and for rare-event probabilities, which need a
    function that varies continuously.

    Returns
    -------
    float or ndarray
        The margin of each state, which is negative if the state is not PPT. No tolerance is
        applied, so rounding error can give a slightly negative margin to a state that `is_ppt`
        accepts.

    Examples
    --------
    >>> fp.measures.ppt_margin(fp.families.werner(2, [0, 1]))
    array([ 0.25, -0.5 ])
    """
    return apply(ppt_margin, rho, dims, check, workers, subsystem)


def _concurrences(chunk: Chunk) -> Floats:
    out = np.empty(len(chunk))
    factors.concurrences(chunk.array, chunk.noise, out)
    if chunk.tol:
        # The concurrence is at least twice the negativity, so these states are PPT to within tol.
        out[out <= 2 * chunk.tol] = 0
    return out


@described(
    lambda dims: _concurrences,
    needs=Needs.TWO_QUBITS,
    cost=4,
    flat_at_zero=True,
    ceiling=lambda dims, **_: 1.0,
)
def concurrence(
    rho: States, *, tol: float | None = None, check: bool = True, workers: int | None = None
) -> Values:
    """The Wootters concurrence of a two-qubit state, C = max(0, s₁ - s₂ - s₃ - s₄).

    Here s₁ ≥ s₂ ≥ s₃ ≥ s₄ are the square roots of the eigenvalues of ρ (Y ⊗ Y) conj(ρ) (Y ⊗ Y),
    where Y is the Pauli matrix and conj is the complex conjugate.

    Returns
    -------
    float or ndarray
        The concurrence of each state, from 0 (separable) to 1 (maximally entangled). If you pass
        `tol`, a concurrence of at most twice `tol` is returned as 0.

    Notes
    -----
    The result is accurate to 1e-10, including for pure and low-rank states. However, it depends on
    square roots of eigenvalues, so an eigenvalue that is close to the rounding error keeps only
    half of its digits.

    Examples
    --------
    >>> print(f"{fp.measures.concurrence(fp.families.werner(2, 0.5)):.12f}")
    0.250000000000
    """
    return apply(concurrence, rho, None, check, workers, tol)


def _formation(dims: CheckedDims, base: float) -> Evaluator:
    log_base = arguments.log_of_base(base)

    def evaluate(chunk: Chunk) -> Floats:
        out = np.empty(len(chunk))
        formations(_concurrences(chunk), log_base, out)
        return out

    return evaluate


@described(
    _formation,
    needs=Needs.TWO_QUBITS,
    cost=4,
    flat_at_zero=True,
    ceiling=lambda dims, base, **_: math.log(2, base),
)
def entanglement_of_formation(
    rho: States,
    base: float = 2,
    *,
    tol: float | None = None,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """The entanglement of formation of a two-qubit state, by Wootters' formula.

    E = h((1 + √(1 - C²)) / 2), where C is the `concurrence` and h is the binary entropy,
    h(x) = -x log x - (1 - x) log(1 - x).

    Returns
    -------
    float or ndarray
        The entanglement of formation of each state, from 0 to 1 bit.

    Examples
    --------
    >>> print(f"{fp.measures.entanglement_of_formation(fp.families.bell(2)):.12f}")
    1.000000000000
    """
    return apply(entanglement_of_formation, rho, None, check, workers, base, tol)


def realignment_map(dims: CheckedDims, side: Side) -> IndexMap:
    """The rearrangement R[ij, kl] = ρ[ik, jl], with i and j on the bipartition's smaller side."""
    # The flat index is (s_i N + s_j) + (t_k N + t_l), where s and t are the offsets of the two
    # sides. The smaller side goes first, because the kernel needs no more rows than columns.
    sides = sorted(row_offsets(dims, side), key=len)
    return IndexMap(*(np.add.outer(each * math.prod(dims), each).ravel() for each in sides))


@functools.lru_cache(maxsize=64)
def realignment_norms(dims: CheckedDims, side: Side = (0,)) -> Evaluator:
    index_map = realignment_map(dims, side)
    # The columns, with their two indices exchanged
    swapped = index_map.columns.reshape(math.isqrt(len(index_map.columns)), -1).T.flatten()

    def evaluate(chunk: Chunk) -> Floats:
        out = np.empty(len(chunk))
        if math.prod(dims) <= 2 * LARGEST_LANE_MEASURE:
            correlations.realignment_norms(chunk.array, *index_map, swapped, out)
        else:
            np.linalg.svd(rearranged(chunk.array, index_map), compute_uv=False).sum(axis=1, out=out)
        return out

    return evaluate


@described(lambda dims: realignment_norms(dims), needs=Needs.TWO_SUBSYSTEMS, cost=4)
def realignment_norm(
    rho: States, dims: Dims = None, *, check: bool = True, workers: int | None = None
) -> Values:
    """The trace norm of the realigned matrix, for the computable cross-norm (CCNR) criterion.

    For a state of two subsystems, the realigned matrix is ``R[ij, kl] = ρ[ik, jl]``, where i and j
    index subsystem 0, and k and l index subsystem 1. The computable cross-norm or realignment
    criterion states that the trace norm of R is at most 1 for every separable state. It detects
    some bound entangled states, which `is_ppt` cannot.

    Returns
    -------
    float or ndarray
        The norm for each state. A value that exceeds 1 by more than rounding error proves
        entanglement, which the condition ``"realignment_norm > 1"`` tests.

    Examples
    --------
    >>> print(f"{fp.measures.realignment_norm(fp.families.bell(3)):.12f}")
    3.000000000000
    """
    return apply(realignment_norm, rho, dims, check, workers)


def _chsh_values(chunk: Chunk) -> Floats:
    out = np.empty(len(chunk))
    correlations.chsh_values(chunk.array, out)
    return out


@described(lambda dims: _chsh_values, needs=Needs.TWO_QUBITS)
def chsh(rho: States, *, check: bool = True, workers: int | None = None) -> Values:
    """The maximum CHSH value of a two-qubit state, over all choices of spin measurements.

    The Horodecki formula gives the maximum of the Clauser-Horne-Shimony-Holt (CHSH) expression as
    2 √(s₁² + s₂²). Here s₁ and s₂ are the two largest singular values of the correlation matrix
    T_ij = Tr(ρ σ_i ⊗ σ_j), and the σ_i are the Pauli matrices.

    Returns
    -------
    float or ndarray
        The value for each state, from 0 to the Tsirelson bound 2√2. The state violates the CHSH
        Bell inequality if the value exceeds 2 by more than rounding error, which the condition
        ``"chsh > 2"`` tests.

    Examples
    --------
    >>> print(f"{fp.measures.chsh(fp.families.bell(2)):.6f}")
    2.828427
    """
    return apply(chsh, rho, None, check, workers)
