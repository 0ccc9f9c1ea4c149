"""Partial traces and partial transposes."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.types import AnyArray
from fastpurity.measures._batch import Batch

Dims: TypeAlias = Sequence[int] | None
Parts: TypeAlias = int | Sequence[int]


def chosen_parts(name: str, parts: Parts, dims: tuple[int, ...]) -> list[int]:
    listed: Any = parts if arguments.is_sequence(parts) else [parts]
    label = f"{name}, one of {len(dims)} subsystems,"
    chosen = sorted(arguments.integer(label, part, 0, len(dims) - 1) for part in listed)
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"{name} must not name a subsystem twice, as {chosen} does")
    return chosen


def reduced(chunk: AnyArray, dims: tuple[int, ...], keep: Sequence[int]) -> AnyArray:
    rows = range(1, len(dims) + 1)
    columns = [row + len(dims) if row - 1 in keep else row for row in rows]
    kept = [rows[part] for part in keep] + [columns[part] for part in keep]
    size = math.prod(dims[part] for part in keep)
    traced = np.einsum(chunk.reshape(len(chunk), *dims, *dims), [0, *rows, *columns], [0, *kept])
    return np.array(traced, order="C").reshape(len(chunk), size, size)


def transposed_places(dims: tuple[int, ...], parts: Sequence[int]) -> AnyArray:
    """For each entry of a partial transpose, its flat index in the matrix."""
    dim = math.prod(dims)
    places = np.arange(dim * dim).reshape(dims + dims)
    for part in parts:
        places = places.swapaxes(part, part + len(dims))
    return places.reshape(dim, dim)


def _like_input(batch: Batch, chunk: AnyArray) -> AnyArray:
    return chunk if batch.array.dtype.kind == "c" else chunk.real.copy()


def partial_trace(
    rho: Any, dims: Dims, keep: Parts, *, check: bool = True, workers: int | None = None
) -> Any:
    """The state of the subsystems in `keep`, which stay in their original order.

    >>> fp.measures.partial_trace(np.diag([0.4, 0.3, 0.2, 0.1]), (2, 2), keep=0)
    array([[0.7, 0. ],
           [0. , 0.3]])
    """
    batch = Batch(rho, check, workers)
    sizes = batch.subsystems(dims)
    parts = chosen_parts("keep", keep, sizes)
    return batch.map(lambda chunk: _like_input(batch, reduced(chunk, sizes, parts)))


def partial_transpose(
    rho: Any, dims: Dims, subsystem: Parts, *, check: bool = True, workers: int | None = None
) -> Any:
    """Transpose one subsystem, or several.

    >>> np.linalg.eigvalsh(fp.measures.partial_transpose(fp.families.bell(2), (2, 2), 1))
    array([-0.5,  0.5,  0.5,  0.5])
    """
    batch = Batch(rho, check, workers)
    sizes = batch.subsystems(dims)
    places = transposed_places(sizes, chosen_parts("subsystem", subsystem, sizes))
    return batch.map(
        lambda chunk: _like_input(batch, chunk.reshape(-1, places.size).take(places, axis=1))
    )
