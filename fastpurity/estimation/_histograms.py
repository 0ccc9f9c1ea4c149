"""The bins of an estimate's histograms."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fastpurity._checks import arguments
from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import Floats
from fastpurity.estimation._summaries import NO_EDGES

Bins: TypeAlias = ArrayLike | Mapping[Any, ArrayLike] | None

_MAX_BINS = 2**20


def _edges(bins: Any) -> Floats:
    if bins is None:
        return NO_EDGES
    edges = arguments.real_array("bins", bins)
    if edges.ndim != 1 or not 2 <= len(edges) <= _MAX_BINS + 1:
        raise ValueError(
            f"bins must be the edges of 1 to {_MAX_BINS} bins, such as numpy.linspace(0, 1, 51), "
            f"not {arguments.shown(bins)}"
        )
    if not (edges[:-1] <= edges[1:]).all():
        raise ValueError(f"bins must increase, and hold no NaN, not {arguments.shown(bins)}")
    return frozen(edges.copy())


def edges_for(bins: Bins, names: Sequence[Any]) -> list[Floats]:
    """The edges for each function, which are empty if it has no histogram."""
    if not isinstance(bins, Mapping):
        return [_edges(bins)] * len(names)
    if unknown := [name for name in bins if name not in names]:
        raise ValueError(f"bins must name functions among {list(names)}, not {unknown[0]!r}")
    return [_edges(bins.get(name)) for name in names]


def widened(edges: Floats, dtype: np.dtype[Any]) -> Floats:
    """The edges, with the outer two moved outward by the rounding error of states of `dtype`."""
    if not len(edges):
        return NO_EDGES
    scale = min(float(np.abs(edges).max()), 1.0)
    rounding, wider = max(1e-13, 4 * float(np.finfo(dtype).eps)), edges.copy()
    for end, outwards in ((0, -rounding), (-1, rounding)):
        if np.isfinite(edges[end]):
            wider[end] += outwards * max(abs(edges[end]), scale)
    return frozen(wider)
