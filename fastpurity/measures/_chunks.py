"""Some matrices in the form that the kernels read, with the precision of each."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray, Floats
from fastpurity_kernels.measures.precision import shown_noise


class Chunk(NamedTuple):
    """Both arrays are read-only, so that a kernel compiles for one kind of array."""

    states: AnyArray  # (count, N, N), complex128 in C order; or (count, N) spectra
    noise: Floats  # For each: an eigenvalue nearer to zero than this is rounding.


@functools.lru_cache(maxsize=64)
def least_noise(dtype: np.dtype[Any], dim: int) -> float:
    given = np.finfo(dtype).eps if dtype.kind in "fc" else 0
    return max(float(given), 4 * math.sqrt(dim) * math.ulp(1))


def as_complex(matrices: AnyArray) -> AnyArray:
    states = np.ascontiguousarray(matrices, np.complex128)
    return frozen(states if states.flags.aligned else states.copy())


def chunk_of(matrices: AnyArray) -> Chunk:
    """From an array of shape (count, N, N), of any type and layout."""
    states, noise = as_complex(matrices), np.empty(len(matrices))
    shown_noise(states, least_noise(matrices.dtype, matrices.shape[1]), noise)
    noise.setflags(write=False)
    return Chunk(states, noise)


def repeated(chunk: Chunk, count: int) -> Chunk:
    return Chunk(*(frozen(part.repeat(count, axis=0)) for part in chunk))
