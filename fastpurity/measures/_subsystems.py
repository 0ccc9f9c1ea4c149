"""Partial traces and partial transposes."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.types import AnyArray, Matrices, States
from fastpurity.measures import _input
from fastpurity.measures._chunks import Chunk
from fastpurity.measures._linear_algebra import rearranged
from fastpurity.measures._validation import Demand
from fastpurity.measures.catalogue import Evaluator, Gives, Needs, Sizes, apply, described
from fastpurity_kernels.measures import entries

Dims: TypeAlias = Sequence[int] | None
Parts: TypeAlias = int | Sequence[int]

#: A linear map needs no positivity, so it takes a partial transpose too.
LINEAR = {"demand": Demand.HERMITIAN_OF_TRACE_1, "cost": 0.3}


def chosen_parts(name: str, parts: Parts, dims: Sizes) -> list[int]:
    listed: Any = parts if arguments.is_sequence(parts) else [parts]
    label = f"{name}, one of {len(dims)} subsystems,"
    chosen = sorted(arguments.integer(label, part, 0, len(dims) - 1) for part in listed)
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"{name} must not name a subsystem twice, as {chosen} does")
    return chosen


def reduction(dims: Sizes, keep: Sequence[int]) -> Callable[[Chunk], Chunk]:
    """The partial trace that leaves the subsystems in `keep`."""
    order = [*keep, *(part for part in range(len(dims)) if part not in keep)]
    size = math.prod(dims[part] for part in keep)
    rows = np.arange(math.prod(dims)).reshape(dims).transpose(order).reshape(size, -1)
    kept, traced = rows[:, 0].copy(), rows[0].copy()

    def reduce(chunk: Chunk) -> Chunk:
        out = np.empty((len(chunk), size, size), complex)
        entries.partial_traces(chunk.states, kept, traced, out)
        out.setflags(write=False)
        return Chunk(out, chunk)

    return reduce


def transposed_places(dims: Sizes, subsystem: Parts) -> AnyArray:
    """For each entry of a partial transpose, its flat index in the matrix."""
    dim = math.prod(dims)
    places = np.arange(dim * dim).reshape(dims + dims)
    for part in chosen_parts("subsystem", subsystem, dims):
        places = places.swapaxes(part, part + len(dims))
    return np.ascontiguousarray(places.reshape(dim, dim))


def real_if_input_is(rho: States, result: AnyArray) -> Matrices:
    has_imaginary_parts = result.imag.any() or _input.matrices("rho", rho)[0].dtype.kind == "c"
    return result if has_imaginary_parts else result.real.copy()


def _partial_trace(dims: Sizes, keep: Parts) -> Evaluator:
    reduce = reduction(dims, chosen_parts("keep", keep, dims))
    return lambda chunk: reduce(chunk).states.copy()


@described(_partial_trace, needs=Needs.PARTS, gives=Gives.MATRIX, **LINEAR)
def partial_trace(
    rho: States, dims: Dims, keep: Parts, *, check: bool = True, workers: int | None = None
) -> Matrices:
    """The state of some subsystems, which stay in their original order.

    Returns
    -------
    ndarray of shape ``(..., M, M)``
        M is the product of the sizes that are kept.

    Examples
    --------
    >>> fp.measures.partial_trace(np.diag([0.4, 0.3, 0.2, 0.1]), (2, 2), keep=0)
    array([[0.7, 0. ],
           [0. , 0.3]])
    """
    return real_if_input_is(rho, apply("partial_trace", rho, dims, check, workers, keep))


def _partial_transpose(dims: Sizes, subsystem: Parts) -> Evaluator:
    places = transposed_places(dims, subsystem)
    return lambda chunk: rearranged(chunk.states, places)


@described(_partial_transpose, needs=Needs.PARTS, gives=Gives.MATRIX, **LINEAR)
def partial_transpose(
    rho: States, dims: Dims, subsystem: Parts, *, check: bool = True, workers: int | None = None
) -> Matrices:
    """Transpose one subsystem, or several.

    Returns
    -------
    ndarray of shape ``(..., N, N)``

    Examples
    --------
    >>> np.linalg.eigvalsh(fp.measures.partial_transpose(fp.families.bell(2), (2, 2), 1))
    array([-0.5,  0.5,  0.5,  0.5])
    """
    return real_if_input_is(rho, apply("partial_transpose", rho, dims, check, workers, subsystem))
