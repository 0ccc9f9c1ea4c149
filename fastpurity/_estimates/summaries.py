"""Summaries of values, and the one order in which they merge."""

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray, Floats
from fastpurity_kernels.measures import summaries as kernels


class Summary(NamedTuple):
    """`moments` and `counts` are laid out as the kernels' module says."""

    moments: Floats
    counts: AnyArray
    shape: tuple[int, ...]  # Of one value.
    is_share: bool


#: One for each function.
Summaries: TypeAlias = list[Summary]


def summarise(values: AnyArray, first: int, edges: Floats) -> Summary:
    """`values` has a value or a row for each sample from index `first` on."""
    rows = np.ascontiguousarray(values, np.float64).reshape(len(values), -1)
    is_share, width = values.dtype.kind == "b", rows.shape[1]
    moments = np.empty((kernels.MOMENT_ROWS, width))
    counts = np.zeros((kernels.FIRST_BIN + max(len(edges) - 1, 0), width), np.int64)
    kernels.summarise(frozen(rows), first, is_share, edges, moments, counts)
    return Summary(moments, counts, values.shape[1:], is_share)


def _merged(earlier: Summary, later: Summary) -> Summary:
    if earlier.shape != later.shape:
        raise ValueError(
            "function must return rows of one shape for each state, not first "
            f"{earlier.shape} and then {later.shape}"
        )
    # Copies, because a cluster's worker may still hold the originals.
    moments, counts = earlier.moments.copy(), earlier.counts.copy()
    kernels.merge(moments, counts, frozen(later.moments), frozen(later.counts))
    return Summary(moments, counts, earlier.shape, earlier.is_share and later.is_share)


def merge_pairwise(parts: Iterable[Summaries]) -> Summaries:
    """Merge neighbours, then neighbouring pairs, and so on, holding one summary for each level.

    Merging aligned runs of 2^k parts first, and then their results, makes the very same tree. So
    the size of a task, which follows the machine, changes no bit.
    """
    waiting: list[Summaries] = []

    def merge_last_two() -> None:
        later = waiting.pop()
        waiting.append(list(map(_merged, waiting.pop(), later)))

    for number, part in enumerate(parts, 1):
        waiting.append(part)
        for _ in range((number & -number).bit_length() - 1):
            merge_last_two()
    while len(waiting) > 1:
        merge_last_two()
    return waiting[0]
