"""Purity and entropies."""

from __future__ import annotations

from typing import cast

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.types import Floats, States, Values
from fastpurity.measures._chunks import Chunk
from fastpurity.measures.catalogue import Evaluator, Sizes, apply, described
from fastpurity_kernels.measures import entries
from fastpurity_kernels.measures.entropies import renyi_entropies, von_neumann_entropies


def purities(chunk: Chunk) -> Floats:
    out = np.empty(len(chunk.states))
    entries.purities(chunk.states, 4 * arguments.state_tolerance(chunk.states.shape[1]), out)
    return out


def entropies(spectrum: Chunk, unit: float = 1.0) -> Floats:
    out = np.empty(len(spectrum))
    von_neumann_entropies(spectrum.states, spectrum.noise, unit, out)
    return out


def _purity_of_spectra(dims: Sizes) -> Evaluator:
    return lambda spectrum: np.einsum("ij,ij->i", spectrum.states, spectrum.states)


@described(lambda dims: purities, spectral=_purity_of_spectra, effort=0.1)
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
    rho: States,
    base: float = 2,
    *,
    tol: float | None = None,
    check: bool = True,
    workers: int | None = None,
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
    return cast("Values", apply("entropy", rho, None, check, workers, base, tol))


def _renyi(dims: Sizes, order: float, base: float) -> Evaluator:
    order, unit = arguments.number("order", order), arguments.log_of_base(base)
    if not order >= 0:
        raise ValueError(f"order must be from 0 to infinity, not {order}")
    if order == 1:
        return _entropy(dims, base)

    def evaluate(spectrum: Chunk) -> Floats:
        out = np.empty(len(spectrum))
        renyi_entropies(spectrum.states, spectrum.noise, order, unit, out)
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
    return cast("Values", apply("renyi_entropy", rho, None, check, workers, order, base, tol))
