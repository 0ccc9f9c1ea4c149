"""Repair a measured matrix, by finding the state that is nearest to it."""

from __future__ import annotations

import math

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray, Floats, Matrices, States
from fastpurity.measures._chunks import InputChunk
from fastpurity.measures._dims import possible_splits
from fastpurity.measures._linear_algebra import composed, eigensystems, eigenvalues, hermitian_parts
from fastpurity.measures._proofs import LARGEST_DECIDED_BY_PPT, MAX_DIM
from fastpurity.measures._rounding import MARGIN, min_noise, with_white_noise
from fastpurity.measures._subsystems import real_if_input_is, transpose_map
from fastpurity.measures._validation import Demand
from fastpurity.measures.catalogue import Gives, apply, described
from fastpurity_kernels.measures.precision import keep_short_states
from fastpurity_kernels.measures.projection import onto_simplex


def _shifts(given: InputChunk, states: AnyArray, changes: Floats) -> Floats:
    """For each nearest state ρ, a t such that ρ + t I has no entanglement that rounding made.

    It is 0 unless the `given` matrix is a rounded state, and is PPT across some split.
    """
    dim, out = states.shape[1], np.zeros(len(states))
    for split in possible_splits(dim):
        index_map = transpose_map(split, (1,))
        rows = np.flatnonzero(given.are_positive(index_map) & (changes > 0))
        needed = -eigenvalues(frozen(states[rows]), index_map)[:, -1]
        if dim <= LARGEST_DECIDED_BY_PPT or dim > MAX_DIM:  # Here only PPT can be at fault.
            rows, needed = rows[needed > 0], needed[needed > 0]
        if not len(rows):
            continue
        errors = np.maximum((rounded := given[rows]).doubts(), rounded.noise)
        if dim > MAX_DIM:  # This margin is for the splits that are not listed.
            needed *= MARGIN
        elif dim > LARGEST_DECIDED_BY_PPT:
            # ρ is within the error of any state that rounds to the matrix. If that state is
            # separable, then so is ρ + error × I, by the Gurvits-Barnum ball.
            needed = np.maximum(needed, errors)
        # A larger change means a measured matrix, to which rounding is unimportant.
        is_rounded = changes[rows] <= math.sqrt(dim) * errors
        out[rows] = np.maximum(out[rows], needed * is_rounded)
    return out


def nearest_states(chunk: InputChunk) -> AnyArray:
    """The result of `nearest_state` for each matrix M."""
    # (M + M†) / 2 = V diag(h) V† becomes V diag(λ) V†, where λ is h projected onto the simplex.
    values, vectors = eigensystems(hermitian_parts(chunk.array))
    dim, projected, changes = values.shape[1], np.empty_like(values), np.empty(len(chunk))
    onto_simplex(values, dim, projected)
    states = composed(projected, vectors)
    keep_short_states(chunk.array, dim * min_noise(states.dtype, dim), states, changes)
    if np.count_nonzero(changes):
        rows = np.flatnonzero(shifts := _shifts(chunk, states, changes))
        states[rows] = with_white_noise(states[rows], shifts[rows])
    return states


@described(lambda dims: nearest_states, gives=Gives.MATRIX, demand=Demand.NEAR_A_STATE, cost=5)
def nearest_state(matrix: States, *, workers: int | None = None) -> Matrices:
    """The density matrix that is nearest, in Frobenius norm, to the Hermitian part of a matrix.

    State tomography often gives a matrix with a small negative eigenvalue, for which the measures
    raise `ValueError`. This function repairs such a matrix by projecting its eigenvalues onto the
    probability simplex.

    A repaired matrix has full double precision, so its digits no longer show how the input was
    rounded. If the input is a rounded state that could be separable, the result is therefore mixed
    with enough white noise that the rounding cannot make it entangled. This moves an entry by up to
    about N units of the input's last digit. A matrix that is already a state keeps its digits.

    The error of a measured matrix is not known. Pass it as `tol` to `is_ppt`, `is_separable`,
    `is_entangled` or `fastpurity.certify`.

    Returns
    -------
    ndarray of shape ``(..., N, N)``
        The nearest state to each matrix. The array is real if the input is real.

    Examples
    --------
    >>> fp.measures.nearest_state(np.diag([0.7, 0.4, -0.1])).diagonal()
    array([0.65, 0.35, 0.  ])
    """
    return real_if_input_is(matrix, apply(nearest_state, matrix, None, True, workers))
