"""Mutual information, classical correlation, discord, and correlations in two fixed bases."""

from __future__ import annotations

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import Floats, States, Values
from fastpurity.measures._chunks import Chunk, spectra_of
from fastpurity.measures._dims import ONLY_BIPARTITION, CheckedDims, Dims, Needs
from fastpurity.measures._entropies import entropies
from fastpurity.measures._linear_algebra import weights
from fastpurity.measures._subsystems import Indices, bipartition, reduction, row_offsets
from fastpurity.measures.catalogue import Evaluator, apply, described
from fastpurity_kernels.measures.discord import min_conditional_entropies
from fastpurity_kernels.measures.entropies import outcome_informations

_SEARCH_COST = 40  # The cost of the search for the best measurement.


def _information(dims: CheckedDims, subsystem: Indices, base: float) -> Evaluator:
    log_base, side = arguments.log_of_base(base), bipartition(subsystem, dims)
    other = [index for index in range(len(dims)) if index not in side]
    left, right = reduction(dims, side), reduction(dims, other)

    def evaluate(chunk: Chunk) -> Floats:
        # I = S(ρ_a) + S(ρ_b) - S(ρ)
        a, b, ab = (entropies(spectra_of(c), log_base) for c in (left(chunk), right(chunk), chunk))
        return np.maximum(a + b - ab, 0.0)

    return evaluate


@described(_information, needs=Needs.BIPARTITION, cost=2)
def mutual_information(
    rho: States,
    dims: Dims = None,
    *,
    subsystem: Indices = ONLY_BIPARTITION,
    base: float = 2,
    tol: float | None = None,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """The quantum mutual information (QMI) across a bipartition, I = S(ρ_a) + S(ρ_b) - S(ρ).

    S is the von Neumann entropy, ρ_a is the reduced state of the subsystems in `subsystem`, and ρ_b
    is the reduced state of the others.

    Returns
    -------
    float or ndarray
        The mutual information of each state, in bits by default.

    Examples
    --------
    >>> print(f"{fp.measures.mutual_information(fp.families.bell(2)):.12f}")
    2.000000000000
    """
    return apply(mutual_information, rho, dims, check, workers, subsystem, base, tol)


def _classical(dims: CheckedDims, measured: int, base: float) -> Evaluator:
    log_base, measured = arguments.log_of_base(base), arguments.integer("measured", measured, 0, 1)
    if len(dims) != 2 or dims[measured] != 2:
        raise ValueError(
            f"discord and classical correlation need dims {'(d, 2)' if measured else '(2, d)'}, "
            f"so that the measured subsystem {measured} is a qubit; dims {dims} is not supported"
        )
    other, (rows, qubit) = reduction(dims, [1 - measured]), row_offsets(dims, [1 - measured])

    def evaluate(chunk: Chunk) -> Floats:
        # J = S(ρ_other) - min Σ_k p_k S(ρ_other|k), over projective measurements of the qubit.
        # Outcome k has probability p_k, and leaves the other subsystem in the state ρ_other|k.
        after = np.empty(len(chunk))
        min_conditional_entropies(chunk.array, rows, int(qubit[1]), after)
        before = entropies(spectra_of(other(chunk)))
        result: Floats = np.maximum(before - np.maximum(after, 0.0), 0.0) / log_base
        return result

    return evaluate


@described(_classical, needs=Needs.BIPARTITION, cost=_SEARCH_COST)
def classical_correlation(
    rho: States,
    dims: Dims = None,
    *,
    measured: int = 1,
    base: float = 2,
    tol: float | None = None,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """The classical correlation J, maximised over projective measurements of a qubit.

    J = S(ρ_a) - min Σ_k p_k S(ρ_a,k), where S is the von Neumann entropy and ρ_a is the reduced
    state of the unmeasured subsystem. Outcome k has probability p_k, and leaves that subsystem in
    the state ρ_a,k. The minimum is over projective (von Neumann) measurements, not general POVMs.

    The measured subsystem must be a qubit, so `dims` must be ``(d, 2)``, or ``(2, d)`` with
    ``measured=0``.

    Returns
    -------
    float or ndarray
        The classical correlation of each state, in bits by default.

    Notes
    -----
    The measurement is optimised over the whole Bloch sphere, to an accuracy of 1e-8, by a grid
    search followed by Newton's method from several grid points. The derivatives are in closed form
    for two qubits, and are finite differences otherwise. Tests against closed forms and dense
    searches indicate that the optimum is global, but this is not proved. One state takes
    microseconds at d = 2, and about a second at d = 128.

    Examples
    --------
    >>> print(f"{fp.measures.classical_correlation(fp.families.maximally_correlated(2)):.8f}")
    1.00000000
    """
    return apply(classical_correlation, rho, dims, check, workers, measured, base, tol)


def _discord(dims: CheckedDims, measured: int, base: float) -> Evaluator:
    classical, total = _classical(dims, measured, base), _information(dims, 0, base)
    return lambda chunk: np.maximum(total(chunk) - classical(chunk), 0)


@described(_discord, needs=Needs.BIPARTITION, cost=_SEARCH_COST)
def discord(
    rho: States,
    dims: Dims = None,
    *,
    measured: int = 1,
    base: float = 2,
    tol: float | None = None,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """The quantum discord D = I - J, for projective measurements of a qubit.

    I is the `mutual_information`, and J is the `classical_correlation`: the maximum information
    about one subsystem that a projective measurement of the other can give. Discord is not
    symmetric between the subsystems, and by default subsystem 1 is measured.

    The measured subsystem must be a qubit, so `dims` must be ``(d, 2)``, or ``(2, d)`` with
    ``measured=0``.

    Returns
    -------
    float or ndarray
        The discord of each state, in bits by default.

    Notes
    -----
    The accuracy and the run time are those of `classical_correlation`, which describes how the
    measurement is optimised.

    Examples
    --------
    >>> print(f"{fp.measures.discord(fp.families.bell(2)):.8f}")
    1.00000000
    """
    return apply(discord, rho, dims, check, workers, measured, base, tol)


def _complementary(dims: CheckedDims, base: float) -> Evaluator:
    log_base = arguments.log_of_base(base)
    # The columns of F_a ⊗ F_b are the Fourier basis, with F_jk = exp(2πi jk / d) / √d.
    fourier = frozen(np.kron(*(np.fft.ifft(np.eye(size), norm="ortho") for size in dims))[None])

    def evaluate(chunk: Chunk) -> Floats:
        states, out = chunk.array, np.empty((2, len(chunk)))
        # The outcome v has probability ⟨v|ρ|v⟩, in the computational and Fourier bases.
        probabilities = states.diagonal(0, 1, 2).real.copy(), weights(states, fourier)
        for outcomes, informations in zip(probabilities, out, strict=True):
            outcome_informations(outcomes.reshape(len(chunk), *dims), log_base, informations)
        return np.asarray(out[0] + out[1])

    return evaluate


@described(_complementary, needs=Needs.TWO_SUBSYSTEMS, cost=2)
def complementary_information(
    rho: States,
    dims: Dims = None,
    *,
    base: float = 2,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """The summed mutual information of measurements in two complementary bases (CMI).

    CMI = H(Z:Z) + H(X:X), for a state of two subsystems. H(Z:Z) is the classical (Shannon) mutual
    information of the outcomes when both subsystems are measured in the computational basis. H(X:X)
    is the same for the Fourier basis, the columns of F_jk = exp(2πi jk / d) / √d for a subsystem of
    dimension d.

    Returns
    -------
    float or ndarray
        The CMI of each state, in bits by default.

    Notes
    -----
    The complementary-quantum correlation (CQC) conjecture states that the CMI is at most the
    quantum `mutual_information`. The conjecture is false for 3 × 3 and 4 × 4 systems. Random
    sampling finds no violation for two qubits, which is not a proof.

    Examples
    --------
    >>> print(f"{fp.measures.complementary_information(fp.families.bell(2)):.8f}")
    2.00000000
    """
    return apply(complementary_information, rho, dims, check, workers, base)
