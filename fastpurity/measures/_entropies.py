"""Purity and entropies."""

import math
from typing import Any

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.types import AnyArray, Floats
from fastpurity.measures._batch import Batch
from fastpurity.measures._linear_algebra import eigenvalues
from fastpurity.measures._shannon import log_of_base, surprisal_terms


def purities(chunk: AnyArray) -> Floats:
    numbers = chunk.reshape(len(chunk), chunk.shape[-1] ** 2).view(np.float64)
    result: Floats = np.einsum("ij,ij->i", numbers, numbers)
    return result


def _probabilities(chunk: AnyArray, noise: float) -> Floats:
    """The eigenvalues with rounding removed, so that a projector has entropy 0 exactly."""
    values = eigenvalues(chunk)
    values[values < noise] = 0
    with np.errstate(invalid="ignore"):
        values /= values.sum(axis=0)
    return values


def entropies(chunk: AnyArray, noise: float) -> Floats:
    """In nats."""
    result: Floats = surprisal_terms(_probabilities(chunk, noise)).sum(axis=0)
    return result


def _renyi(p: Floats, order: float) -> Any:
    if order == math.inf:
        return -np.log(p[0])
    if abs(order - 1) < 0.5:  # The sum of powers is near 1, so keep its difference from 1.
        terms = p * np.expm1((order - 1) * np.log(np.maximum(p, 1e-300)))
        return np.log1p(terms.sum(axis=0)) / (1 - order)
    powers = np.where(p > 0, (p / p[0]) ** order, 0).sum(axis=0)
    return order / (1 - order) * np.log(p[0]) + np.log(powers) / (1 - order)


def purity(rho: Any, *, check: bool = True, workers: int | None = None) -> Any:
    """Tr ρ².

    >>> print(fp.measures.purity(np.eye(4) / 4))
    0.25
    """
    return Batch(rho, check, workers).map(purities)


def entropy(rho: Any, base: float = 2, *, check: bool = True, workers: int | None = None) -> Any:
    """The von Neumann entropy.

    >>> print(fp.measures.entropy(np.eye(4) / 4))
    2.0
    """
    unit, batch = log_of_base(base), Batch(rho, check, workers)
    return batch.map(lambda chunk: entropies(chunk, batch.noise) / unit)


def renyi_entropy(
    rho: Any, order: float, base: float = 2, *, check: bool = True, workers: int | None = None
) -> Any:
    """log(Tr ρ^order) / (1 - order), with its limits at order 0, 1 and infinity.

    >>> print(fp.measures.renyi_entropy(np.diag([0.5, 0.25, 0.25]), np.inf))
    1.0
    """
    order, unit = arguments.number("order", order), log_of_base(base)
    if not order >= 0:
        raise ValueError(f"order must be from 0 to infinity, not {order}")
    if order == 1:
        return entropy(rho, base, check=check, workers=workers)
    batch = Batch(rho, check, workers)
    return batch.map(lambda chunk: np.abs(_renyi(_probabilities(chunk, batch.noise), order)) / unit)
