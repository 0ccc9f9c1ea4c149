"""A batch of states, measured chunk by chunk on a few threads.

The threads are Python's, not Numba's: a measure is a kernel or LAPACK call plus some NumPy, and
all of them release the GIL.
"""

import contextlib
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.types import AnyArray
from fastpurity._host import threads
from fastpurity.measures import _input, _linear_algebra

_CHUNK_ENTRIES = 2**17  # 2 MiB, which bounds the scratch and the wait for Ctrl-C.
_LEAST_CHUNK_ENTRIES = 2**15  # Less work than this is not worth a thread.


class Batch:
    def __init__(self, rho: Any, check: bool = True, workers: int | None = None) -> None:
        self.array, self._own_dims = _input.matrices(rho)
        self.shape, self.dim = self.array.shape[:-2], self.array.shape[-1]
        self.count = math.prod(self.shape)
        self._check, self._workers = arguments.flag("check", check), arguments.workers(workers)
        given = np.finfo(self.array.dtype).eps if self.array.dtype.kind in "fc" else 0
        #: An eigenvalue nearer to zero than this is rounding.
        self.noise = max(float(given), 4 * math.sqrt(self.dim) * math.ulp(1))

    def subsystems(self, dims: Any, least: int = 1) -> tuple[int, ...]:
        """Check `dims`, or find them: the object's own, else two equal parts."""
        if dims is None:
            side = math.isqrt(self.dim)
            if self._own_dims and len(self._own_dims) > 1:
                return self._own_dims
            if side * side == self.dim:
                return side, side
            raise ValueError(
                f"dims must be given, since dimension {self.dim} has no two equal parts"
            )
        if not arguments.is_sequence(dims):
            raise TypeError(f"dims must be a sequence of sizes, not {arguments.shown(dims)}")
        sizes = tuple(arguments.integer("each entry of dims", size, 1) for size in dims)
        if math.prod(sizes) != self.dim or not least <= len(sizes) <= 14:
            raise ValueError(
                f"dims must be {least} to 14 sizes whose product is {self.dim}, not {sizes}"
            )
        return sizes

    def chunk(self, start: int, stop: int) -> AnyArray:
        """Some of the matrices as complex128, validated unless `check` is off."""
        if len(self.shape) <= 1 or self.array.flags.c_contiguous:
            raw = self.array.reshape(-1, self.dim, self.dim)[start:stop]
        else:  # A reshape would copy the whole batch.
            raw = self.array[np.unravel_index(np.arange(start, min(stop, self.count)), self.shape)]
        chunk = np.require(raw, np.complex128, ["C", "A"])
        if self._check and (fault := _linear_algebra.first_fault(chunk)):
            place = tuple(map(int, np.unravel_index(start + fault[0], self.shape)))
            which = f"the matrix at index {place[0] if len(place) == 1 else place}"
            raise ValueError(f"{which if place else 'the matrix'} is not a state: {fault[1]}")
        return chunk

    def map(self, measure: Callable[[AnyArray], AnyArray], cost: int = 1) -> Any:
        """Apply `measure` to every chunk. `cost` is its time relative to finding eigenvalues."""
        workers, entries = threads.allowed(self._workers), self.dim**2 * cost
        even_share = max(self.count * entries // workers, _LEAST_CHUNK_ENTRIES)
        size = -(-min(even_share, _CHUNK_ENTRIES) // entries)
        nothing = measure(self.chunk(0, 0)) if self.count > size else None
        if nothing is None:
            values = measure(self.chunk(0, self.count))
            return values.reshape(self.shape + values.shape[1:])[()]
        out = np.empty((self.count, *nothing.shape[1:]), nothing.dtype)

        def fill(start: int) -> None:
            out[start : start + size] = measure(self.chunk(start, start + size))

        with contextlib.ExitStack() as stack:
            stack.enter_context(threads.serial_blas())
            pool = ThreadPoolExecutor(workers)
            stack.callback(pool.shutdown, cancel_futures=True)
            for _ in pool.map(fill, range(0, self.count, size)):
                pass  # In order, so that the first fault is the one reported.
        return out.reshape(self.shape + out.shape[1:])
