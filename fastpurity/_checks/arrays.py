"""Arrays in the form that the kernels take."""

import numpy as np

from fastpurity._checks.types import AnyArray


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
