"""Checks of states and kets that are loose enough for measured or rounded numbers to pass.

They only help to choose between readings of a file. Matrices lie along the last two axes, and kets
along the last axis.
"""

import numpy as np

from fastpurity._checks.types import AnyArray

#: The rounding error allowed in an entry, relative to the largest entry.
ROUNDING = 2e-3
TRACE_TOLERANCE = 0.06


def are_hermitian(matrices: AnyArray) -> bool:
    """Whether max |A − A†| ≤ ROUNDING × max |A|, with both maxima taken over all the matrices."""
    with np.errstate(all="ignore"):
        matrices = matrices.astype(complex)
        asymmetry = np.abs(matrices - matrices.conj().swapaxes(-1, -2)).max(initial=0)
        return bool(asymmetry <= ROUNDING * np.abs(matrices).max(initial=0))


def are_states(matrices: AnyArray) -> bool:
    """Whether all the matrices are Hermitian with a trace near 1. Positivity is not checked."""
    traces = np.einsum("...ii", matrices.astype(complex))
    return are_hermitian(matrices) and bool((abs(traces - 1) < TRACE_TOLERANCE).all())


def squared_norms(kets: AnyArray) -> AnyArray:
    with np.errstate(all="ignore"):
        return np.asarray((abs(kets) ** 2).sum(axis=-1))


def are_normalised(kets: AnyArray) -> bool:
    return bool((abs(squared_norms(kets) - 1) < 0.02).all())
