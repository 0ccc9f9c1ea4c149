"""Mutual information, its classical and quantum shares, and what two fixed bases see of it."""

from __future__ import annotations

from typing import cast

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import Floats, States, Values
from fastpurity.measures._chunks import Chunk, spectra_of
from fastpurity.measures._entropies import entropies
from fastpurity.measures._linear_algebra import weights
from fastpurity.measures._subsystems import Dims, Parts, reduction, row_offsets, side_of_cut
from fastpurity.measures.catalogue import FIRST_PART, Evaluator, Needs, Sizes, apply, described
from fastpurity_kernels.measures.discord import min_conditional_entropies
from fastpurity_kernels.measures.entropies import outcome_informations

_SEARCH_EFFORT = 100


def _information(dims: Sizes, subsystem: Parts, base: float) -> Evaluator:
    unit, side = arguments.log_of_base(base), side_of_cut(subsystem, dims)
    other = [part for part in range(len(dims)) if part not in side]
    left, right = reduction(dims, side), reduction(dims, other)

    def evaluate(chunk: Chunk) -> Floats:
        a, b, whole = (entropies(spectra_of(c), unit) for c in (left(chunk), right(chunk), chunk))
        return np.maximum(a + b - whole, 0.0)

    return evaluate


@described(_information, needs=Needs.CUT, effort=2)
def mutual_information(
    rho: States,
    dims: Dims = None,
    *,
    subsystem: Parts = FIRST_PART,
    base: float = 2,
    tol: float | None = None,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """The quantum mutual information S(a) + S(b) - S(ab), where a is `subsystem` and b the rest.

    Returns
    -------
    float or ndarray
        One value for each state.

    Examples
    --------
    >>> print(f"{fp.measures.mutual_information(fp.families.bell(2)):.12f}")
    2.000000000000
    """
    return cast(
        "Values", apply("mutual_information", rho, dims, check, workers, subsystem, base, tol)
    )


def _classical(dims: Sizes, measured: int, base: float) -> Evaluator:
    unit, measured = arguments.log_of_base(base), arguments.integer("measured", measured, 0, 1)
    if len(dims) != 2 or dims[measured] != 2:
        raise ValueError(
            f"discord and classical correlation need dims {'(d, 2)' if measured else '(2, d)'}, "
            f"where subsystem {measured}, which is measured, is a qubit; dims {dims} is not "
            "supported"
        )
    other, (rows, qubit) = reduction(dims, [1 - measured]), row_offsets(dims, [1 - measured])

    def evaluate(chunk: Chunk) -> Floats:
        least = np.empty(len(chunk))
        min_conditional_entropies(chunk.states, rows, int(qubit[1]), least)
        before = entropies(spectra_of(other(chunk)))
        result: Floats = np.maximum(before - np.maximum(least, 0.0), 0.0) / unit
        return result

    return evaluate


@described(_classical, needs=Needs.CUT, effort=_SEARCH_EFFORT)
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
    """The most that a projective measurement of one subsystem, a qubit, tells about the other.

    Returns
    -------
    float or ndarray
        One value for each state.

    Examples
    --------
    >>> print(f"{fp.measures.classical_correlation(fp.families.maximally_correlated(2)):.8f}")
    1.00000000
    """
    return cast(
        "Values", apply("classical_correlation", rho, dims, check, workers, measured, base, tol)
    )


def _discord(dims: Sizes, measured: int, base: float) -> Evaluator:
    classical, total = _classical(dims, measured, base), _information(dims, 0, base)
    return lambda chunk: np.maximum(total(chunk) - classical(chunk), 0)


@described(_discord, needs=Needs.CUT, effort=_SEARCH_EFFORT)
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
    """The quantum discord: `mutual_information` less `classical_correlation`.

    Returns
    -------
    float or ndarray
        One value for each state.

    Examples
    --------
    >>> print(f"{fp.measures.discord(fp.families.bell(2)):.8f}")
    1.00000000
    """
    return cast("Values", apply("discord", rho, dims, check, workers, measured, base, tol))


def _complementary(dims: Sizes, base: float) -> Evaluator:
    unit = arguments.log_of_base(base)
    fourier = frozen(np.kron(*(np.fft.ifft(np.eye(size), norm="ortho") for size in dims))[None])

    def evaluate(chunk: Chunk) -> Floats:
        states, out = chunk.states, np.empty((2, len(chunk)))
        bases = states.diagonal(0, 1, 2).real.copy(), weights(states, fourier)
        for outcomes, informations in zip(bases, out, strict=True):
            outcome_informations(outcomes.reshape(len(chunk), *dims), unit, informations)
        return np.asarray(out[0] + out[1])

    return evaluate


@described(_complementary, needs=Needs.TWO_PARTS, effort=2)
def complementary_information(
    rho: States,
    dims: Dims = None,
    *,
    base: float = 2,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """H(Z:Z) + H(X:X): the outcomes' mutual information in the computational and Fourier bases.

    The complementary-quantum correlation (CQC) conjecture says that this is at most
    `mutual_information`. It fails for 3 × 3 and 4 × 4.

    Returns
    -------
    float or ndarray
        One value for each state.

    Examples
    --------
    >>> print(f"{fp.measures.complementary_information(fp.families.bell(2)):.8f}")
    2.00000000
    """
    return cast("Values", apply("complementary_information", rho, dims, check, workers, base))
