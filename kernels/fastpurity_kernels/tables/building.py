"""The inner loops that integrate the level functions A_k and fit tables to functions.

A_k is equation (1) of docs/method.md. A panel is an interval on which one polynomial stands for
a function. These loops are kernels because SciPy's interpolator takes one panel a call, and
NumPy's logarithms are not vectorised without AVX-512.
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
    """Replace each excess m - 1/k by the log of the two powers in equation (1) of docs/method.md.

    Those are (m - 1/k)^((k-3)/2) (m - 1/(k+1))^(-k/2).
    """
    # With x = m - 1/k and the shift h = 1/k - 1/(k+1), the log is
    # -(k-3)/2 log(1 + h/x) - 3/2 log(x + h), in which no large terms cancel.
    shift = 1.0 / (k * (k + 1))
    for first in range(0, len(excess), WIDTH):
        i = rows_from(first, len(excess))
        x = gather(excess, i, 0)
        result = fma(log1p(shift / x), -0.5 * (k - 3), -1.5 * log(x + shift))
        for index in range(WIDTH):
            excess[i[index]] = lane(result, index)


@lean_kernel
def log_level_at_nodes(integrals: Array, scales: Array, logs: Array) -> None:
    """Replace `integrals[p, j]` by log(1 + integrals[p, j] * scales[p]) + logs[p].

    This gives log A_k at node j of panel p. With b the right end of the panel, the product is the
    integral from the node to b divided by A_k(b), and `logs[p]` is log A_k(b). Both logarithms are
    relative to A_k(1/k).
    """
    for first in range(0, len(scales), WIDTH):
        i = rows_from(first, len(scales))
        scale, offset = gather(scales, i, 0), gather(logs, i, 0)
        for node in range(integrals.shape[1]):
            result = log1p(gather(integrals, i, node) * scale) + offset
            for index in range(WIDTH):
                integrals[i[index], node] = lane(result, index)


@kernel
def transform(matrix: Array, rows: Array, out: Array) -> None:
    """Write `rows @ matrix.T` to `out`, without BLAS, whose rounding can depend on its threads."""
    size, terms = matrix.shape
    # Lane i of columns[group, j] is matrix[8 * group + i, j].
    columns = empty(REAL, ((size + WIDTH - 1) // WIDTH, terms))
    numbers = scalars(columns)
    for i in range(len(columns) * WIDTH):
        for j in range(terms):
            numbers[i // WIDTH, j, i % WIDTH] = matrix[min(i, size - 1), j]
    for row in range(len(rows)):
        for group in range(len(columns)):
            total = splat(0.0)
            for j in range(terms):
                total = fma(columns[group, j], rows[row, j], total)
            for i in range(WIDTH):
                if group * WIDTH + i < size:
                    out[row, group * WIDTH + i] = lane(total, i)


@kernel
def interpolate(
    nodes: Array, weights: Array, values: Array, panels: Array, points: Array, out: Array
) -> None:
    """Set `out[i]` to the value at `points[i]` of the polynomial of panel `panels[i]`.

    The polynomial of panel p takes the `values[p]` at the `nodes`, whose barycentric weights are
    `weights`.
    """
    for first in range(0, len(points), WIDTH):
        i = rows_from(first, len(points))
        at = panels[i[0]], panels[i[1]], panels[i[2]], panels[i[3]]
        rows = at + (panels[i[4]], panels[i[5]], panels[i[6]], panels[i[7]])  # noqa: RUF005
        # The barycentric formula, with values f_j and t_j = weights[j] / (x - nodes[j]):
        #     f(x) = f₀ + Σ t_j (f_j - f₀) / Σ t_j
        # Subtracting f₀ makes the rounding error scale with the change across the panel.
        x, base = gather(points, i, 0), gather(values, rows, 0)
        numerator, denominator = splat(0.0), splat(0.0)
        for j in range(len(nodes)):
            term = weights[j] / (x - nodes[j] + 1e-100)  # 1e-100 keeps this finite at a node.
            numerator += term * (gather(values, rows, j) - base)
            denominator += term
        result = base + numerator / denominator
        for index in range(WIDTH):
            out[i[index]] = lane(result, index)


@kernel
def fit_panels(maps: Array, values: Array, widths: Array, rows: Array, fitted: Array) -> None:
    """Fit a polynomial through each panel's `values` at its nodes, the first being its left edge.

    `rows` receives the coefficients, in powers of x - edge, and `fitted` receives the polynomial's
    values at the check points, where the caller measures the error.

    `maps` holds three square matrices: from values to a Chebyshev series, from that series to the
    values at the check points, and from that series to powers of (x - edge) / width. Going through
    the series, whose terms decay, keeps rounding error out of the high powers.
    """
    columns, results = empty(REAL, (3, TERMS)), empty(REAL, (2,))
    numbers, found = scalars(columns), scalars(results)
    for entry in range(maps.size):
        which, i, j = entry // (TERMS * TERMS), entry // TERMS % TERMS, entry % TERMS
        numbers[which, j, i] = maps[which, i, j]
    for panel in range(len(values)):
        # Here the lanes hold the eight terms of one panel. The fit is to the values less `base`.
        base, series, at_checks, powers = values[panel, 0], splat(0.0), splat(0.0), splat(0.0)
        for j in range(TERMS):
            series = fma(columns[0, j], values[panel, j] - base, series)
        for j in range(TERMS):
            at_checks = fma(columns[1, j], lane(series, j), at_checks)
            powers = fma(columns[2, j], lane(series, j), powers)
        results[0], results[1], scale = at_checks + base, powers, 1.0
        # The coefficient of (x - edge)^j is powers[j] / width^j.
        rows[panel, 0] = base
        for j in range(1, TERMS):
            scale *= widths[panel]
            fitted[panel, j - 1], rows[panel, j] = found[0, j - 1], found[1, j] / scale


@kernel
def locate(
    k: int, corner: float, regions: Array, odds: Array, panels: Array, points: Array
) -> None:
    """Find the panel of level k's grid that holds each of the `odds`, and the point within it.

    Region j holds the purities from 1/j to 1/(j-1), in panels of equal width in √(μ - 1/j). Row j
    of `regions` has its first panel, its number of panels, and their width. The `panels` are
    counted from purity 1/k, and the `points` run from 0 to 1 across a panel.

    Where the gap 1 - μ is below `corner`, the panel is -1 and the point is gap / corner.
    """
    for i in range(len(odds)):
        # The odds are excess / gap, and excess + gap = 1 - 1/k.
        gap = (1.0 - 1.0 / k) / (1.0 + odds[i])
        panels[i], points[i] = -1, gap / corner
        if gap >= corner:
            excess = gap * odds[i]
            # The region is j = ⌈1/μ⌉, and μ - 1/j = excess - (k - j) / (jk).
            j = max(2, min(math.ceil(1.0 / (excess + 1.0 / k)), k))
            position = math.sqrt(max(excess - (k - j) / (j * k), 0.0)) / regions[j, 2]
            panel = min(int(position), int(regions[j, 1]) - 1)
            panels[i], points[i] = int(regions[j, 0] - regions[k, 0]) + panel, position - panel
