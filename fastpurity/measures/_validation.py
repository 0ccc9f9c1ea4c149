"""Check that matrices are states, or as near to states as a measure demands."""

import enum

import numpy as np

from fastpurity._checks.arguments import state_tolerance
from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray
from fastpurity.measures._chunks import InputChunk
from fastpurity.measures._linear_algebra import LARGEST_LANE_MEASURE, is_positive
from fastpurity.measures._rounding import SOLVER_ERROR, min_noise, validation_slack
from fastpurity_kernels.measures.positivity import all_are_states

_REPAIRABLE_TRACE = 0.05  # The maximum |Tr ρ - 1| of a matrix that `nearest_state` accepts.
_NO_SLACK = frozen(np.zeros(1))


class Demand(enum.IntEnum):
    """What a measure demands of each matrix. Each level includes those before it."""

    NOTHING = 0
    NEAR_A_STATE = 1  # Its entries are finite, and its trace is near 1.
    HERMITIAN_OF_TRACE_1 = 2
    STATE = 3


def _eigenvalue_tolerance(matrix: AnyArray, slack: float) -> float:
    """How far below 0 an eigenvalue may lie. Rounding makes no diagonal matrix negative."""
    return SOLVER_ERROR + slack if np.tril(matrix, -1).any() else state_tolerance(len(matrix))


def _fault(matrix: AnyArray, demand: Demand, slack: float = 0.0) -> str | None:
    """Why the matrix fails the demand, as the end of a sentence, or None if it passes."""
    if not np.isfinite(matrix).all():
        return "is not a state: it has an entry that is NaN or infinite"
    with np.errstate(over="ignore", invalid="ignore"):
        asymmetry, trace = np.abs(matrix - matrix.conj().T).max(), np.trace(matrix).real
    tolerance = state_tolerance(len(matrix)) + slack
    if not abs(trace - 1) <= _REPAIRABLE_TRACE + 1e-12:
        return f"is not a state: its trace is {trace:.9g}, more than 5% from 1"
    if demand == Demand.NEAR_A_STATE:
        return None
    if not asymmetry <= tolerance:
        reason = f"it is not Hermitian, and differs from its conjugate transpose by {asymmetry:.3g}"
    elif not abs(trace - 1) <= tolerance:
        reason = f"its trace is {trace:.9g}, not 1"
    elif demand == Demand.STATE and not is_positive(matrix, _eigenvalue_tolerance(matrix, slack)):
        minimum = np.linalg.eigvalsh(matrix)[0]
        reason = f"it is not positive semidefinite, and has the negative eigenvalue {minimum:.3g}"
    else:
        return None
    return f"is not a state: {reason}; `nearest_state` repairs a measured matrix"


def at_index(which: str, index: int, shape: tuple[int, ...]) -> str:
    """Words such as "the matrix at index (1, 2)", for a flat index into a batch of that shape."""
    place = tuple(map(int, np.unravel_index(index, shape)))
    return f"{which} at index {place[0] if len(place) == 1 else place}" if place else which


def validate(
    chunk: InputChunk, demand: Demand, name: str, start: int, shape: tuple[int, ...]
) -> None:
    """Raise ValueError for the first matrix that fails the demand, and set `chunk.positive`.

    For the message, the chunk begins at flat index `start` of the argument `name`, whose batch
    shape is `shape`. A fast screen of the whole chunk comes before the test of each matrix.
    """
    states, dim = chunk.array, chunk.array.shape[1]
    if demand == Demand.NEAR_A_STATE:
        with np.errstate(over="ignore", invalid="ignore"):
            drift = np.abs(np.einsum("nii->n", states).real - 1).max(initial=0)
        if drift <= _REPAIRABLE_TRACE and np.isfinite(states).all():
            return
    elif dim <= LARGEST_LANE_MEASURE:
        tolerance, strict = state_tolerance(dim), demand is Demand.STATE
        # The tight test comes first, since passing it spares `InputChunk.noise` a step.
        if all_are_states(states, tolerance, strict * min_noise(states.dtype, dim), _NO_SLACK):
            chunk.positive = strict
            return
        if strict and all_are_states(states, tolerance, SOLVER_ERROR, _NO_SLACK):
            return
        if all_are_states(states, tolerance, strict * SOLVER_ERROR, validation_slack(states)):
            return
    for index, matrix in enumerate(states, start):
        if not _fault(matrix, demand):  # Only a matrix that fails needs its digits read.
            continue
        (slack,) = validation_slack(matrix[None])
        if fault := _fault(matrix, demand, slack):
            which = "the matrix" if name in ("rho", "matrix") else name
            raise ValueError(f"{at_index(which, index, shape)} {fault}")
