"""Summaries of many values, and their merging. Under the GIL, NumPy's would stall other threads.

A summary has a column for each quantity: of doubles in `moments`, and of integers in `counts`.
Sums are taken about an origin near the values, so that a large offset costs no digits.
"""

import math

from fastpurity_kernels.compiler.options import inlined, lean_kernel
from fastpurity_kernels.simd.lane_types import Array

ORIGIN, SUM, SQUARES, LEAST, MOST, MOMENT_ROWS = range(6)
COUNT, ARGMIN, ARGMAX, FIRST_BIN = range(4)


@inlined
def _beats(value: float, best: float) -> bool:
    """Whether `value` is the new least. The first NaN beats everything, as in NumPy."""
    return not value >= best and not math.isnan(best)


@inlined
def _count_in_bins(values: Array, column: int, edges: Array, counts: Array) -> None:
    """By `numpy.histogram`'s rule: only the last bin includes its right edge."""
    for i in range(len(values)):
        value, low, size = values[i, column], 0, len(edges) - 1
        if edges[0] <= value <= edges[size]:
            while size > 1:
                half = size >> 1
                low, size = low + half * (edges[low + half] <= value), size - half
            counts[FIRST_BIN + low, column] += 1


@lean_kernel
def summarise(
    values: Array, first: int, about_zero: bool, edges: Array, moments: Array, counts: Array
) -> None:
    """`values` has a row for each sample from index `first` on. `counts` starts as zeros."""
    for column in range(values.shape[1]):
        least = most = values[0, column]
        origin = 0.0 if about_zero or not math.isfinite(least) else least
        total, squares, argmin, argmax = 0.0, 0.0, 0, 0
        for i in range(len(values)):
            value = values[i, column]
            total += value - origin
            if not least <= value <= most:
                if _beats(value, least):
                    least, argmin = value, i
                if _beats(-value, -most):
                    most, argmax = value, i
        mean = total / len(values)
        for i in range(len(values)):
            deviation = values[i, column] - origin - mean
            squares += deviation * deviation
        moments[ORIGIN, column], moments[SUM, column] = origin, total
        moments[SQUARES, column] = squares
        moments[LEAST, column], moments[MOST, column] = least, most
        counts[COUNT, column] = len(values)
        counts[ARGMIN, column], counts[ARGMAX, column] = first + argmin, first + argmax
        if len(edges):
            _count_in_bins(values, column, edges, counts)


@lean_kernel
def merge(moments: Array, counts: Array, later_moments: Array, later_counts: Array) -> None:
    """Add a summary of later samples to one of earlier ones, by Chan, Golub and LeVeque's rule."""
    for column in range(moments.shape[1]):
        own, later = moments[:, column], later_moments[:, column]
        size, more = float(counts[COUNT, column]), float(later_counts[COUNT, column])
        offset = later[ORIGIN] - own[ORIGIN]
        change = offset + (later[SUM] / more - own[SUM] / size)
        own[SQUARES] += later[SQUARES] + change * change * (size * more / (size + more))
        own[SUM] += later[SUM] + offset * more
        if _beats(later[LEAST], own[LEAST]):
            own[LEAST], counts[ARGMIN, column] = later[LEAST], later_counts[ARGMIN, column]
        if _beats(-later[MOST], -own[MOST]):
            own[MOST], counts[ARGMAX, column] = later[MOST], later_counts[ARGMAX, column]
        counts[COUNT, column] += later_counts[COUNT, column]
        for row in range(FIRST_BIN, len(counts)):
            counts[row, column] += later_counts[row, column]
