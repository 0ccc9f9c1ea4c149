"""Mergeable summaries of a function's values: moments, extremes and a histogram."""

from typing import NamedTuple, TypeAlias

import numpy as np

from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import AnyArray, Floats
from fastpurity._functions.calling import require_same_shape
from fastpurity_kernels.measures import summaries as kernels


class Summary(NamedTuple):
    """The kernels' `measures/summaries.py` defines the rows of `moments` and `counts`."""

    moments: Floats
    counts: AnyArray
    shape: tuple[int, ...]  # The shape of the function's value for one state.
    is_boolean: bool

    @property
    def size(self) -> int:
        return int(self.counts[kernels.COUNT].max(initial=0))

    @property
    def mean(self) -> Floats:
        origin, unit, total = self.moments[: kernels.SUM + 1]
        return np.reshape((origin / unit + total / self.size) * unit, self.shape)


#: A function's summary is None if no state met the conditions.
Summaries: TypeAlias = list[Summary | None]
NO_EDGES = frozen(np.empty(0))
_EXTREMES = slice(kernels.ARGMIN, kernels.ARGMAX + 1)


def summarise(values: AnyArray, indices: range | AnyArray, edges: Floats = NO_EDGES) -> Summary:
    """Summarise `values`, which has a number or an array for the sample at each of `indices`."""
    rows = np.ascontiguousarray(values, np.float64).reshape(len(values), -1)
    is_boolean, width = values.dtype.kind == "b", rows.shape[1]
    moments = np.empty((kernels.MOMENT_ROWS, width))
    counts = np.zeros((kernels.FIRST_BIN + max(len(edges) - 1, 0), width), np.int64)
    first = indices.start if isinstance(indices, range) else 0
    kernels.summarise(frozen(rows), first, is_boolean, edges, moments, counts)
    if not isinstance(indices, range):
        counts[_EXTREMES] = indices[counts[_EXTREMES]]
    return Summary(moments, counts, values.shape[1:], is_boolean)


def _merged(earlier: Summary, later: Summary) -> Summary:
    require_same_shape(earlier.shape, later.shape)
    # Copies, because a cluster's worker may still hold the originals.
    moments, counts = earlier.moments.copy(), earlier.counts.copy()
    kernels.merge(moments, counts, frozen(later.moments), frozen(later.counts))
    return Summary(moments, counts, earlier.shape, earlier.is_boolean and later.is_boolean)


def merged(earlier: Summaries, later: Summaries) -> Summaries:
    return [_merged(a, b) if a and b else a or b for a, b in zip(earlier, later, strict=True)]
