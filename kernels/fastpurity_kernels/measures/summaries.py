"""Summary statistics of many values. NumPy's would hold the GIL, and stall other threads.

A summary is two arrays with a column for each quantity: `moments` of doubles, and `counts` of
integers. Sums are taken about an origin near the values, so that a large offset costs no digits,
and in a unit that suits the values, so that their squares neither overflow nor underflow.
"""

import math

from fastpurity_kernels.compiler.options import inlined, lean_kernel
from fastpurity_kernels.simd.lane_types import Array

# The rows of `moments`. SUM is Σ (x - origin) / unit, and SQUARES is Σ (x - mean)² / unit².
# BETWEEN is the part of SQUARES that comes from the differences between the batches' means.
ORIGIN, UNIT, SUM, SQUARES, BETWEEN, MIN, MAX, MOMENT_ROWS = range(8)
# The rows of `counts`. The histogram takes the rows from FIRST_BIN on.
COUNT, BATCHES, ARGMIN, ARGMAX, FIRST_BIN = range(5)


@inlined
def _beats(value: float, best: float) -> bool:
    """Whether `value` is a new minimum. The first NaN beats everything, as in NumPy."""
    return not value >= best and not math.isnan(best)


@inlined
def _unit(largest: float) -> float:
    """The unit for values of up to that magnitude. A power of two changes no digit."""
    return 2.0**-600 if largest < 2.0**-300 else 2.0**600 if largest > 2.0**300 else 1.0


@inlined
def _count_in_bins(values: Array, column: int, edges: Array, counts: Array) -> None:
    """Add a column to its histogram. As in NumPy, only the last bin includes its right edge."""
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
    """Fill `moments` and `counts` with the summary of `values`. `counts` must start as zeros.

    `values` has a row for each sample from index `first` on. The origin is a column's first value,
    or 0 if that is not finite or `about_zero` is set.
    """
    for column in range(values.shape[1]):
        lowest = highest = values[0, column]
        origin = 0.0 if about_zero or not math.isfinite(lowest) else lowest
        total, squares, argmin, argmax = 0.0, 0.0, 0, 0
        for i in range(len(values)):
            value = values[i, column]
            total += value - origin
            if not lowest <= value <= highest:
                if _beats(value, lowest):
                    lowest, argmin = value, i
                if _beats(-value, -highest):
                    highest, argmax = value, i
        unit = _unit(max(-lowest, highest))
        scale = 1 / unit
        if unit != 1:  # The sum may have overflowed.
            total = 0.0
            for i in range(len(values)):
                total += values[i, column] * scale - origin * scale
        mean = total / len(values)
        for i in range(len(values)):
            deviation = values[i, column] * scale - origin * scale - mean
            squares += deviation * deviation
        moments[ORIGIN, column], moments[SUM, column] = origin, total
        moments[UNIT, column], moments[SQUARES, column] = unit, squares
        moments[MIN, column], moments[MAX, column] = lowest, highest
        moments[BETWEEN, column] = 0.0
        counts[COUNT, column], counts[BATCHES, column] = len(values), 1
        counts[ARGMIN, column], counts[ARGMAX, column] = first + argmin, first + argmax
        if len(edges):
            _count_in_bins(values, column, edges, counts)


@lean_kernel
def merge(moments: Array, counts: Array, later_moments: Array, later_counts: Array) -> None:
    """Add a summary of later samples to one of earlier ones, by Chan, Golub and LeVeque's rule."""
    for column in range(moments.shape[1]):
        own, later = moments[:, column], later_moments[:, column]
        size, more = float(counts[COUNT, column]), float(later_counts[COUNT, column])
        unit = max(own[UNIT], later[UNIT])
        ratio, later_ratio = own[UNIT] / unit, later[UNIT] / unit
        total, later_total = own[SUM] * ratio, later[SUM] * later_ratio
        offset = later[ORIGIN] / unit - own[ORIGIN] / unit
        # For counts m and n, and δ the difference of the means, SQUARES gains δ² m n / (m + n).
        change = offset + (later_total / more - total / size)
        gain = change * change * (size * more / (size + more))
        for row in SQUARES, BETWEEN:  # Each ratio is applied twice, since its square may underflow.
            own[row] = own[row] * ratio * ratio + (later[row] * later_ratio * later_ratio + gain)
        own[UNIT], own[SUM] = unit, total + (later_total + offset * more)
        if _beats(later[MIN], own[MIN]):
            own[MIN], counts[ARGMIN, column] = later[MIN], later_counts[ARGMIN, column]
        if _beats(-later[MAX], -own[MAX]):
            own[MAX], counts[ARGMAX, column] = later[MAX], later_counts[ARGMAX, column]
        counts[COUNT, column] += later_counts[COUNT, column]
        counts[BATCHES, column] += later_counts[BATCHES, column]
        for row in range(FIRST_BIN, len(counts)):
            counts[row, column] += later_counts[row, column]
