"""Evaluate and invert piecewise polynomials of a positive argument x.

A panel is an interval of x with one polynomial. A cell is the set of doubles that have the same
exponent and the same five leading bits of the mantissa. The guide lists the first panel that
meets each cell, so the leading bits of x find its panel in constant time.
"""

from typing import NamedTuple

from numba import uint64

from fastpurity_kernels.compiler.options import inlined, kernel, step
from fastpurity_kernels.simd.lane_types import Array, LaneArray
from fastpurity_kernels.simd.lanes import maximum, minimum, polynomial, to_bits
from fastpurity_kernels.simd.memory import gather, gather_rows, scalars

TERMS = 8  # The coefficients of one panel fill one cache line.
CELL_SHIFT = 52 - 5  # The bits of x, shifted by this, number its cell: 32 cells to an octave.
_NEWTON_STEPS = 64


class Tables(NamedTuple):
    """One or more functions, stored end to end. An x outside a domain is clipped to it."""

    coefficients: Array  # (panels, TERMS), in powers of x - edge
    edges: Array  # left edge of each panel; an infinite one closes each function
    guide: Array  # the first panel that meets each cell
    domains: Array  # (functions, 2): minimum and maximum x
    origins: Array  # for each function, the guide index of the cell that would hold x = 0


@inlined
def _find_panel(tables: Tables, origin: int, x: float) -> int:
    # With unsigned indices, Numba leaves out its test for a negative index.
    panel: int = uint64(tables.guide[uint64(origin + (to_bits(x) >> CELL_SHIFT))])
    while x >= tables.edges[panel + uint64(1)]:  # Rare: few panels are narrower than a cell.
        panel += uint64(1)
    return panel


@step
def evaluate_in_place(tables: Tables, function: int, xs: LaneArray) -> None:
    """Replace each x in the row of lanes `xs` by the value of function number `function`."""
    low, high = tables.domains[function, 0], tables.domains[function, 1]
    origin = tables.origins[function]
    for block in range(len(xs)):
        xs[block] = minimum(maximum(xs[block], low), high)
    numbers = scalars(xs)
    for block in range(len(xs)):
        panels = (
            _find_panel(tables, origin, numbers[block, 0]),
            _find_panel(tables, origin, numbers[block, 1]),
            _find_panel(tables, origin, numbers[block, 2]),
            _find_panel(tables, origin, numbers[block, 3]),
            _find_panel(tables, origin, numbers[block, 4]),
            _find_panel(tables, origin, numbers[block, 5]),
            _find_panel(tables, origin, numbers[block, 6]),
            _find_panel(tables, origin, numbers[block, 7]),
        )
        offsets = xs[block] - gather(tables.edges, panels, 0)
        xs[block] = polynomial(offsets, gather_rows(tables.coefficients, panels))


@inlined
def _value_and_slope(tables: Tables, panel: int, offset: float) -> tuple[float, float]:
    """A panel's polynomial and its derivative at x = edge + offset, by Horner's rule."""
    value, slope = 0.0, 0.0
    for term in range(TERMS - 1, -1, -1):
        slope = slope * offset + value
        value = value * offset + tables.coefficients[panel, term]
    return value, slope


@inlined
def value_at(tables: Tables, function: int, x: float) -> float:
    """The value of function number `function` at a scalar x."""
    low, high = tables.domains[function, 0], tables.domains[function, 1]
    x = min(x, high) if x > low else low
    panel = _find_panel(tables, tables.origins[function], x)
    return _value_and_slope(tables, panel, x - tables.edges[panel])[0]


@inlined
def panel_with(table: Tables, value: float, guess: int) -> int:
    """The panel in which a table of one increasing function reaches `value`, found by bisection.

    The panel `guess` is tried first, because successive values often lie in the same panel.
    """
    # A panel's constant term is the function's value at its left edge.
    panel, end = 0, len(table.edges) - 1
    if table.coefficients[guess, 0] <= value < table.coefficients[guess + 1, 0]:
        return guess
    while end - panel > 1:
        middle = (panel + end) // 2
        below = table.coefficients[middle, 0] <= value
        panel, end = (middle, end) if below else (panel, middle)
    return panel


@inlined
def inverse_at(table: Tables, value: float, panel: int) -> float:
    """The x in `panel` at which a table of one increasing function f takes `value`.

    Newton's method starts from a linear interpolation across the panel. A step that would leave
    the bracket (low, high) around the root is replaced by bisection.
    """
    edge: float = table.edges[panel]
    low, high = 0.0, min(table.edges[panel + 1], table.domains[0, 1]) - edge
    width, left = high, table.coefficients[panel, 0]
    fraction = (value - left) / (table.coefficients[panel + 1, 0] - left)
    offset: float = (fraction if 0.0 <= fraction <= 1.0 else 0.5) * high
    for _ in range(_NEWTON_STEPS):
        reached, slope = _value_and_slope(table, panel, offset)
        low, high = (offset, high) if reached < value else (low, offset)
        # Newton's step is (value - f(x)) / f'(x).
        change = (value - reached) / slope
        if abs(change) <= 1e-16 * edge:
            break
        inside = low < offset + change < high
        offset = offset + change if inside else 0.5 * (low + high)
        # Convergence is quadratic, so the next step would be about 1e-18 of the width.
        if inside and abs(change) <= 1e-9 * width:
            break
    return edge + offset


@kernel
def evaluate(tables: Tables, function: int, xs: Array, out: Array) -> None:
    for i in range(len(xs)):
        out[i] = value_at(tables, function, xs[i])


@kernel
def invert(table: Tables, values: Array, out: Array) -> None:
    panel = 0
    for i in range(len(values)):
        panel = panel_with(table, values[i], panel)
        out[i] = inverse_at(table, values[i], panel)
