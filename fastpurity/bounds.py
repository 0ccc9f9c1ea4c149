"""The exact limits of some measures at a given purity. `purity` may be an array."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from fastpurity._checks import arguments
from fastpurity._checks.arguments import log_of_base
from fastpurity._checks.purities import checked_purities
from fastpurity._checks.types import Dim, Floats, Values

__all__ = ["entropy_range", "max_concurrence", "max_mutual_information"]


def _surprisal(probabilities: Floats) -> Floats:
    """-p ln p, which is 0 at p <= 0. It is several times faster than `scipy.special.entr`."""
    positive = np.maximum(probabilities, 0)
    result: Floats = 0.0 - positive * np.log(np.maximum(positive, 1e-300))
    return result


def entropy_range(dim: Dim, purity: ArrayLike, base: float = 2) -> tuple[Values, Values]:
    """The least and the greatest von Neumann entropy.

    The least has ⌊1/purity⌋ equal eigenvalues and a smaller one. The greatest has one large
    eigenvalue and all the others equal.

    Parameters
    ----------
    dim : int or sequence of int
        The dimension N, or subsystem sizes with that product.
    purity : float or array_like
        From 1/N to 1.
    base : float
        Of the logarithm. The default gives bits.

    Returns
    -------
    least, greatest : float or ndarray

    Examples
    --------
    >>> print(*np.round(fp.bounds.entropy_range(4, 0.5), 4))
    1.0 1.4035
    """
    dim, unit = arguments.dimension(dim), log_of_base(base)
    mu = checked_purities(purity, dim).clip(1 / dim, 1)
    equal = np.floor(1 / mu)
    last = (1 - equal * mu).clip(0) / (1 + np.sqrt(equal * ((equal + 1) * mu - 1).clip(0)))
    least = equal * _surprisal((1 - last) / equal) + _surprisal(last)
    others = max(dim - 1, 1)
    small = (1 - mu) / (others + np.sqrt(others * (dim * mu - 1).clip(0)))
    greatest = _surprisal(1 - others * small) + others * _surprisal(small)
    return least / unit, np.maximum(greatest, least) / unit


def max_mutual_information(d: int, purity: ArrayLike, base: float = 2) -> Values:
    """2 log d less the least entropy, on d x d. A mixture of maximally entangled states has it.

    Parameters
    ----------
    d : int
        The levels of each of the two systems.
    purity : float or array_like
        From 1/N to 1.
    base : float
        Of the logarithm. The default gives bits.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> print(fp.bounds.max_mutual_information(2, 0.5))
    1.0
    """
    d = arguments.integer("d", d, 1, math.isqrt(arguments.MAX_DIM))
    least = entropy_range(d * d, purity, base)[0]
    most: Values = np.maximum(2 * math.log(d) / log_of_base(base) - least, 0)
    return most


def max_concurrence(purity: ArrayLike) -> Values:
    """The greatest concurrence of two qubits.

    Parameters
    ----------
    purity : float or array_like
        From 1/N to 1.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> fp.bounds.max_concurrence([1 / 3, 5 / 9, 1])
    array([0.        , 0.66666667, 1.        ])
    """
    mu = checked_purities(purity, 4).clip(1 / 3, 1)
    high = (1 + np.sqrt((2 * mu - 1).clip(0))) / 2
    most: Values = np.where(mu <= 5 / 9, np.sqrt(2 * (mu - 1 / 3)), high)[()]
    return most
