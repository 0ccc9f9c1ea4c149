"""Tests and measures of entanglement."""

from __future__ import annotations

import math
from typing import cast

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import Floats, States, Truths, Values
from fastpurity.measures._chunks import Chunk
from fastpurity.measures._linear_algebra import are_positive, eigenvalues, trace_norms
from fastpurity.measures._subsystems import Dims, Parts, transposed_places
from fastpurity.measures.catalogue import Evaluator, Needs, Sizes, apply, described
from fastpurity_kernels.measures import factors, spectra
from fastpurity_kernels.measures.entropies import formations


def _negativity(dims: Sizes, subsystem: Parts) -> Evaluator:
    places = transposed_places(dims, subsystem)

    def evaluate(chunk: Chunk) -> Floats:
        out = np.empty(len(chunk))
        spectra.negativities(eigenvalues(chunk.states, places), chunk.noise, out)
        return out

    return evaluate


@described(_negativity, needs=Needs.CUT)
def negativity(
    rho: States,
    dims: Dims = None,
    *,
    subsystem: Parts = 0,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """The summed size of the negative eigenvalues of the partial transpose.

    Returns
    -------
    float or ndarray
        One value for each state.

    Examples
    --------
    >>> print(f"{fp.measures.negativity(fp.families.bell(2)):.12f}")
    0.500000000000
    """
    return cast("Values", apply("negativity", rho, dims, check, workers, subsystem))


def _log_negativity(dims: Sizes, subsystem: Parts, base: float) -> Evaluator:
    unit, negativities = arguments.log_of_base(base), _negativity(dims, subsystem)
    return lambda chunk: np.log1p(2 * negativities(chunk)) / unit


@described(_log_negativity, needs=Needs.CUT)
def log_negativity(
    rho: States,
    dims: Dims = None,
    *,
    subsystem: Parts = 0,
    base: float = 2,
    check: bool = True,
    workers: int | None = None,
) -> Values:
    """The logarithmic negativity, log(1 + 2 `negativity`).

    Returns
    -------
    float or ndarray
        One value for each state.

    Examples
    --------
    >>> print(f"{fp.measures.log_negativity(fp.families.bell(4)):.12f}")
    2.000000000000
    """
    return cast("Values", apply("log_negativity", rho, dims, check, workers, subsystem, base))


def _is_ppt(dims: Sizes, subsystem: Parts, tol: float | None) -> Evaluator:
    places = transposed_places(dims, subsystem)
    if tol is None:
        return lambda chunk: are_positive(chunk.states, places, chunk.noise)
    if not 0 <= (tol := arguments.number("tol", tol)) < math.inf:
        raise ValueError(f"tol must be finite and at least 0, not {tol}")
    return lambda chunk: are_positive(chunk.states, places, frozen(np.full(len(chunk), tol)))


@described(_is_ppt, needs=Needs.CUT, cost=0.3)
def is_ppt(
    rho: States,
    dims: Dims = None,
    *,
    subsystem: Parts = 0,
    tol: float | None = None,
    check: bool = True,
    workers: int | None = None,
) -> Truths:
    """Whether the partial transpose is positive (PPT). If it is not, the state is entangled.

    Returns
    -------
    bool or ndarray of bool
        By default, whether `negativity` is 0.

    Examples
    --------
    >>> fp.measures.is_ppt(fp.families.werner(2, [0.3, 0.4]))
    array([ True, False])
    """
    return cast("Truths", apply("is_ppt", rho, dims, check, workers, subsystem, tol))


def _concurrences(chunk: Chunk) -> Floats:
    out = np.empty(len(chunk))
    factors.concurrences(chunk.states, chunk.noise, out)
    return out


@described(lambda dims: _concurrences, needs=Needs.TWO_QUBITS, cost=4)
def concurrence(rho: States, *, check: bool = True, workers: int | None = None) -> Values:
    """Wootters' concurrence of two qubits.

    Returns
    -------
    float or ndarray
        From 0 to 1, for each state.

    Examples
    --------
    >>> print(f"{fp.measures.concurrence(fp.families.werner(2, 0.5)):.12f}")
    0.250000000000
    """
    return cast("Values", apply("concurrence", rho, None, check, workers))


def _formation(dims: Sizes, base: float) -> Evaluator:
    unit = arguments.log_of_base(base)

    def evaluate(chunk: Chunk) -> Floats:
        out = np.empty(len(chunk))
        formations(_concurrences(chunk), unit, out)
        return out

    return evaluate


@described(_formation, needs=Needs.TWO_QUBITS, cost=4)
def entanglement_of_formation(
    rho: States, base: float = 2, *, check: bool = True, workers: int | None = None
) -> Values:
    """Of two qubits: the binary entropy of (1 + √(1 - C²)) / 2, where C is the `concurrence`.

    Returns
    -------
    float or ndarray
        One value for each state.

    Examples
    --------
    >>> print(f"{fp.measures.entanglement_of_formation(fp.families.bell(2)):.12f}")
    1.000000000000
    """
    return cast("Values", apply("entanglement_of_formation", rho, None, check, workers, base))


def _realignment(dims: Sizes) -> Evaluator:
    a, b = dims
    places = np.arange((a * b) ** 2).reshape(a, b, a, b).swapaxes(1, 2).reshape(a * a, b * b)
    return lambda chunk: trace_norms(chunk.states, places)


@described(_realignment, needs=Needs.TWO_PARTS, cost=4)
def realignment_norm(
    rho: States, dims: Dims = None, *, check: bool = True, workers: int | None = None
) -> Values:
    """The trace norm of the realigned matrix, whose entry (ij, kl) is ρ's entry (ik, jl).

    Returns
    -------
    float or ndarray
        A value above 1 proves entanglement, also of some PPT states.

    Examples
    --------
    >>> print(f"{fp.measures.realignment_norm(fp.families.bell(3)):.12f}")
    3.000000000000
    """
    return cast("Values", apply("realignment_norm", rho, dims, check, workers))
