"""A batch of states, validated and measured chunk by chunk."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fastpurity._checks import arguments, output
from fastpurity._checks.types import AnyArray
from fastpurity._parallel import chunks
from fastpurity.measures import _input
from fastpurity.measures._chunks import InputChunk, chunk_of
from fastpurity.measures._dims import require_equal_dims
from fastpurity.measures._validation import Demand, validate


class Batch:
    """A caller's argument `name`, as an `array` of `count` matrices in the batch shape `shape`.

    Each chunk is converted to doubles when it is read, and validated unless `check` is false.
    """

    __slots__ = ("array", "count", "demand", "dim", "name", "own_dims", "shape")

    def __init__(
        self, rho: Any, demand: Demand = Demand.STATE, name: str = "rho", check: bool = True
    ) -> None:
        self.demand = demand if arguments.flag("check", check) else Demand.NOTHING
        self.array, self.own_dims = _input.matrices(name, rho)
        self.shape, self.dim = self.array.shape[:-2], self.array.shape[-1]
        self.count, self.name = math.prod(self.shape), name

    def chunk(self, start: int, stop: int) -> InputChunk:
        chunk = chunk_of(chunks.items(self.array, 2, start, stop))
        if self.demand:
            validate(chunk, self.demand, self.name, start, self.shape)
        return chunk

    def broadcast(self, shape: tuple[int, ...]) -> "Batch":
        """This batch in a larger shape. It is validated here, so that no repeat is tested again."""
        if shape == self.shape:
            return self
        mapped(lambda *ends: np.empty(len(self.chunk(*ends))), self, 1, 1)
        repeats = np.broadcast_to(self.array, (*shape, self.dim, self.dim))
        return Batch(repeats, Demand.NOTHING)


def mapped(
    values_of: Callable[[int, int], AnyArray], like: Batch, cost: float, workers: int | None
) -> Any:
    """Join `values_of(start, stop)` over the chunks of the batch `like`, in that batch's shape.

    `cost` is the time for one state, relative to finding its eigenvalues.
    """
    if not like.shape:
        return values_of(0, 1)[0]
    count = like.count
    size, threads = chunks.chunking(count, like.dim**2, cost, workers)
    # One chunk is the whole result. With more, an empty chunk shows the result's type and shape.
    out = values_of(0, count if count <= size else 0)
    if count > size:
        out = output.allocate((count, *out.shape[1:]), out.dtype)

        def fill(start: int, stop: int) -> None:
            out[start:stop] = values_of(start, stop)

        chunks.for_each(fill, count, size, threads)
    return out.reshape(like.shape + out.shape[1:])[()]


def paired(first: Batch, second: Batch) -> tuple[Batch, Batch]:
    """Two batches broadcast against each other."""
    names = f"{first.name} and {second.name}"
    if first.dim != second.dim:
        raise ValueError(f"{names} must have the same dimension, not {first.dim} and {second.dim}")
    require_equal_dims(names, first.own_dims, second.own_dims)
    shape = common_shape(names, first.shape, second.shape)
    return first.broadcast(shape), second.broadcast(shape)


def common_shape(names: str, first: tuple[int, ...], second: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return first if first == second else np.broadcast_shapes(first, second)
    except ValueError:
        shapes = f"{first} and {second}"
        raise ValueError(f"{names} must have batch shapes that broadcast, not {shapes}") from None
