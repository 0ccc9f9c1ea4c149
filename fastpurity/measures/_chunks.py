"""Some matrices in the form that the kernels read, with the precision of each."""

import functools
import math
from typing import Any

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray, Floats
from fastpurity_kernels.measures.precision import shown_noise


class Chunk:
    """Its arrays are read-only, so that a kernel compiles for one kind of array.

    `states` is (count, N, N) complex128 in C order, or (count, N) spectra. `noise` is given, or
    is that of another chunk, or is found on first use from the entries and at least `noise`.
    """

    __slots__ = ("_noise", "states")

    def __init__(self, states: AnyArray, noise: "Floats | Chunk | float") -> None:
        self.states, self._noise = states, noise

    def __len__(self) -> int:
        return len(self.states)

    @property
    def noise(self) -> Floats:
        """For each state: an eigenvalue nearer to zero than this is rounding."""
        known = self._noise
        if isinstance(known, float):
            self._noise = found = np.empty(len(self.states))
            shown_noise(self.states, known, found)
            found.setflags(write=False)
            return found
        return known.noise if isinstance(known, Chunk) else known


@functools.lru_cache(maxsize=64)
def least_noise(dtype: np.dtype[Any], dim: int) -> float:
    given = np.finfo(dtype).eps if dtype.kind in "fc" else 0
    return max(float(given), 4 * math.sqrt(dim) * math.ulp(1))


def as_complex(matrices: AnyArray) -> AnyArray:
    states = np.ascontiguousarray(matrices, np.complex128)
    return frozen(states if states.flags.aligned else states.copy())


def chunk_of(matrices: AnyArray) -> Chunk:
    """From an array of shape (count, N, N), of any type and layout."""
    return Chunk(as_complex(matrices), least_noise(matrices.dtype, matrices.shape[1]))


def repeated(chunk: Chunk, count: int) -> Chunk:
    return Chunk(*(frozen(part.repeat(count, axis=0)) for part in (chunk.states, chunk.noise)))
