"""Partial traces and partial transposes."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from fastpurity._checks import arguments
from fastpurity._checks.types import AnyArray, Matrices, States
from fastpurity.measures import _input
from fastpurity.measures._chunks import Chunk
from fastpurity.measures._linear_algebra import Places, rearranged
from fastpurity.measures._validation import Demand
from fastpurity.measures.catalogue import Evaluator, Gives, Needs, Sizes, apply, described
from fastpurity_kernels.linalg.subsystems import partial_traces

Dims: TypeAlias = Sequence[int] | None
Parts: TypeAlias = int | Sequence[int]

#: A linear map needs no positivity, so it takes a partial transpose too.
LINEAR = {"demand": Demand.HERMITIAN_OF_TRACE_1, "effort": 0.3}


def listed_parts(name: str, parts: Parts, dims: Sizes) -> list[int]:
    listed: Any = parts if arguments.is_sequence(parts) else [parts]
    label = f"{name}, one of {len(dims)} subsystems,"
    if isinstance(parts, str) and parts == "every":
        raise ValueError(f"{name} must name subsystems; 'every' is for is_ppt and ppt_margin")
    chosen = [arguments.integer(label, part, 0, len(dims) - 1) for part in listed]
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"{name} must not name a subsystem twice, as {chosen} does")
    return chosen


def chosen_parts(name: str, parts: Parts, dims: Sizes) -> Sizes:
    return tuple(sorted(listed_parts(name, parts, dims)))


def side_of_cut(subsystem: Parts, dims: Sizes) -> Sizes:
    side = chosen_parts("subsystem", subsystem, dims)
    if not 0 < len(side) < len(dims):
        raise ValueError(
            f"subsystem must leave some of the {len(dims)} subsystems on each side of the cut, and "
            f"{list(side)} leaves one side empty; it lists their numbers, and is not a mask"
        )
    return side


def sides_of_cuts(subsystem: Parts | str, dims: Sizes) -> list[Sizes]:
    """One side of the cut, or of each if `subsystem` is "every"."""
    if not isinstance(subsystem, str):
        return [side_of_cut(subsystem, dims)]
    if subsystem != "every":
        raise ValueError(f"subsystem must be 'every' or numbers, not {arguments.shown(subsystem)}")
    later = range(1, len(dims))
    return [side for size in later for side in itertools.combinations(later, size)]


def row_offsets(dims: Sizes, parts: Sequence[int]) -> tuple[AnyArray, AnyArray]:
    """What `parts`, in their order, can add to a row number, and what the others can."""
    order = [*parts, *(part for part in range(len(dims)) if part not in parts)]
    size = math.prod(dims[part] for part in parts)
    rows = np.arange(math.prod(dims)).reshape(dims).transpose(order).reshape(size, -1)
    return rows[:, 0].copy(), rows[0].copy()


def reduction(dims: Sizes, keep: Sequence[int]) -> Callable[[Chunk], Chunk]:
    """The partial trace that leaves the subsystems in `keep`."""
    kept, traced = row_offsets(dims, keep)

    def reduce(chunk: Chunk) -> Chunk:
        out = np.empty((len(chunk), len(kept), len(kept)), complex)
        partial_traces(chunk.states, kept, traced, out)
        out.setflags(write=False)
        return Chunk(out, chunk)

    return reduce


@functools.lru_cache(maxsize=256)
def transposed_places(dims: Sizes, side: Sizes) -> Places:
    own, others = row_offsets(dims, side)
    dim = len(own) * len(others)
    share = np.empty(dim, np.int64)
    share[own[:, None] + others] = own[:, None]
    rest = np.arange(dim) - share
    return Places(rest * dim + share, share * dim + rest)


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
    places = transposed_places(dims, chosen_parts("subsystem", subsystem, dims))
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
