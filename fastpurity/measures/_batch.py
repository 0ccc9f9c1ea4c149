"""A batch of states, validated and measured chunk by chunk."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fastpurity._checks import output
from fastpurity._checks.types import AnyArray
from fastpurity._parallel import chunks
from fastpurity.measures import _input
from fastpurity.measures._chunks import Chunk, chunk_of
from fastpurity.measures._linear_algebra import LARGEST_LANE_DIM
from fastpurity.measures._validation import Demand, first_fault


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
        chunk = chunk_of(chunks.items(self.array, 2, start, stop))
        if self.demand and (fault := first_fault(chunk, self.demand)):
            raise ValueError(f"{self.described(start + fault[0])} {fault[1]}")
        return chunk

    def spread(self, shape: tuple[int, ...]) -> "Batch":
        """Broadcast to a batch shape. Each matrix is then validated once, and at once."""
        if shape == self.shape:
            return self
        self.map(lambda chunk: np.empty(len(chunk)), 1, 1)
        return Batch(
            np.broadcast_to(self.array, (*shape, self.dim, self.dim)), Demand.NOTHING, self.name
        )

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
    count = like.count
    size, allowed = chunks.chunking(count, like.dim**2, cost, workers, like.dim <= LARGEST_LANE_DIM)
    out = values_of(0, count if count <= size else 0)
    if count > size:
        out = output.allocate((count, *out.shape[1:]), out.dtype)

        def fill(start: int, stop: int) -> None:
            out[start:stop] = values_of(start, stop)

        chunks.for_each(fill, count, size, allowed)
    return out.reshape(like.shape + out.shape[1:])[()]


def paired(first: Batch, second: Batch) -> tuple[Batch, Batch]:
    """Two batches broadcast against each other."""
    names = f"{first.name} and {second.name}"
    if first.dim != second.dim:
        raise ValueError(f"{names} must have one dimension, not {first.dim} and {second.dim}")
    own = [batch.own_dims for batch in (first, second) if len(batch.own_dims or ()) > 1]
    if len(own) == 2 and own[0] != own[1]:
        raise ValueError(f"{names} must have the same dims, not {own[0]} and {own[1]}")
    shape = common_shape(names, first.shape, second.shape)
    return first.spread(shape), second.spread(shape)


def common_shape(names: str, first: tuple[int, ...], second: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return first if first == second else np.broadcast_shapes(first, second)
    except ValueError:
        shapes = f"{first} and {second}"
        raise ValueError(f"{names} must have batch shapes that broadcast, not {shapes}") from None
