"""Purity and entropies."""

from __future__ import annotations

import math
from typing import Any, cast

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.types import Floats, States, Values
from fastpurity.measures._chunks import Chunk
from fastpurity.measures.catalogue import Evaluator, Sizes, apply, described
from fastpurity_kernels.measures import entries, spectra


def purities(chunk: Chunk) -> Floats:
    out = np.empty(len(chunk.states))
    entries.purities(chunk.states, 4 * arguments.state_tolerance(chunk.states.shape[1]), out)
    return out


def entropies(spectrum: Chunk, unit: float = 1.0) -> Floats:
    out = np.empty(len(spectrum))
    spectra.entropies(spectrum.states, spectrum.noise, unit, out)
    return out


def _purity_of_spectra(dims: Sizes) -> Evaluator:
    return lambda spectrum: np.einsum("ij,ij->i", spectrum.states, spectrum.states)


@described(lambda dims: purities, spectral=_purity_of_spectra, cost=0.1)
def purity(rho: States, *, check: bool = True, workers: int | None = None) -> Values:
    """The purity Tr ρ².

    Returns
    -------
    float or ndarray
        From 1/N to 1, for each state.

    Examples
    --------
    >>> print(fp.measures.purity(np.eye(4) / 4))
    0.25
    """
    return cast("Values", apply("purity", rho, None, check, workers))


def _entropy(dims: Sizes, base: float) -> Evaluator:
    unit = arguments.log_of_base(base)
    return lambda spectrum: entropies(spectrum, unit)


@described(spectral=_entropy)
def entropy(
    rho: States, base: float = 2, *, check: bool = True, workers: int | None = None
) -> Values:
    """The von Neumann entropy S(ρ) = -Tr ρ log ρ.

    Returns
    -------
    float or ndarray
        One value for each state.

    Examples
    --------
    >>> print(fp.measures.entropy(np.eye(4) / 4))
    2.0
    """
    return cast("Values", apply("entropy", rho, None, check, workers, base))


def _renyi_of(spectrum: Chunk, order: float) -> Any:
    values = np.ascontiguousarray(spectrum.states.T)  # NumPy is slow along a short last axis.
    p = np.where(values < spectrum.noise, 0, values)
    with np.errstate(invalid="ignore"):
        p /= sum(p)  # Row by row, so that a sum does not depend on the size of the batch.
    if order == math.inf:
        return -np.log(p[0])
    if abs(order - 1) < 0.5:  # The sum of powers is near 1, so keep its difference from 1.
        terms = p * np.expm1((order - 1) * np.log(np.maximum(p, 1e-300)))
        return np.log1p(sum(terms)) / (1 - order)
    powers = sum(np.where(p > 0, (p / p[0]) ** order, 0))
    return order / (1 - order) * np.log(p[0]) + np.log(powers) / (1 - order)


def _renyi(dims: Sizes, order: float, base: float) -> Evaluator:
    order, unit = arguments.number("order", order), arguments.log_of_base(base)
    if not order >= 0:
        raise ValueError(f"order must be from 0 to infinity, not {order}")
    if order == 1:
        return _entropy(dims, base)
    return lambda spectrum: np.abs(_renyi_of(spectrum, order)) / unit


@described(spectral=_renyi)
def renyi_entropy(
    rho: States, order: float, base: float = 2, *, check: bool = True, workers: int | None = None
) -> Values:
    """The Rényi entropy log(Tr ρ^order) / (1 - order), with its limits at 0, 1 and infinity.

    Returns
    -------
    float or ndarray
        One value for each state.

    Examples
    --------
    >>> print(fp.measures.renyi_entropy(np.diag([0.5, 0.25, 0.25]), np.inf))
    1.0
    """
    return cast("Values", apply("renyi_entropy", rho, None, check, workers, order, base))
