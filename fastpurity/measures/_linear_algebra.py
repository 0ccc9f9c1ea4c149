"""Linear algebra on a chunk's matrices: by SIMD kernels for small ones, and LAPACK for large."""

import functools
from typing import NamedTuple

import numpy as np

from fastpurity._checks.arrays import frozen, without_negligible_entries
from fastpurity._checks.types import AnyArray, Floats
from fastpurity_kernels.linalg.user import eigh
from fastpurity_kernels.measures import entries, positivity, products, spectra

#: The maximum dimension at which the measures use kernels with one matrix in each lane.
LARGEST_LANE_MEASURE = 64


class IndexMap(NamedTuple):
    """A rearrangement of a matrix A, such as a partial transpose, that kernels apply as they load.

    Entry (i, j) of the rearranged matrix is ``A.flat[rows[i] + columns[j]]``.
    """

    rows: AnyArray
    columns: AnyArray


@functools.cache
def identity_map(dim: int) -> IndexMap:
    return IndexMap(np.arange(dim) * dim, np.arange(dim))


def rearranged(matrices: AnyArray, index_map: IndexMap) -> AnyArray:
    out = np.empty((len(matrices), len(index_map.rows), len(index_map.columns)), complex)
    entries.rearrange(matrices, *index_map, out)
    return out


def eigenvalues(matrices: AnyArray, index_map: IndexMap | None = None) -> Floats:
    """A read-only row of descending eigenvalues for each matrix, rearranged by `index_map`."""
    count, dim, _ = matrices.shape
    if dim > LARGEST_LANE_MEASURE:
        moved = matrices if index_map is None else rearranged(matrices, index_map)
        return frozen(np.linalg.eigvalsh(without_negligible_entries(moved))[:, ::-1].copy())
    out = np.empty((count, dim))
    spectra.eigenvalues(matrices, *(index_map or identity_map(dim)), out)
    out.setflags(write=False)
    return out


def eigensystems(matrices: AnyArray) -> tuple[Floats, AnyArray]:
    """Ascending eigenvalues, and read-only eigenvectors in columns."""
    if matrices.shape[1] > LARGEST_LANE_MEASURE:
        values, vectors = np.linalg.eigh(matrices)
    else:
        values, vectors = np.empty(matrices.shape[:2]), np.empty(matrices.shape, complex)
        eigh(frozen(matrices), values, vectors)
    return values, frozen(vectors)


def composed(values: Floats, vectors: AnyArray) -> AnyArray:
    """V diag(λ) V† for each row λ and basis V. This is the inverse of `eigensystems`."""
    if vectors.shape[1] > LARGEST_LANE_MEASURE:
        return hermitian_parts((vectors * values[:, None]) @ vectors.conj().swapaxes(1, 2))
    out = np.empty(vectors.shape, complex)
    products.compose(values, vectors, out)
    return out


def hermitian_parts(matrices: AnyArray) -> AnyArray:
    return np.ascontiguousarray((matrices + matrices.conj().swapaxes(1, 2)) * 0.5)


def weights(states: AnyArray, bases: AnyArray) -> Floats:
    """⟨v|ρ|v⟩ for each column v of a basis. There is one basis for each state, or one for all."""
    if states.shape[1] > LARGEST_LANE_MEASURE:
        return np.ascontiguousarray((bases.conj() * (states @ bases)).real.sum(axis=1))
    out = np.empty(states.shape[:2])
    products.weights(states, bases, out)
    return out


def is_positive(matrix: AnyArray, shift: float) -> bool:
    """Whether matrix + shift I is positive definite, by LAPACK's Cholesky factorisation."""
    shifted = matrix.copy()
    shifted.flat[:: len(matrix) + 1] += shift + positivity.ABOVE_ZERO
    try:
        return bool(np.isfinite(np.linalg.cholesky(shifted)[-1, -1]))
    except np.linalg.LinAlgError:
        return False


def verdicts(
    matrices: AnyArray, index_map: IndexMap, tight: Floats, loose: float = 0.0
) -> AnyArray:
    """A verdict on the minimum eigenvalue of each rearranged matrix.

    It is POSITIVE above -`tight`, else DOUBTFUL above -`loose`, and else NEGATIVE. `tight` has one
    entry for all matrices, or one for each.
    """
    out = np.empty(len(matrices), np.int8)
    if len(index_map.rows) <= LARGEST_LANE_MEASURE:
        positivity.verdicts(matrices, *index_map, tight, loose, out)
        return out
    for index, matrix in enumerate(rearranged(matrices, index_map)):
        if is_positive(matrix, tight[index % len(tight)]):
            out[index] = positivity.POSITIVE
        elif loose and is_positive(matrix, loose):
            out[index] = positivity.DOUBTFUL
        else:
            out[index] = positivity.NEGATIVE
    return out
