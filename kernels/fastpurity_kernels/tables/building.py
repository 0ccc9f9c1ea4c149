"""The inner loops of building a table.

SciPy's interpolator takes one panel a call, and NumPy's logarithms are scalar without AVX-512.
"""

import math

from fastpurity_kernels.compiler.options import kernel, lean_kernel
from fastpurity_kernels.simd.elementary import log, log1p
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array
from fastpurity_kernels.simd.lanes import fma, lane, splat
from fastpurity_kernels.simd.memory import empty, gather, rows_from, scalars
from fastpurity_kernels.tables.piecewise import TERMS


@lean_kernel
def log_of_powers(k: int, excess: Array) -> None:
    """In place: the log of the two powers in level k's integrand, at m = 1/k + excess."""
    shift = 1.0 / (k * (k + 1))
    for first in range(0, len(excess), WIDTH):
        i = rows_from(first, len(excess))
        x = gather(excess, i, 0)
        result = fma(log1p(shift / x), -0.5 * (k - 3), -1.5 * log(x + shift))
        for index in range(WIDTH):
            excess[i[index]] = lane(result, index)


@lean_kernel
def add_masses(shares: Array, scales: Array, logs: Array) -> None:
    """In place: log(1 + share * scale) + log, with one scale and one log for each row."""
    for first in range(0, len(scales), WIDTH):
        i = rows_from(first, len(scales))
        scale, offset = gather(scales, i, 0), gather(logs, i, 0)
        for node in range(shares.shape[1]):
            result = log1p(gather(shares, i, node) * scale) + offset
            for index in range(WIDTH):
                shares[i[index], node] = lane(result, index)


@kernel
def transform(matrix: Array, rows: Array, out: Array) -> None:
    """`rows @ matrix.T` without BLAS, whose rounding can depend on its thread count."""
    size, terms = matrix.shape
    columns = empty(REAL, ((size + WIDTH - 1) // WIDTH, terms))
    numbers = scalars(columns)
    for i in range(len(columns) * WIDTH):
        for j in range(terms):
            numbers[i // WIDTH, j, i % WIDTH] = matrix[min(i, size - 1), j]
    for row in range(len(rows)):
        for block in range(len(columns)):
            total = splat(0.0)
            for j in range(terms):
                total = fma(columns[block, j], rows[row, j], total)
            for i in range(WIDTH):
                if block * WIDTH + i < size:
                    out[row, block * WIDTH + i] = lane(total, i)


@kernel
def interpolate(
    nodes: Array, weights: Array, values: Array, panels: Array, points: Array, out: Array
) -> None:
    """out[i] is the polynomial through `values[panels[i]]` at `nodes`, taken at `points[i]`."""
    for first in range(0, len(points), WIDTH):
        i = rows_from(first, len(points))
        at = panels[i[0]], panels[i[1]], panels[i[2]], panels[i[3]]
        rows = at + (panels[i[4]], panels[i[5]], panels[i[6]], panels[i[7]])  # noqa: RUF005
        # Rounding then scales with the change across the panel.
        x, base = gather(points, i, 0), gather(values, rows, 0)
        numerator, denominator = splat(0.0), splat(0.0)
        for j in range(len(nodes)):
            term = weights[j] / (x - nodes[j] + 1e-100)  # Finite at a node too.
            numerator += term * (gather(values, rows, j) - base)
            denominator += term
        result = base + numerator / denominator
        for index in range(WIDTH):
            out[i[index]] = lane(result, index)


@kernel
def fit_panels(maps: Array, values: Array, widths: Array, rows: Array, fitted: Array) -> None:
    """From each panel's `values` at its nodes: its polynomial, and that at the check points.

    `maps` are three square matrices: from values to a Chebyshev series, and from that series to
    the check points and to powers. The decaying series keeps rounding out of the high powers.
    """
    columns, results = empty(REAL, (3, TERMS)), empty(REAL, (2,))
    numbers, found = scalars(columns), scalars(results)
    for entry in range(maps.size):
        which, i, j = entry // (TERMS * TERMS), entry // TERMS % TERMS, entry % TERMS
        numbers[which, j, i] = maps[which, i, j]
    for panel in range(len(values)):
        base, series, at_checks, powers = values[panel, 0], splat(0.0), splat(0.0), splat(0.0)
        for j in range(TERMS):
            series = fma(columns[0, j], values[panel, j] - base, series)
        for j in range(TERMS):
            at_checks = fma(columns[1, j], lane(series, j), at_checks)
            powers = fma(columns[2, j], lane(series, j), powers)
        results[0], results[1], scale = at_checks + base, powers, 1.0
        rows[panel, 0] = base
        for j in range(1, TERMS):
            scale *= widths[panel]
            fitted[panel, j - 1], rows[panel, j] = found[0, j - 1], found[1, j] / scale


@kernel
def locate(
    k: int, corner: float, regions: Array, odds: Array, panels: Array, points: Array
) -> None:
    """The panel of level k's grid that holds each of the `odds`, and the point within it.

    Row j of `regions` has the first panel of region j, their number, and their width. Within
    `corner` of purity 1 the panel is -1, and the point is the gap as a share of `corner`.
    """
    for i in range(len(odds)):
        gap = (1.0 - 1.0 / k) / (1.0 + odds[i])
        panels[i], points[i] = -1, gap / corner
        if gap >= corner:
            excess = gap * odds[i]
            j = max(2, min(math.ceil(1.0 / (excess + 1.0 / k)), k))
            place = math.sqrt(max(excess - (k - j) / (j * k), 0.0)) / regions[j, 2]
            panel = min(int(place), int(regions[j, 1]) - 1)
            panels[i], points[i] = int(regions[j, 0] - regions[k, 0]) + panel, place - panel
