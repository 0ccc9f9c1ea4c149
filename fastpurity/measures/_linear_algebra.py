"""Eigenvalues and validation of a chunk: compiled lanes for small matrices, LAPACK for large."""

import numpy as np

from fastpurity._checks.arguments import state_tolerance
from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray, Floats
from fastpurity_kernels.measures import spectra, validation

LARGEST_LANE_DIM = 64


def as_doubles(chunk: AnyArray) -> Floats:
    """Complex matrices as the flat row of doubles that the kernels read."""
    return frozen(np.require(chunk, np.complex128, ["C", "A"]).reshape(-1).view(np.float64))


def eigenvalues(chunk: AnyArray, places: AnyArray | None = None) -> Floats:
    """Descending along the first axis, with a column for each matrix.

    If given, `places[i, j]` is the flat index of the entry that stands at (i, j).
    """
    count, dim, _ = chunk.shape
    if dim > LARGEST_LANE_DIM:
        moved = chunk if places is None else chunk.reshape(count, dim * dim)[:, places]
        return np.asarray(np.linalg.eigvalsh(moved).T[::-1], np.float64)
    places = np.arange(dim * dim).reshape(dim, dim) if places is None else places
    out = np.empty((dim, count))
    spectra.eigenvalues(as_doubles(chunk), np.ascontiguousarray(places, np.int64), out)
    return out


def first_fault(chunk: AnyArray) -> tuple[int, str] | None:
    """The index of the first matrix that is not a state, and the reason."""
    dim = chunk.shape[-1]
    tolerance = state_tolerance(dim)
    if dim <= LARGEST_LANE_DIM and validation.all_are_states(as_doubles(chunk), dim, tolerance):
        return None
    for index, matrix in enumerate(chunk):
        if not np.isfinite(matrix).all():
            return index, "it has an entry that is NaN or infinite"
        with np.errstate(over="ignore", invalid="ignore"):
            asymmetry, trace = np.abs(matrix - matrix.conj().T).max(), np.trace(matrix).real
        if not asymmetry <= tolerance:
            return index, f"it is not Hermitian, being {asymmetry:.3g} from its conjugate transpose"
        if not abs(trace - 1) <= tolerance:
            return index, f"its trace is {trace:.9g}, not 1"
        if not (least := np.linalg.eigvalsh(matrix)[0]) >= -tolerance:
            return index, f"it is not positive, having the negative eigenvalue {least:.3g}"
    return None
