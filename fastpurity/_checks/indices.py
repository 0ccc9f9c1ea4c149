"""Checks of the indices of a sampler's states."""

from typing import Any

from fastpurity._checks import arguments
from fastpurity._checks.types import AnyArray
from fastpurity_kernels.pipeline.plan import MAX_INDEX


def start_and_count(start: int, stop: int) -> tuple[int, int]:
    start = arguments.count("start", start)
    return start, arguments.count("stop", stop, start) - start


def scattered(given: Any) -> AnyArray:
    arguments.refuse_masked("indices", given)
    indices = arguments.as_array("indices", given)
    if indices.size and indices.dtype.kind not in "iu":
        way = "; numpy.flatnonzero turns a mask into indices" if indices.dtype == bool else ""
        raise TypeError(f"indices must be integers below 2**62, not {indices.dtype}{way}")
    for end in (indices.min(), indices.max()) if indices.size else ():
        arguments.integer("each index", end, 0, MAX_INDEX - 1)
    return indices
