"""Expectation values and channels, for operators that the user supplies."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.arrays import in_doubles
from fastpurity._checks.types import AnyArray, Floats, Matrices, States, Values
from fastpurity._parallel import chunks
from fastpurity.measures import _input
from fastpurity.measures._batch import Batch, common_shape, mapped
from fastpurity.measures._chunks import Chunk
from fastpurity.measures._dims import CheckedDims, Dims, Needs, require_compatible_dims
from fastpurity.measures._linear_algebra import LARGEST_LANE_MEASURE
from fastpurity.measures._subsystems import LINEAR, Indices, listed_subsystems, row_offsets
from fastpurity.measures._validation import at_index
from fastpurity.measures.catalogue import MEASURES, Evaluator, Gives, apply, described, known_dims
from fastpurity_kernels.measures import entries, products


def _finite_matrices(name: str, value: States, acted_on: CheckedDims) -> AnyArray:
    """The operators as an array. They must be finite, and their own dims must fit `acted_on`."""
    array, own = _input.matrices(name, value)
    require_compatible_dims(name, own, acted_on)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite")
    return array


def _expectation(dims: CheckedDims, operators: States) -> Evaluator:
    array, dim = _finite_matrices("operators", operators, dims), math.prod(dims)
    if array.ndim > 3 or array.shape[-1] != dim:
        raise ValueError(
            f"operators must have shape ({dim}, {dim}) or (k, {dim}, {dim}), not {array.shape}"
        )
    stack = in_doubles(array.reshape(-1, dim, dim), as_complex=True)
    for index, matrix in enumerate(stack):
        asymmetry = np.abs(matrix - matrix.conj().T).max()
        if asymmetry > arguments.state_tolerance(dim) * np.abs(matrix).max():
            which = at_index("the operator", index, array.shape[:-2])
            raise ValueError(
                f"operators must be Hermitian, but {which} differs from its conjugate transpose by "
                f"{asymmetry:.3g}"
            )

    def evaluate(chunk: Chunk) -> Floats:
        out = np.empty((len(chunk), len(stack)))
        entries.expectations(chunk.array, stack, out)
        return out if array.ndim == 3 else out[:, 0]

    return evaluate


@described(_expectation, needs=Needs.OWN_DIMS, gives=Gives.VECTOR, **LINEAR)
def expectation(
    rho: States, operators: States, *, check: bool = True, workers: int | None = None
) -> Values:
    """The expectation value Tr(ρ A) of a Hermitian operator A, or of each of k operators.

    Returns
    -------
    float or ndarray
        One value for each state, or an array of shape ``(..., k)`` for k operators.

    Examples
    --------
    >>> fp.measures.expectation(np.diag([0.75, 0.25]), [np.eye(2), np.diag([1, -1])])
    array([1. , 0.5])
    """
    return apply(expectation, rho, None, check, workers, operators)


def _checked_kraus(kraus: States, acted_on: CheckedDims, target: str) -> AnyArray:
    """The Kraus operators in doubles. `target` says in words what they act on, for messages."""
    array, size = _finite_matrices("kraus", kraus, acted_on), math.prod(acted_on)
    if array.ndim < 3 or array.shape[-1] != size or not array.shape[-3]:
        raise ValueError(
            f"kraus must have shape (..., k, {size}, {size}) to act on {target}, not {array.shape}"
        )
    array = in_doubles(array)
    # Σ K†K = T†T, where the tall matrix T stacks the operators of one channel.
    tall = array.reshape(-1, array.shape[-3] * size, size)
    with np.errstate(over="ignore", invalid="ignore"):
        errors = np.abs(tall.conj().swapaxes(1, 2) @ tall - np.eye(size)).max(axis=(1, 2))
    if len(bad := np.flatnonzero(~(errors <= arguments.state_tolerance(tall.shape[1])))):
        which = at_index("the channel", bad[0], array.shape[:-3])
        raise ValueError(
            f"kraus must preserve the trace, but for {which} the sum of K^dagger K differs from "
            f"the identity by {errors[bad[0]]:.3g}"
        )
    return array


def _by_blas(states: AnyArray, kraus: AnyArray, rows: AnyArray) -> AnyArray:
    """Σ K ρ K†, where row ``rows[a, b]`` of ρ is basis state a of K's space, and b of the rest."""
    total = np.zeros_like(states)
    for operator in kraus.swapaxes(0, 1):
        term = states
        for _ in range(2):  # (K (K ρ)†)† is K ρ K†.
            gathered = term[:, rows].reshape(len(term), len(rows), term.shape[1] * rows.shape[1])
            term = np.empty_like(states)
            term.swapaxes(1, 2)[:, rows.ravel()] = (operator @ gathered).conj().reshape(term.shape)
        total += term
    return total


class _Channel:
    """The evaluator of `apply_channel`. It keeps the checked operators as `kraus`."""

    def __init__(self, dims: CheckedDims, kraus: States, subsystem: Indices | None) -> None:
        chosen: Sequence[int] = range(len(dims))
        target = "the whole state (or pass subsystem)"
        if subsystem is not None:
            chosen = listed_subsystems("subsystem", subsystem, dims)
            target = f"subsystem {subsystem} of {dims}"
        self._offsets = row_offsets(dims, chosen)
        self.kraus = _checked_kraus(kraus, tuple(dims[index] for index in chosen), target)

    def __call__(self, chunk: Chunk, channels: AnyArray) -> AnyArray:
        """Σ K ρ K†, where `channels` holds one channel for all states, or one for each."""
        operators, (acted, others) = in_doubles(channels, as_complex=True), self._offsets
        if chunk.array.shape[1] > LARGEST_LANE_MEASURE:
            return _by_blas(chunk.array, operators, acted[:, None] + others)
        out = np.empty(chunk.array.shape, complex)
        products.apply_channels(chunk.array, operators, acted, others, out)
        return out


@described(_Channel, needs=Needs.OPTIONAL_DIMS, gives=Gives.MATRIX, **LINEAR)
def apply_channel(
    rho: States,
    kraus: States,
    dims: Dims = None,
    *,
    subsystem: Indices | None = None,
    check: bool = True,
    workers: int | None = None,
) -> Matrices:
    """The state after a quantum channel with Kraus operators K, Σ K ρ K†.

    The channel acts on the whole state, unless you pass `subsystem`.

    Returns
    -------
    ndarray of shape ``(..., N, N)``
        The output states. The array is real if both the states and the Kraus operators are real.

    Examples
    --------
    >>> reset = [[[1, 0], [0, 0]], [[0, 1], [0, 0]]]
    >>> fp.measures.apply_channel(np.eye(4) / 4, reset, subsystem=1).diagonal()
    array([0.5, 0. , 0.5, 0. ])
    """
    measure, workers = MEASURES["apply_channel"], arguments.workers(workers)
    given = Batch(rho, measure.demand, "rho", check)
    options = {"dims": dims, "kraus": kraus, "subsystem": subsystem}
    bound = measure.bind_by_name(given.dim, known_dims(given, dims), options)
    channel = cast(_Channel, bound.of_states)
    kraus = channel.kraus
    batch = given.broadcast(common_shape("rho and kraus", given.shape, kraus.shape[:-3]))
    each = np.broadcast_to(kraus, batch.shape + kraus.shape[-3:])
    is_real = "c" not in (kraus.dtype.kind, given.array.dtype.kind)

    def values_of(start: int, stop: int) -> AnyArray:
        channels = kraus[None] if kraus.ndim == 3 else chunks.items(each, 3, start, stop)
        states = channel(batch.chunk(start, stop), channels)
        return states.real.copy() if is_real else states

    # Each Kraus operator costs about as much as finding the eigenvalues.
    return cast("Matrices", mapped(values_of, batch, kraus.shape[-3], workers))
