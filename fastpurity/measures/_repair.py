"""From a measured matrix to a state."""

from __future__ import annotations

import numpy as np

from fastpurity._checks.types import AnyArray, Matrices, States
from fastpurity.measures._chunks import Chunk
from fastpurity.measures._subsystems import real_if_input_is
from fastpurity.measures._validation import Demand
from fastpurity.measures.catalogue import Gives, apply, described


def nearest_states(chunk: Chunk) -> AnyArray:
    """Keep the eigenvectors, and project the eigenvalues on the simplex.

    That lowers them all by one amount, and clips them at zero (Smolin, Gambetta and Smith 2012).
    """
    values, vectors = np.linalg.eigh((chunk.states + chunk.states.conj().swapaxes(1, 2)) / 2)
    largest_sums = values[:, ::-1].cumsum(axis=1)
    shift = ((largest_sums - 1) / np.arange(1, values.shape[1] + 1)).max(axis=1, keepdims=True)
    states = (vectors * (values - shift).clip(0)[:, None]) @ vectors.conj().swapaxes(1, 2)
    return np.asarray((states + states.conj().swapaxes(1, 2)) / 2)


@described(lambda dims: nearest_states, gives=Gives.MATRIX, demand=Demand.NEAR_A_STATE, cost=20)
def nearest_state(matrix: States, *, workers: int | None = None) -> Matrices:
    """The state nearest, in Frobenius norm, to the Hermitian part of a matrix.

    Tomography often gives a matrix with a small negative eigenvalue, which the measures refuse.

    Returns
    -------
    ndarray of shape ``(..., N, N)``

    Examples
    --------
    >>> fp.measures.nearest_state(np.diag([0.7, 0.4, -0.1])).diagonal()
    array([0.65, 0.35, 0.  ])
    """
    return real_if_input_is(matrix, apply("nearest_state", matrix, None, True, workers))
