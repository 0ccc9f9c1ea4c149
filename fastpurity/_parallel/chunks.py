"""Work on a batch of matrices, a chunk at a time on a few threads.

The threads are Python's, not Numba's: a chunk is a kernel or LAPACK call plus some NumPy, and all
of them release the GIL.
"""

import math
from collections.abc import Callable

import numpy as np

from fastpurity._checks.types import AnyArray
from fastpurity._parallel import threads
from fastpurity._parallel.blas import serial_blas
from fastpurity_kernels.simd.lane_types import WIDTH

_CHUNK_ENTRIES = 2**17  # 2 MiB, which bounds the scratch.
# Work is entries times cost. Less is not worth a thread, and more would delay Ctrl-C.
_LEAST_WORK, _MOST_WORK = 2**15, 2**19


def items(array: AnyArray, item_axes: int, start: int, stop: int) -> AnyArray:
    """A range of the items in C order, along one axis. The rest of the batch is not copied."""
    batch = array.shape[: array.ndim - item_axes]
    if len(batch) < 2:
        return (array if batch else array[None])[start:stop]
    count = math.prod(batch)
    if array.flags.c_contiguous:
        return array.reshape(count, *array.shape[len(batch) :])[start:stop]
    return np.asarray(array[np.unravel_index(np.arange(start, min(stop, count)), batch)])


def chunking(count: int, entries: int, cost: float, workers: int | None) -> tuple[int, int]:
    """The items in a chunk, and the threads. `cost` is the time relative to finding eigenvalues."""
    work = math.ceil(max(entries, 1) * max(cost, 1))
    if count * work <= _LEAST_WORK:
        return max(count, 1), 1
    allowed = threads.allowed(workers)
    even_share = max(count * work // allowed, _LEAST_WORK)
    size = math.ceil(min(even_share / work, _MOST_WORK / work, _CHUNK_ENTRIES / max(entries, 1)))
    return size if size < WIDTH else -(-size // WIDTH) * WIDTH, allowed


def for_each(fill: Callable[[int, int], object], count: int, size: int, allowed: int) -> None:
    """Call `fill(start, stop)` for every chunk."""

    def held(start: int) -> None:
        with serial_blas():
            fill(start, start + size)

    if count <= size:
        fill(0, count)
        return
    with serial_blas():
        threads.for_each(held, range(0, count, size), allowed)
