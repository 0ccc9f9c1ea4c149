"""A sampler as a lazy Dask array."""

from typing import Any, Protocol

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.optional import imported
from fastpurity._checks.types import AnyArray

_CHUNK_BYTES = 64 * 2**20  # A task costs the scheduler milliseconds, and this takes tens.
# Dask keeps a few objects for every chunk, so the default chunk grows to hold their number down.
_USUAL_CHUNKS, _LARGEST_CHUNK_BYTES, _MOST_CHUNKS = 10_000, 256 * 2**20, 10_000_000


class Indexed(Protocol):
    """What a lazy array needs of a `Sampler`."""

    @property
    def dim(self) -> int: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def states(self, start: int, stop: int) -> AnyArray: ...


def _draw_chunk(sampler: Indexed, total: int, size: int, block_id: tuple[int, ...]) -> AnyArray:
    start = block_id[0] * size
    return sampler.states(start, min(start + size, total))


def lazy_states(sampler: Indexed, total: int, chunk_size: int | None) -> Any:
    array, base = imported("dask.array"), imported("dask.base")
    total, dim = arguments.count("total", total), sampler.dim
    if chunk_size is None:
        state_bytes = dim * dim * sampler.dtype.itemsize
        chunk_bytes = max(_CHUNK_BYTES, total * state_bytes // _USUAL_CHUNKS)
        chunk_size = min(chunk_bytes, _LARGEST_CHUNK_BYTES) // state_bytes
    size = arguments.count("chunk_size", chunk_size, 1)
    if total > size * _MOST_CHUNKS:
        raise ValueError(
            f"total={total} with chunk_size={size} makes more than {_MOST_CHUNKS} chunks, "
            "which Dask cannot schedule; use larger chunks"
        )
    return array.map_blocks(
        _draw_chunk,
        sampler=sampler,
        total=total,
        size=size,
        chunks=array.core.normalize_chunks((size, dim, dim), (total, dim, dim)),
        meta=np.empty((0, dim, dim), sampler.dtype),
        name=f"fastpurity-{base.tokenize(sampler, total, size)}",
    )
