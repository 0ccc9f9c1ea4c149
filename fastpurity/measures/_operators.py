"""What the user's own operators do to states: expectation values and channels."""

from __future__ import annotations

import math
from typing import cast

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.arrays import in_doubles
from fastpurity._checks.types import AnyArray, Floats, Matrices, States, Values
from fastpurity._parallel import chunks
from fastpurity.measures import _input
from fastpurity.measures._batch import Batch, at_index, common_shape, mapped
from fastpurity.measures._chunks import Chunk
from fastpurity.measures._linear_algebra import LARGEST_LANE_DIM
from fastpurity.measures._subsystems import LINEAR, Dims, Parts, listed_parts, row_offsets
from fastpurity.measures._validation import Demand
from fastpurity.measures.catalogue import (
    MEASURES,
    Evaluator,
    Gives,
    Needs,
    Sizes,
    apply,
    described,
    refuse_other_dims,
)
from fastpurity_kernels.measures import entries, products


def _finite_matrices(name: str, value: States, acted_on: Sizes) -> AnyArray:
    """Operators on subsystems of those sizes, which their own dims must not contradict."""
    array, own = _input.matrices(name, value)
    refuse_other_dims(name, own, acted_on)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite")
    return array


def _expectation(dims: Sizes, operators: States) -> Evaluator:
    array, dim = _finite_matrices("operators", operators, dims), math.prod(dims)
    if array.ndim > 3 or array.shape[-1] != dim:
        raise ValueError(
            f"operators must have shape ({dim}, {dim}) or (k, {dim}, {dim}), not {array.shape}"
        )
    stack = in_doubles(array.reshape(-1, dim, dim), as_complex=True)
    for index, matrix in enumerate(stack):
        asymmetry = np.abs(matrix - matrix.conj().T).max()
        if asymmetry > arguments.state_tolerance(dim) * np.abs(matrix).max():
            raise ValueError(
                f"operators must be Hermitian, and {at_index('the one', index, array.shape[:-2])} "
                f"is {asymmetry:.3g} from its conjugate transpose"
            )

    def evaluate(chunk: Chunk) -> Floats:
        out = np.empty((len(chunk), len(stack)))
        entries.expectations(chunk.states, stack, out)
        return out if array.ndim == 3 else out[:, 0]

    return evaluate


@described(_expectation, needs=Needs.OWN_PARTS, gives=Gives.VECTOR, **LINEAR)
def expectation(
    rho: States, operators: States, *, check: bool = True, workers: int | None = None
) -> Values:
    """The expectation value Tr(ρ A) of a Hermitian operator, or of each of a stack.

    Returns
    -------
    float or ndarray
        One value for each state, or a row of k for a stack.

    Examples
    --------
    >>> fp.measures.expectation(np.diag([0.75, 0.25]), [np.eye(2), np.diag([1, -1])])
    array([1. , 0.5])
    """
    return cast("Values", apply("expectation", rho, None, check, workers, operators))


def _checked_kraus(kraus: States, acted_on: Sizes, target: str) -> AnyArray:
    array, size = _finite_matrices("kraus", kraus, acted_on), math.prod(acted_on)
    if array.ndim < 3 or array.shape[-1] != size or not array.shape[-3]:
        raise ValueError(
            f"kraus must have shape (..., k, {size}, {size}) to act on {target}, not {array.shape}"
        )
    tall = in_doubles(array).reshape(-1, array.shape[-3] * size, size)
    with np.errstate(over="ignore", invalid="ignore"):
        faults = np.abs(tall.conj().swapaxes(1, 2) @ tall - np.eye(size)).max(axis=(1, 2))
    if len(bad := np.flatnonzero(~(faults <= arguments.state_tolerance(tall.shape[1])))):
        which = at_index("the channel", bad[0], array.shape[:-3])
        raise ValueError(
            f"kraus must preserve the trace, and for {which} Σ K†K is {faults[bad[0]]:.3g} from I"
        )
    return array


def _by_blas(states: AnyArray, kraus: AnyArray, rows: AnyArray) -> AnyArray:
    """`rows` is a table of row numbers, along whose first axis the operators act."""
    total = np.zeros_like(states)
    for operator in kraus.swapaxes(0, 1):
        term = states
        for _ in range(2):  # (K (K ρ)†)† is K ρ K†.
            blocks = term[:, rows].reshape(len(states), len(rows), states.shape[1] * rows.shape[1])
            term = np.empty_like(states)
            term.swapaxes(1, 2)[:, rows.ravel()] = (operator @ blocks).conj().reshape(states.shape)
        total += term
    return total


def _channel(dims: Sizes, kraus: States, subsystem: Parts | None) -> Evaluator:
    whole = subsystem is None
    parts = range(len(dims)) if subsystem is None else listed_parts("subsystem", subsystem, dims)
    acted, others = row_offsets(dims, parts)
    target = "the whole state (or pass subsystem)" if whole else f"subsystem {subsystem} of {dims}"
    array = _checked_kraus(kraus, tuple(dims[part] for part in parts), target)

    def evaluate(chunk: Chunk, channels: AnyArray = array) -> AnyArray:
        """`channels` has one for all states, or one for each."""
        operators = in_doubles(channels.reshape(-1, *array.shape[-3:]), as_complex=True)
        if math.prod(dims) > LARGEST_LANE_DIM:
            return _by_blas(chunk.states, operators, acted[:, None] + others)
        out = np.empty(chunk.states.shape, complex)
        products.apply_channels(chunk.states, operators, acted, others, out)
        return out

    return evaluate


@described(_channel, needs=Needs.ANY_PARTS, gives=Gives.MATRIX, **LINEAR)
def apply_channel(
    rho: States,
    kraus: States,
    dims: Dims = None,
    *,
    subsystem: Parts | None = None,
    check: bool = True,
    workers: int | None = None,
) -> Matrices:
    """The state after a channel, Σ K ρ K†.

    It acts on the whole state, or on the subsystems in `subsystem`, in the order listed.

    Returns
    -------
    ndarray of shape ``(..., N, N)``
        Real if both the states and the operators are.

    Examples
    --------
    >>> reset = [[[1, 0], [0, 0]], [[0, 1], [0, 0]]]
    >>> fp.measures.apply_channel(np.eye(4) / 4, reset, subsystem=1).diagonal()
    array([0.5, 0. , 0.5, 0. ])
    """
    measure, workers = MEASURES["apply_channel"], arguments.workers(workers)
    given = Batch(rho, measure.demand if arguments.flag("check", check) else Demand.NOTHING)
    array = _input.matrices("kraus", kraus)[0]
    options = {"dims": dims, "kraus": kraus, "subsystem": subsystem}
    evaluate = measure.bind_by_name(given.dim, given.own_dims, options).of_states
    batch = given.spread(common_shape("rho and kraus", given.shape, array.shape[:-3]))
    each = np.broadcast_to(array, batch.shape + array.shape[-3:])
    is_real = "c" not in (array.dtype.kind, given.array.dtype.kind)

    def values_of(start: int, stop: int) -> AnyArray:
        channels = array if array.ndim == 3 else chunks.items(each, 3, start, stop)
        states = evaluate(batch.chunk(start, stop), channels)
        return states.real.copy() if is_real else states

    return cast("Matrices", mapped(values_of, batch, array.shape[-3], workers))
