"""Detect an output array that shares memory with an input, so that the input can be copied.

A kernel copies the input instead of raising, since an exception in a `prange` loop can be lost.
"""

import numpy as np
from numba import int64

from fastpurity_kernels.compiler.options import inlined, routine
from fastpurity_kernels.simd.lane_types import Array


@inlined
def _extent(array: Array) -> tuple[int, int]:
    """The address of the array's first byte, and the address just past its last."""
    low = high = int64(array.ctypes.data)
    for axis in range(array.ndim):
        reach = (array.shape[axis] - 1) * array.strides[axis]
        low, high = low + min(reach, 0), high + max(reach, 0)
    return low, high + array.itemsize


@inlined
def may_overlap(first: Array, second: Array) -> bool:
    """Whether the address ranges meet. As in `numpy.may_share_memory`, interleaved arrays do."""
    (low, high), (other_low, other_high) = _extent(first), _extent(second)
    return bool(low < other_high and other_low < high)


@inlined
def is_same_view(first: Array, second: Array) -> bool:
    """Whether two arrays of the same shape have every entry at the same address."""
    return bool(first.ctypes.data == second.ctypes.data and first.strides == second.strides)


@routine
def copied_if(needed: bool, a: Array) -> Array:
    """A copy of the batch `a` if `needed`, else `a`. The loop compiles faster than `a.copy()`."""
    if not needed:
        return a
    copy = np.empty(a.shape, a.dtype)
    for index in range(a.shape[0]):
        for i in range(a.shape[1]):
            for j in range(a.shape[2]):
                copy[index, i, j] = a[index, i, j]
    return copy
