"""Some matrices in the form that the kernels read, with the precision of each."""

import functools
import math
import sys
from typing import Any

import numpy as np

from fastpurity._checks.arrays import frozen, in_doubles
from fastpurity._checks.types import AnyArray, Floats
from fastpurity.measures._linear_algebra import Places, eigenvalues, own_places, verdicts
from fastpurity_kernels.measures.positivity import DOUBTFUL, POSITIVE
from fastpurity_kernels.measures.precision import rounding_noise

#: The lowest eigenvalue that passes for a solver's error. Below it, a matrix is not a state.
SOLVER_ERROR = 1e-4
_MARGIN = 2.0  # A partial transpose shows about the state's own error, and at times a little more.


class Chunk:
    """Its arrays are read-only, so that a kernel compiles for one kind of array.

    `states` is (count, N, N) complex128 in C order, or (count, N) spectra. `noise` is given, or
    is that of another chunk, or is found on first use from the matrices, as that of a type.
    """

    __slots__ = ("_noise", "positive", "states", "tol")

    def __init__(self, states: AnyArray, noise: "Floats | Chunk | float") -> None:
        self.states, self._noise = states, noise
        #: Whether validation has found no eigenvalue below the noise of the type.
        self.positive = False
        #: The noise, if the user gave it.
        self.tol: float | None = None

    def __len__(self) -> int:
        return len(self.states)

    def __getitem__(self, rows: AnyArray) -> "Chunk":
        noise = self._noise if isinstance(self._noise, float) else frozen(self.noise[rows])
        return Chunk(frozen(self.states[rows]), noise)

    def with_tolerance(self, tol: float) -> "Chunk":
        """The same matrices. Their noise stays above 0, so that an exact zero lies below it."""
        chunk = Chunk(self.states, frozen(np.full(len(self), max(tol, sys.float_info.min))))
        chunk.tol = tol
        return chunk

    @property
    def noise(self) -> Floats:
        """For each state: an eigenvalue nearer to zero than this is rounding."""
        known = self._noise
        if isinstance(known, float):
            self._noise = found = self._own_noise(known)
            return found
        return known.noise if isinstance(known, Chunk) else known

    def _own_noise(self, least: float) -> Floats:
        """What the digits show, or else what a negative eigenvalue does."""
        states, found = self.states, np.empty(len(self.states))
        rounding_noise(states, least, found)
        if not self.positive:
            signs = verdicts(states, own_places(states.shape[1]), frozen(found), SOLVER_ERROR)
            if len(rows := np.flatnonzero(signs == DOUBTFUL)):
                lowest = eigenvalues(frozen(states[rows]))[:, -1]
                found[rows] = np.where(-lowest > found[rows], -_MARGIN * lowest, found[rows])
        return frozen(found)

    def are_positive(self, places: Places) -> AnyArray:
        """Whether each, rearranged, is positive to within its noise. Few need that to be found."""
        least = self._noise
        if not isinstance(least, float):
            return np.equal(verdicts(self.states, places, self.noise), POSITIVE)
        signs = verdicts(self.states, places, frozen(np.array([least])), _MARGIN * SOLVER_ERROR)
        if len(rows := np.flatnonzero(signs == DOUBTFUL)):
            doubtful = self[rows]
            signs[rows] = verdicts(doubtful.states, places, doubtful.noise)
        return np.equal(signs, POSITIVE)


def spectra_of(chunk: Chunk) -> Chunk:
    return Chunk(eigenvalues(chunk.states), chunk)


@functools.lru_cache(maxsize=64)
def min_noise(dtype: np.dtype[Any], dim: int) -> float:
    given = np.finfo(dtype).eps if dtype.kind in "fc" else 0
    return max(float(given), 4 * math.sqrt(dim) * math.ulp(1))


def chunk_of(matrices: AnyArray) -> Chunk:
    """From an array of shape (count, N, N), of any type and layout."""
    return Chunk(
        in_doubles(matrices, as_complex=True), min_noise(matrices.dtype, matrices.shape[1])
    )


def drawn_chunk(drawn: AnyArray, dtype: np.dtype[Any]) -> Chunk:
    """Of our own states or spectra. In doubles their noise is known, and need not be looked for."""
    if drawn.ndim == 3 and drawn.dtype != np.complex128:
        return chunk_of(drawn)
    return Chunk(frozen(drawn), frozen(np.full(len(drawn), min_noise(dtype, drawn.shape[1]))))


def repeated(chunk: Chunk, count: int) -> Chunk:
    return Chunk(*(frozen(part.repeat(count, axis=0)) for part in (chunk.states, chunk.noise)))
