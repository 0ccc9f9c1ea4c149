"""Eigenvalues and singular values of a chunk: on lanes for small matrices, by LAPACK for large.

Where a function takes `places`, it works on the matrix whose entry (i, j) is the flat entry
`places[i, j]` of the one given.
"""

import functools

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray, Floats
from fastpurity.measures._chunks import Chunk
from fastpurity_kernels.measures import positivity, spectra

LARGEST_LANE_DIM = 64


@functools.cache
def _own_places(dim: int) -> AnyArray:
    return np.arange(dim * dim).reshape(dim, dim)


def rearranged(matrices: AnyArray, places: AnyArray) -> AnyArray:
    return matrices.reshape(len(matrices), places.size).take(places, axis=1)


def eigenvalues(matrices: AnyArray, places: AnyArray | None = None) -> Floats:
    """A read-only, descending row for each matrix."""
    dim = matrices.shape[1] if places is None else len(places)
    if dim > LARGEST_LANE_DIM:
        moved = matrices if places is None else rearranged(matrices, places)
        return frozen(np.linalg.eigvalsh(moved)[:, ::-1].copy())
    out = np.empty((len(matrices), dim))
    spectra.eigenvalues(matrices, _own_places(dim) if places is None else places, out)
    out.setflags(write=False)
    return out


def spectra_of(chunk: Chunk) -> Chunk:
    return Chunk(eigenvalues(chunk.states), chunk)


def are_positive(matrices: AnyArray, places: AnyArray, tolerances: Floats) -> AnyArray:
    """Whether the least eigenvalue of each is at least minus its tolerance."""
    if len(places) > LARGEST_LANE_DIM:
        return np.asarray(eigenvalues(matrices, places)[:, -1] >= -tolerances)
    out = np.empty(len(matrices), bool)
    positivity.are_positive(matrices, places, tolerances, out)
    return out


def trace_norms(matrices: AnyArray, places: AnyArray) -> Floats:
    """The sums of the singular values. `places` need not be square."""
    rows, columns = places.shape
    if rows + columns > LARGEST_LANE_DIM // 2:
        values = np.linalg.svd(rearranged(matrices, places), compute_uv=False)
    else:  # They are the positive eigenvalues of [[0, T†], [T, 0]].
        dilation = np.full((rows + columns, rows + columns), -1)
        dilation[columns:, :columns] = places
        values = eigenvalues(matrices, dilation)[:, : min(rows, columns)]
    result: Floats = values.sum(axis=1)
    return result
