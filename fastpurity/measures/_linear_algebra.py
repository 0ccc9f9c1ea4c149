"""Linear algebra on the matrices of a chunk: on lanes for small ones, by LAPACK for large."""

import functools
from typing import NamedTuple

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray, Floats
from fastpurity_kernels.linalg.user import eigh
from fastpurity_kernels.measures import entries, positivity, products, spectra

LARGEST_LANE_DIM = 64


class Places(NamedTuple):
    """Stands for the matrix whose entry (i, j) is the flat entry `rows[i] + columns[j]`."""

    rows: AnyArray
    columns: AnyArray


@functools.cache
def own_places(dim: int) -> Places:
    return Places(np.arange(dim) * dim, np.arange(dim))


def rearranged(matrices: AnyArray, places: Places) -> AnyArray:
    out = np.empty((len(matrices), len(places.rows), len(places.columns)), complex)
    entries.rearrange(matrices, *places, out)
    return out


def eigenvalues(matrices: AnyArray, places: Places | None = None) -> Floats:
    """A read-only, descending row for each matrix."""
    count, dim, _ = matrices.shape
    if dim > LARGEST_LANE_DIM:
        moved = matrices if places is None else rearranged(matrices, places)
        return frozen(np.linalg.eigvalsh(moved)[:, ::-1].copy())
    out = np.empty((count, dim))
    spectra.eigenvalues(matrices, *(places or own_places(dim)), out)
    out.setflags(write=False)
    return out


def eigensystems(matrices: AnyArray) -> tuple[Floats, AnyArray]:
    """Ascending eigenvalues, and read-only eigenvectors in columns."""
    if matrices.shape[1] > LARGEST_LANE_DIM:
        values, vectors = np.linalg.eigh(matrices)
    else:
        values, vectors = np.empty(matrices.shape[:2]), np.empty(matrices.shape, complex)
        eigh(frozen(matrices), values, vectors)
    return values, frozen(vectors)


def composed(values: Floats, vectors: AnyArray) -> AnyArray:
    """The inverse of `eigensystems`."""
    if vectors.shape[1] > LARGEST_LANE_DIM:
        return hermitian_parts((vectors * values[:, None]) @ vectors.conj().swapaxes(1, 2))
    out = np.empty(vectors.shape, complex)
    products.compose(values, vectors, out)
    return out


def hermitian_parts(matrices: AnyArray) -> AnyArray:
    return np.ascontiguousarray((matrices + matrices.conj().swapaxes(1, 2)) * 0.5)


def weights(states: AnyArray, bases: AnyArray) -> Floats:
    """⟨v|ρ|v⟩ for each column v of a basis. There is one basis for each state, or one for all."""
    if states.shape[1] > LARGEST_LANE_DIM:
        return np.ascontiguousarray((bases.conj() * (states @ bases)).real.sum(axis=1))
    out = np.empty(states.shape[:2])
    products.weights(states, bases, out)
    return out


def is_positive(matrix: AnyArray, shift: float) -> bool:
    """Of one large matrix. Cholesky's method stops at its first bad pivot."""
    shifted = matrix.copy()
    shifted.flat[:: len(matrix) + 1] += shift + 1e-100
    try:
        return bool(np.isfinite(np.linalg.cholesky(shifted)[-1, -1]))
    except np.linalg.LinAlgError:
        return False


def verdicts(matrices: AnyArray, places: Places, tight: Floats, loose: float = 0.0) -> AnyArray:
    """See `positivity.verdicts`."""
    out = np.full(len(matrices), positivity.NEGATIVE, np.int8)
    if len(places.rows) <= LARGEST_LANE_DIM:
        positivity.verdicts(matrices, *places, tight, loose, out)
        return out
    for index, matrix in enumerate(rearranged(matrices, places)):
        if is_positive(matrix, tight[index % len(tight)]):
            out[index] = positivity.POSITIVE
        elif loose and is_positive(matrix, loose):
            out[index] = positivity.DOUBTFUL
    return out
