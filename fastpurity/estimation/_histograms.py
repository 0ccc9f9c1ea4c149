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
Range: TypeAlias = tuple[float, float] | Mapping[Any, tuple[float, float]] | None

_MAX_BINS = 2**20


def _equal_bins(bins: Any, span: Any) -> Floats:
    count = arguments.integer("a number of bins", bins, 1, _MAX_BINS)
    if span is None:
        raise ValueError(
            f"bins must be the edges of the bins, or come with a range, as in bins={count}, "
            "range=(0, 1); the values are not kept, so their range is not known in advance"
        )
    ends = arguments.real_array("range", span)
    if ends.shape != (2,) or not 0 < float(ends[1]) - float(ends[0]) < np.inf:
        raise ValueError(
            "range must be two finite numbers (low, high) with low < high, not "
            + arguments.shown(span)
        )
    return np.linspace(ends[0], ends[1], count + 1)


def _is_number(bins: Any) -> bool:
    return bins is not None and arguments.real_array("bins", bins).ndim == 0


def _edges(bins: Any, span: Any) -> Floats:
    if bins is None:
        return NO_EDGES
    edges = _equal_bins(bins, span) if _is_number(bins) else arguments.real_array("bins", bins)
    if edges.ndim != 1 or not 2 <= len(edges) <= _MAX_BINS + 1:
        raise ValueError(
            f"bins must be the edges of 1 to {_MAX_BINS} bins, such as numpy.linspace(0, 1, 51), "
            f"not {arguments.shown(bins)}"
        )
    if not (edges[:-1] <= edges[1:]).all():
        raise ValueError(f"bins must increase, and contain no NaN, not {arguments.shown(bins)}")
    return frozen(edges.copy())


def _for_each(argument: str, value: Any, names: Sequence[Any]) -> dict[Any, Any]:
    """The value for each function, from one value for all of them or a dict for some."""
    if not isinstance(value, Mapping):
        return dict.fromkeys(names, value)
    if unknown := [name for name in value if name not in names]:
        raise ValueError(f"{argument} must name functions among {list(names)}, not {unknown[0]!r}")
    return {name: value.get(name) for name in names}


def edges_for(bins: Bins, spans: Range, names: Sequence[Any]) -> list[Floats]:
    """The edges for each function, which are empty if it has no histogram."""
    if bins is None and spans is None:
        return [NO_EDGES] * len(names)
    bins_of, span_of = _for_each("bins", bins, names), _for_each("range", spans, names)
    counted = {name for name in names if _is_number(bins_of[name])}
    are_named = isinstance(spans, Mapping)
    ranged = {name for name in names if span_of[name] is not None}
    # Each range in a dict needs bins for its function. A shared range needs bins for at least one.
    has_unused_range = bool(ranged - counted) if are_named else bool(ranged and not counted)
    if has_unused_range:
        raise ValueError("range must come with a number of bins, as in bins=50, range=(0, 1)")
    if are_named and ranged and not isinstance(bins, Mapping):
        bins_of = dict.fromkeys(ranged, bins)  # A function without a range gets no histogram.
    return [_edges(bins_of.get(name), span_of[name]) for name in names]


def allowing_for_rounding(edges: Floats, dtype: np.dtype[Any]) -> Floats:
    """The edges, moved so that a value within rounding error of one counts as equal to it.

    A bin includes its lower edge, and the last bin its upper edge too. So each edge moves down by
    the rounding error of states of `dtype`, except the last, which moves up.
    """
    if not len(edges):
        return NO_EDGES
    with np.errstate(invalid="ignore"):
        widths = np.diff(edges)
    # The function's scale is not known. The edges suggest one, and so do the bins beside an edge.
    room = np.pad(np.fmin(widths[:-1], widths[1:]), 1, constant_values=np.inf)
    scales = np.fmin(100 * room, min(float(np.abs(edges).max()), 1.0))
    errors = max(1e-13, 4 * float(np.finfo(dtype).eps)) * np.maximum(np.abs(edges), scales)
    errors[~(10 * errors < room)] = 0  # Such narrow bins are meant to resolve the rounding error.
    errors[-1] *= -1
    return frozen(edges - errors)
