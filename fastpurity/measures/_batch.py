"""A batch of states, measured chunk by chunk on a few threads.

The threads are Python's, not Numba's: a measure is a kernel or LAPACK call plus some NumPy, and
all of them release the GIL.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fastpurity._checks.types import AnyArray
from fastpurity._host import threads
from fastpurity._host.blas import serial_blas
from fastpurity.measures import _input
from fastpurity.measures._chunks import Chunk, chunk_of
from fastpurity.measures._validation import Demand, first_fault

_CHUNK_ENTRIES = 2**17  # 2 MiB, which bounds the scratch.
# Work is entries times cost. Less is not worth a thread, and more would delay Ctrl-C.
_LEAST_WORK, _MOST_WORK = 2**15, 2**19


class Batch:
    """`name` is for messages, and `demand` is tested on each chunk as it is made."""

    __slots__ = ("array", "count", "demand", "dim", "name", "own_dims", "shape")

    def __init__(self, rho: Any, demand: Demand = Demand.STATE, name: str = "rho") -> None:
        self.array, self.own_dims = _input.matrices(name, rho)
        self.shape, self.dim = self.array.shape[:-2], self.array.shape[-1]
        self.count, self.demand, self.name = math.prod(self.shape), demand, name

    def described(self, index: int) -> str:
        which = "the matrix" if self.name in ("rho", "matrix") else self.name
        return at_index(which, index, self.shape)

    def chunk(self, start: int, stop: int) -> Chunk:
        if not self.shape:
            raw = self.array[None][start:stop]
        elif len(self.shape) == 1 or self.array.flags.c_contiguous:
            raw = self.array.reshape(-1, self.dim, self.dim)[start:stop]
        else:  # A reshape would copy the whole batch.
            raw = self.array[np.unravel_index(np.arange(start, min(stop, self.count)), self.shape)]
        chunk = chunk_of(raw)
        if self.demand and (fault := first_fault(chunk.states, self.demand)):
            raise ValueError(f"{self.described(start + fault[0])} {fault[1]}")
        return chunk

    def map(self, evaluate: Callable[[Chunk], AnyArray], cost: float, workers: int | None) -> Any:
        """One row of values for each state, in the batch's shape."""
        if not self.shape:
            return evaluate(self.chunk(0, 1))[0]
        return mapped(lambda *ends: evaluate(self.chunk(*ends)), self, cost, workers)


def at_index(which: str, index: int, shape: tuple[int, ...]) -> str:
    place = tuple(map(int, np.unravel_index(index, shape)))
    return f"{which} at index {place[0] if len(place) == 1 else place}" if place else which


def mapped(
    values_of: Callable[[int, int], AnyArray], like: Batch, cost: float, workers: int | None
) -> Any:
    """Gather `values_of(start, stop)`. `cost` is its time relative to finding eigenvalues."""
    count, work = like.count, math.ceil(like.dim**2 * max(cost, 1))
    allowed = threads.allowed(workers) if count * work > _LEAST_WORK else 1
    even_share = max(count * work // allowed, _LEAST_WORK)
    size = math.ceil(min(even_share / work, _MOST_WORK / work, _CHUNK_ENTRIES / like.dim**2))
    out = values_of(0, count if count <= size else 0)
    if count > size:
        out = np.empty((count, *out.shape[1:]), out.dtype)

        def fill(start: int) -> None:
            with serial_blas():
                out[start : start + size] = values_of(start, start + size)

        with serial_blas():
            threads.for_each(fill, range(0, count, size), allowed)
    return out.reshape(like.shape + out.shape[1:])[()]


def paired(first: Batch, second: Batch) -> tuple[Batch, Batch]:
    """Two batches broadcast against each other."""
    names = f"{first.name} and {second.name}"
    if first.dim != second.dim:
        raise ValueError(f"{names} must have one dimension, not {first.dim} and {second.dim}")
    own = [batch.own_dims for batch in (first, second) if len(batch.own_dims or ()) > 1]
    if len(own) == 2 and own[0] != own[1]:
        raise ValueError(f"{names} must have the same dims, not {own[0]} and {own[1]}")
    if first.shape == second.shape:
        return first, second
    try:
        shape = np.broadcast_shapes(first.array.shape, second.array.shape)
    except ValueError:
        shapes = f"{first.shape} and {second.shape}"
        raise ValueError(f"{names} must have batch shapes that broadcast, not {shapes}") from None

    def spread(batch: Batch) -> Batch:
        if batch.array.shape == shape:
            return batch
        batch.map(lambda chunk: np.empty(len(chunk)), 1, 1)  # This validates each matrix once.
        return Batch(np.broadcast_to(batch.array, shape), Demand.NOTHING, batch.name)

    return spread(first), spread(second)
