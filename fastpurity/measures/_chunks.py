"""A chunk of states in the form that the kernels read, with the precision of each state.

A state's *noise* is the error of its eigenvalues: one that is nearer to zero counts as zero. Its
*doubt* is a further error that it may have, since four decimals can be either exact or rounded. The
value of a measure ignores the doubt, so an exactly typed state keeps its values. A proof of
entanglement must hold for every matrix within the doubt.
"""

import sys
from typing import Any

import numpy as np

from fastpurity._checks.arrays import frozen, in_doubles
from fastpurity._checks.types import AnyArray, Floats
from fastpurity.measures import _rounding
from fastpurity.measures._linear_algebra import (
    IndexMap,
    eigensystems,
    eigenvalues,
    identity_map,
    rearranged,
    verdicts,
)
from fastpurity.measures._rounding import MARGIN, min_noise
from fastpurity_kernels.measures.positivity import DOUBTFUL, POSITIVE
from fastpurity_kernels.measures.precision import rounding_noise


class Chunk:
    """Matrices or spectra of known noise, read-only so that a kernel compiles for one array type.

    `array` holds matrices, as (count, N, N) complex128 in C order, or descending spectra, as
    (count, N). `noise` has an entry for each, or is the chunk that this one was computed from.
    """

    __slots__ = ("_noise", "array", "tol")

    def __init__(self, array: AnyArray, noise: "Floats | Chunk | None") -> None:
        self.array, self._noise = array, noise
        #: The noise, if the user gave it.
        self.tol: float | None = None

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, rows: AnyArray) -> "Chunk":
        chunk = Chunk(frozen(self.array[rows]), frozen(self.noise[rows]))
        chunk.tol = self.tol
        return chunk

    def with_tolerance(self, tol: float) -> "Chunk":
        """The same states with noise `tol`, kept above 0 so that an exact zero lies below it."""
        chunk = Chunk(self.array, frozen(np.full(len(self), max(tol, sys.float_info.min))))
        chunk.tol = tol
        return chunk

    @property
    def noise(self) -> Floats:
        """The noise of each state."""
        assert self._noise is not None
        return self._noise.noise if isinstance(self._noise, Chunk) else self._noise

    def doubts(self) -> Floats:
        """The doubt of each state, in Frobenius norm."""
        return np.zeros(len(self))

    def largest_error(self) -> float:
        """A quick bound on the noise and the doubt of every state."""
        return float(self.noise.max(initial=0))

    def are_positive(self, index_map: IndexMap) -> AnyArray:
        """Whether each matrix, rearranged by `index_map`, is positive to within its error."""
        return np.equal(verdicts(self.array, index_map, self.noise), POSITIVE)


class InputChunk(Chunk):
    """Matrices of unknown origin, whose precision is read from their entries when it is needed.

    `minimum` is the `min_noise` of the type that they had.
    """

    __slots__ = ("minimum", "positive", "repairs")

    def __init__(self, array: AnyArray, minimum: float, noise: Floats | None = None) -> None:
        self.array, self._noise, self.tol, self.minimum = array, noise, None, minimum
        #: Whether validation has shown that no eigenvalue is below -`minimum`.
        self.positive = False
        #: How far a repair has moved each matrix, in Frobenius norm. It adds to the doubt.
        self.repairs: Floats | None = None

    def __getitem__(self, rows: AnyArray) -> "InputChunk":
        noise = None if self._noise is None else frozen(self.noise[rows])
        chunk = InputChunk(frozen(self.array[rows]), self.minimum, noise)
        chunk.positive = self.positive
        chunk.repairs = None if self.repairs is None else self.repairs[rows]
        return chunk

    @property
    def noise(self) -> Floats:
        """The noise that each matrix's digits show, or more if a negative eigenvalue exceeds it."""
        if isinstance(self._noise, np.ndarray):
            return self._noise
        states, found = self.array, np.empty(len(self.array))
        rounding_noise(states, self.minimum, found)
        if not self.positive:
            limit = _rounding.SOLVER_ERROR + _rounding.largest_rounding(states)
            signs = verdicts(states, identity_map(states.shape[1]), frozen(found), limit)
            if len(rows := np.flatnonzero(signs == DOUBTFUL)):
                negative = frozen(states[rows])
                depths = -eigenvalues(negative)[:, -1]
                is_valid = depths < _rounding.SOLVER_ERROR + _rounding.validation_slack(negative)
                is_noise = is_valid & (depths > found[rows])
                found[rows[is_noise]] = MARGIN * depths[is_noise]
        self._noise = noise = frozen(found)
        return noise

    def doubts(self) -> Floats:
        digits = _rounding.norms(_rounding.entry_errors(self.array))
        return digits if self.repairs is None else digits + MARGIN * self.repairs

    def largest_error(self) -> float:
        rounding = max(_rounding.largest_rounding(self.array), self.minimum)
        if self.positive:
            return rounding
        repair = 0.0 if self.repairs is None else float(self.repairs.max(initial=0))
        return MARGIN * (rounding + _rounding.SOLVER_ERROR + repair)

    def are_positive(self, index_map: IndexMap) -> AnyArray:
        # The precision is read only for the few whose minimum eigenvalue is slightly negative.
        minimum = frozen(np.array([self.minimum]))
        signs = verdicts(self.array, index_map, minimum, self.largest_error())
        out = np.equal(signs, POSITIVE)
        if len(rows := (signs == DOUBTFUL).nonzero()[0]):
            out[rows] = self[rows]._may_be_positive(index_map)
        return np.asarray(out)

    def _may_be_positive(self, index_map: IndexMap) -> AnyArray:
        """Whether the noise or the doubt can explain every negative eigenvalue."""
        floors = self.noise
        if self.repairs is not None:
            floors = frozen(np.maximum(floors, MARGIN * self.repairs))
        out = np.equal(verdicts(self.array, index_map, floors), POSITIVE)
        if not np.count_nonzero(errors := _rounding.entry_errors(self.array)):
            return out
        if len(rows := np.flatnonzero(~out & _rounding.exceeds(_rounding.norms(errors), floors))):
            # Errors of at most B_ij move ⟨v|A|v⟩ by at most Σ |v_i| B_ij |v_j|. For a sparse typed
            # state, that is far less than the norm of B.
            values, vectors = eigensystems(rearranged(frozen(self.array[rows]), index_map))
            moved = errors[rows].reshape(len(rows), -1)[:, np.add.outer(*index_map)]
            bounds = (abs(vectors) * (moved @ abs(vectors))).sum(axis=1)
            out[rows] = (values >= -np.maximum(bounds, floors[rows, None])).all(axis=1)
        return out


def spectra_of(chunk: Chunk) -> Chunk:
    return Chunk(eigenvalues(chunk.array), chunk)


def chunk_of(matrices: AnyArray) -> InputChunk:
    """A chunk from an array of shape (count, N, N), of any type and layout."""
    return InputChunk(
        in_doubles(matrices, as_complex=True), min_noise(matrices.dtype, matrices.shape[1])
    )


def drawn_chunk(drawn: AnyArray, dtype: np.dtype[Any]) -> Chunk:
    """A chunk of a sampler's states or spectra. Spectra and complex128 states have `min_noise`."""
    if drawn.ndim == 3 and drawn.dtype != np.complex128:
        return chunk_of(drawn)
    return Chunk(frozen(drawn), frozen(np.full(len(drawn), min_noise(dtype, drawn.shape[1]))))


def repeated(chunk: Chunk, count: int) -> Chunk:
    """A chunk with `count` copies of each state."""
    return Chunk(*(frozen(each.repeat(count, axis=0)) for each in (chunk.array, chunk.noise)))
