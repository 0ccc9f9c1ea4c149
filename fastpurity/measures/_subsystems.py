"""Choosing subsystems and bipartitions, and the partial trace and partial transpose."""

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
from fastpurity.measures._dims import CheckedDims, Dims, Needs
from fastpurity.measures._linear_algebra import IndexMap, rearranged
from fastpurity.measures._validation import Demand
from fastpurity.measures.catalogue import Evaluator, Gives, apply, described
from fastpurity_kernels.linalg.subsystems import partial_traces

#: The subsystems that a caller names, counted from 0.
Indices: TypeAlias = int | Sequence[int]
#: The ascending indices of some subsystems, such as one side of a bipartition.
Side: TypeAlias = tuple[int, ...]

#: The traits of a measure that is linear in ρ. It needs no positivity, so it also accepts the
#: partial transpose of an entangled state.
LINEAR = {"demand": Demand.HERMITIAN_OF_TRACE_1, "cost": 0.3}


def listed_subsystems(name: str, value: Indices, dims: CheckedDims) -> list[int]:
    """The checked indices of the subsystems that the argument `name` lists, in its order."""
    listed: Any = value if arguments.is_sequence(value) else [value]
    label = f"{name}, one of {len(dims)} subsystems,"
    if isinstance(value, str) and value == "every":
        raise ValueError(f"{name} must be indices; 'every' is for is_ppt and ppt_margin only")
    chosen = [arguments.integer(label, index, 0, len(dims) - 1) for index in listed]
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"{name} must not name a subsystem twice, as {chosen} does")
    return chosen


def sorted_subsystems(name: str, value: Indices, dims: CheckedDims) -> Side:
    return tuple(sorted(listed_subsystems(name, value, dims)))


def bipartition(subsystem: Indices, dims: CheckedDims) -> Side:
    """The side of a bipartition that `subsystem` names. Neither side may be empty."""
    side = sorted_subsystems("subsystem", subsystem, dims)
    if not 0 < len(side) < len(dims):
        raise ValueError(
            f"subsystem must split the {len(dims)} subsystems into two groups, but {list(side)} "
            "leaves one side empty; pass the indices of the subsystems on one side, not a mask"
        )
    return side


def bipartitions(subsystem: Indices | str, dims: CheckedDims) -> list[Side]:
    """One side of each chosen bipartition. For "every", subsystems of size 1 do not count."""
    if not isinstance(subsystem, str):
        return [bipartition(subsystem, dims)]
    if subsystem != "every":
        raise ValueError(f"subsystem must be 'every' or indices, not {arguments.shown(subsystem)}")
    proper = [index for index, size in enumerate(dims) if size > 1]
    later = proper[1:] if len(proper) > 1 else range(1, len(dims))
    sizes = range(1, len(later) + 1)
    return [side for size in sizes for side in itertools.combinations(later, size)]


def row_offsets(dims: CheckedDims, chosen: Sequence[int]) -> tuple[AnyArray, AnyArray]:
    """The offsets of the `chosen` subsystems, in the order listed, and the offsets of the others.

    A row number of a state is a sum of two offsets: that of a basis state of the chosen
    subsystems, and that of a basis state of the others.
    """
    order = [*chosen, *(index for index in range(len(dims)) if index not in chosen)]
    size = math.prod(dims[index] for index in chosen)
    rows = np.arange(math.prod(dims)).reshape(dims).transpose(order).reshape(size, -1)
    return rows[:, 0].copy(), rows[0].copy()


def reduction(dims: CheckedDims, keep: Sequence[int]) -> Callable[[Chunk], Chunk]:
    """A function that takes the partial trace over all subsystems but those in `keep`."""
    kept, traced = row_offsets(dims, keep)

    def reduce(chunk: Chunk) -> Chunk:
        # out[a, a'] = Σ_b ρ[kept[a] + traced[b], kept[a'] + traced[b]]
        out = np.empty((len(chunk), len(kept), len(kept)), complex)
        partial_traces(chunk.array, kept, traced, out)
        out.setflags(write=False)
        return Chunk(out, chunk)

    return reduce


@functools.lru_cache(maxsize=256)
def transpose_map(dims: CheckedDims, side: Side) -> IndexMap:
    """The rearrangement that transposes the subsystems in `side`."""
    # Write row i as s_i + t_i, the offsets of `side` and of the rest. Entry (i, j) of the partial
    # transpose is then ρ[t_i + s_j, t_j + s_i], whose flat index is (t_i N + s_i) + (s_j N + t_j).
    chosen, others = row_offsets(dims, side)
    dim = len(chosen) * len(others)
    s = np.empty(dim, np.int64)
    s[chosen[:, None] + others] = chosen[:, None]
    t = np.arange(dim) - s
    return IndexMap(t * dim + s, s * dim + t)


def real_if_input_is(rho: States, result: AnyArray) -> Matrices:
    """`result`, as a real array if `rho` has a real type and no imaginary part would be lost."""
    has_imaginary_parts = result.imag.any() or _input.matrices("rho", rho)[0].dtype.kind == "c"
    return result if has_imaginary_parts else result.real.copy()


def _partial_trace(dims: CheckedDims, keep: Indices) -> Evaluator:
    reduce = reduction(dims, sorted_subsystems("keep", keep, dims))
    return lambda chunk: reduce(chunk).array.copy()


@described(_partial_trace, needs=Needs.DIMS, gives=Gives.MATRIX, **LINEAR)
def partial_trace(
    rho: States, dims: Dims, keep: Indices, *, check: bool = True, workers: int | None = None
) -> Matrices:
    """The reduced state of the subsystems in `keep`, after tracing out all the others.

    You list the subsystems to keep, as in QuTiP's ``ptrace``, whereas Qiskit's ``partial_trace``
    lists those to trace out.

    Returns
    -------
    ndarray of shape ``(..., M, M)``
        The reduced states, where M is the product of the dimensions of the kept subsystems.

    Examples
    --------
    >>> fp.measures.partial_trace(np.diag([0.4, 0.3, 0.2, 0.1]), (2, 2), keep=0)
    array([[0.7, 0. ],
           [0. , 0.3]])
    """
    return real_if_input_is(rho, apply(partial_trace, rho, dims, check, workers, keep))


def _partial_transpose(dims: CheckedDims, subsystem: Indices) -> Evaluator:
    index_map = transpose_map(dims, sorted_subsystems("subsystem", subsystem, dims))
    return lambda chunk: rearranged(chunk.array, index_map)


@described(_partial_transpose, needs=Needs.DIMS, gives=Gives.MATRIX, **LINEAR)
def partial_transpose(
    rho: States, dims: Dims, subsystem: Indices, *, check: bool = True, workers: int | None = None
) -> Matrices:
    """The partial transpose with respect to one or more subsystems.

    Returns
    -------
    ndarray of shape ``(..., N, N)``
        The partial transpose of each state. It is Hermitian, but may have negative eigenvalues.

    Examples
    --------
    >>> np.linalg.eigvalsh(fp.measures.partial_transpose(fp.families.bell(2), (2, 2), 1))
    array([-0.5,  0.5,  0.5,  0.5])
    """
    return real_if_input_is(rho, apply(partial_transpose, rho, dims, check, workers, subsystem))
