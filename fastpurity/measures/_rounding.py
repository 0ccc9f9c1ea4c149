"""How far rounding can have moved a matrix, by the rules of "Rounded input" in docs/measures.md."""

import functools
import math
from typing import Any

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray, Floats
from fastpurity_kernels.measures import precision

#: The error allowed in a solver's output. An eigenvalue may be this negative, beyond its rounding.
SOLVER_ERROR = 1e-4
#: The ratio of a matrix's error to its visible part, such as a negative eigenvalue. The error in
#: the spectrum of a partial transpose is about as large as that part, and at times a little more.
MARGIN = 2.0
# Up to this dimension it is faster to allow for the coarsest digits than to look for them.
_LARGEST_UNREAD = 4


@functools.lru_cache(maxsize=64)
def min_noise(dtype: np.dtype[Any], dim: int) -> float:
    """The larger of the type's machine epsilon and 4 √N ε, for the error of work in doubles."""
    epsilon = np.finfo(dtype).eps if dtype.kind in "fc" else 0
    return max(float(epsilon), 4 * math.sqrt(dim) * math.ulp(1))


def entry_errors(matrices: AnyArray) -> Floats:
    """A bound on the rounding error of each entry. It is 0 if the digits show no rounding."""
    count, rows, columns = matrices.shape
    out = np.zeros((count, rows * columns))
    precision.entry_errors(matrices, out)
    return out.reshape(matrices.shape)


def norms(errors: Floats) -> Floats:
    """The Frobenius norm of each real matrix."""
    return np.asarray(np.sqrt(np.einsum("nij,nij->n", errors, errors)))


def exceeds(doubts: Floats, noise: Floats) -> AnyArray:
    """Whether each doubt is the larger. For fine digits, the two differ only in their last bits."""
    return doubts > (1 + 1e-6) * noise


def with_white_noise(states: AnyArray, shifts: Floats) -> AnyArray:
    """(ρ + t I) / (1 + N t), for each state ρ and its shift t."""
    dim, t = states.shape[1], shifts[:, None, None]
    return np.asarray((states + t * np.eye(dim)) / (1 + dim * t))


def validation_slack(matrices: AnyArray) -> Floats:
    """How far rounding can have moved each matrix's trace, entries and eigenvalues."""
    errors = entry_errors(matrices)
    # The cap is above any state's error, and keeps huge or infinite entries from excusing a fault.
    return frozen(np.maximum(norms(errors), errors.trace(axis1=1, axis2=2)).clip(max=0.5))


def largest_rounding(matrices: AnyArray) -> float:
    """A quick bound on the error that the digits of any of these matrices show."""
    dim = matrices.shape[1]
    unit = precision.COARSEST_UNIT if dim <= _LARGEST_UNREAD else precision.coarsest_unit(matrices)
    # Seven or more digits have a unit of at most 1e-7, and single precision adds up to 1e-6.
    return float(dim * max(unit, 1e-7) * math.sqrt(0.5) + 2e-6)
