"""What a measure demands of a matrix, and why one falls short."""

import enum

import numpy as np

from fastpurity._checks.arguments import state_tolerance
from fastpurity._checks.types import AnyArray
from fastpurity.measures._chunks import SOLVER_ERROR, Chunk, min_noise
from fastpurity.measures._linear_algebra import LARGEST_LANE_DIM, is_positive
from fastpurity_kernels.measures.positivity import all_are_states

_REPAIRABLE_TRACE = 0.05


class Demand(enum.IntEnum):
    NOTHING = 0
    NEAR_A_STATE = 1
    HERMITIAN_OF_TRACE_1 = 2
    STATE = 3


def _allowed_negativity(matrix: AnyArray) -> float:
    """A diagonal matrix is taken at its word: only the rounding of its entries is forgiven."""
    return SOLVER_ERROR if np.tril(matrix, -1).any() else state_tolerance(len(matrix))


def _fault(matrix: AnyArray, demand: Demand) -> str | None:
    if not np.isfinite(matrix).all():
        return "is not a state: it has an entry that is NaN or infinite"
    with np.errstate(over="ignore", invalid="ignore"):
        asymmetry, trace = np.abs(matrix - matrix.conj().T).max(), np.trace(matrix).real
    tolerance, near = state_tolerance(len(matrix)), abs(trace - 1) <= _REPAIRABLE_TRACE + 1e-12
    if not near:
        return f"is not a state: its trace is {trace:.9g}, more than 5% from 1"
    if demand == Demand.NEAR_A_STATE:
        return None
    if not asymmetry <= tolerance:
        reason = f"it is not Hermitian, being {asymmetry:.3g} from its conjugate transpose"
    elif not abs(trace - 1) <= tolerance:
        reason = f"its trace is {trace:.9g}, not 1"
    elif demand == Demand.STATE and not is_positive(matrix, _allowed_negativity(matrix)):
        least = np.linalg.eigvalsh(matrix)[0]
        reason = f"it is not positive, having the negative eigenvalue {least:.3g}"
    else:
        return None
    return f"is not a state: {reason}; `nearest_state` mends a measured matrix"


def first_fault(chunk: Chunk, demand: Demand) -> tuple[int, str] | None:
    """The index of the first matrix that fails, and the rest of a sentence about it."""
    states, dim = chunk.states, chunk.states.shape[1]
    if demand == Demand.NEAR_A_STATE:
        with np.errstate(over="ignore", invalid="ignore"):
            drift = np.abs(np.einsum("nii->n", states).real - 1).max(initial=0)
        if drift <= _REPAIRABLE_TRACE and np.isfinite(states).all():
            return None
    elif dim <= LARGEST_LANE_DIM:
        tolerance, strict = state_tolerance(dim), demand is Demand.STATE
        # The tight test first: what passes it needs no second look for its precision.
        if all_are_states(states, tolerance, strict * min_noise(states.dtype, dim)):
            chunk.positive = strict
            return None
        if strict and all_are_states(states, tolerance, SOLVER_ERROR):
            return None
    faults = ((index, _fault(matrix, demand)) for index, matrix in enumerate(states))
    return next(((index, fault) for index, fault in faults if fault), None)
