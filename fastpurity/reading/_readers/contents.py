"""What every reader returns: named arrays that are read only once they are chosen."""

import contextlib
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastpurity._checks.output import bytes_in_words
from fastpurity._checks.types import AnyArray

#: An array, a memory map, or a stand-in with `shape`, `dtype`, `transpose` and slicing.
Stored: TypeAlias = Any

#: Compressed data may be far larger than its file, so its size is checked before it is unpacked.
LARGEST_UNPACKED = 4 * 2**30
_BLOCK_ENTRIES = 2**20


class Entry(NamedTuple):
    shape: tuple[int, ...]
    is_numeric: bool
    open: Callable[[], Stored]


class Contents(NamedTuple):
    container: str
    arrays: dict[str, Entry]
    record: str | None = None  # Of a run of ours, as JSON.


def check_unpacked(path: Path, size: int) -> None:
    if size > LARGEST_UNPACKED:
        raise ValueError(
            f"{path} would unpack to {bytes_in_words(size)}, and the limit for compressed data is "
            f"{bytes_in_words(LARGEST_UNPACKED)}; store it as .npy or plain HDF5, which stream"
        )


@contextlib.contextmanager
def damage_reported(path: Path) -> Iterator[None]:
    """A library may answer a damaged file with any kind of error."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        if isinstance(error, ValueError) and str(path) in str(error):
            raise
        raise ValueError(f"{path} is truncated or damaged: {error}") from None


def blocks(array: Stored, sample_axes: int, fixed: tuple[slice, ...] = ()) -> Iterator[AnyArray]:
    """The samples in C order, a bounded number at a time, along one axis."""
    sample = array.shape[array.ndim - sample_axes :]
    batch = array.shape[len(fixed) : array.ndim - sample_axes]
    if not batch:
        yield np.asarray(array[fixed]).reshape(1, *sample)
    elif 0 not in array.shape:
        step = max(_BLOCK_ENTRIES // math.prod(sample), 2) // math.prod(batch[1:])
        for start in range(0, batch[0], step or 1):
            chosen = (*fixed, slice(start, start + (step or 1)))
            if step:
                yield np.asarray(array[chosen]).reshape(-1, *sample)
            else:
                yield from blocks(array, sample_axes, chosen)
