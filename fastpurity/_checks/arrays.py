"""Arrays in the form that the kernels and LAPACK take."""

import numpy as np

from fastpurity._checks.types import AnyArray

_NEGLIGIBLE = 1e-20  # Relative to the largest entry. Even 4096 such entries are below its last bit.


def frozen(array: AnyArray) -> AnyArray:
    """A read-only view, which is what plans hold."""
    view = array.view()
    view.setflags(write=False)
    return view


def in_doubles(array: AnyArray, as_complex: bool = False) -> AnyArray:
    """Read-only, aligned doubles in C order, so that a kernel compiles for one type of array."""
    kind = np.complex128 if as_complex or array.dtype.kind == "c" else np.float64
    doubles = np.ascontiguousarray(array, kind)
    return frozen(doubles if doubles.flags.aligned else doubles.copy())


def without_negligible_entries(matrices: AnyArray) -> AnyArray:
    """C-ordered doubles of shape (count, N, N), with zeros for the entries that cannot matter.

    LAPACK's `eigvalsh` works with squares of entries. If those underflow, it can be wrong by
    several percent of the norm. A diagonal matrix is safe, and keeps its small eigenvalues.
    """
    sizes = np.abs(matrices.view(float))
    is_negligible = (sizes < _NEGLIGIBLE * sizes.max(axis=(1, 2), keepdims=True)) & (sizes > 0)
    if not is_negligible.any():
        return matrices
    diagonals = np.count_nonzero(matrices.diagonal(axis1=1, axis2=2), axis=1)
    is_negligible[np.count_nonzero(matrices, axis=(1, 2)) == diagonals] = False
    return np.where(is_negligible, 0.0, matrices.view(float)).view(matrices.dtype)
