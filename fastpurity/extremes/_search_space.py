"""The states that a search may visit, and the map onto them from all Hermitian matrices."""

import functools
from typing import NamedTuple

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray, Floats
from fastpurity.measures._linear_algebra import composed, eigensystems
from fastpurity.sampler import Sampler
from fastpurity_kernels.measures.projection import onto_purity, onto_simplex


@functools.lru_cache(maxsize=4)
def basis(dim: int, real: bool) -> AnyArray:
    """Orthonormal Hermitian matrices, each as a row of real and imaginary parts."""
    units = np.eye(dim * dim).reshape(-1, dim, dim)
    if real:
        units = units[np.tri(dim, dtype=bool).ravel()]
    mirrored = units.swapaxes(1, 2)
    rows = (units + mirrored + (0j if real else 1j) * (units - mirrored)).reshape(len(units), -1)
    return frozen((rows / np.linalg.norm(rows, axis=1, keepdims=True)).view(float))


class SearchSpace(NamedTuple):
    """The set of states to search: a fixed purity, a fixed ascending spectrum, or all states."""

    # Starts alternate between two samplers. A flat state has one large eigenvalue, and all such
    # states can lie in one basin. The state nearest to a Hilbert-Schmidt one has several.
    sampler: Sampler
    other_sampler: Sampler
    purity: float | None
    spectrum: Floats | None

    @property
    def is_one_state(self) -> bool:
        dim = self.sampler.dim
        if self.spectrum is not None:
            return bool(self.spectrum[0] == self.spectrum[-1])
        return dim == 1 or self.purity == 1 / dim

    def nearest(self, matrices: AnyArray) -> AnyArray:
        """The states nearest to complex Hermitian matrices: they have the same eigenvectors."""
        values, vectors = eigensystems(matrices)
        moved = np.empty_like(values)
        if self.spectrum is not None:
            moved[:] = self.spectrum
        elif self.purity is None:
            onto_simplex(values, self.sampler.rank, moved)
        else:
            onto_purity(values, self.sampler.rank, self.purity, moved)
        states = composed(moved, vectors)
        return states.real.copy() if self.sampler.real else states

    def coordinates(self, state: AnyArray) -> Floats:
        """The coordinates in `basis` of a matrix of order 1 whose nearest state is `state`."""
        dim = self.sampler.dim
        matrix = state - np.eye(dim, dtype=complex) / dim
        if self.purity is not None or self.spectrum is not None:  # Only the direction matters.
            matrix /= np.linalg.norm(matrix) or 1
        found: Floats = basis(dim, self.sampler.real) @ matrix.ravel().view(float)
        return found
