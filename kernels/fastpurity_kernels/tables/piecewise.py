"""Piecewise polynomials of a positive key, found in constant time from the key's leading bits."""

from typing import NamedTuple

from numba import uint64

from fastpurity_kernels.compiler.options import inlined, kernel, step
from fastpurity_kernels.simd.lane_types import Array, LaneArray
from fastpurity_kernels.simd.lanes import maximum, minimum, polynomial, to_bits
from fastpurity_kernels.simd.memory import gather, gather_rows, scalars

TERMS = 8  # One panel fills one cache line.
CELL_SHIFT = 52 - 5  # The guide has 32 cells to an octave.
_NEWTON_STEPS = 64


class Tables(NamedTuple):
    """Functions stored end to end. Keys outside a function's domain are moved to its ends."""

    coefficients: Array  # (panels, TERMS), in powers of key - edge
    edges: Array  # left edge of each panel; an infinite one closes each function
    guide: Array  # the first panel that meets each cell
    domains: Array  # (functions, 2): lowest and highest key
    origins: Array  # for each function, the guide index of the cell that holds key 0


@inlined
def _find_panel(tables: Tables, origin: int, key: float) -> int:
    # Unsigned indices spare the test for a negative one.
    panel: int = uint64(tables.guide[uint64(origin + (to_bits(key) >> CELL_SHIFT))])
    while key >= tables.edges[panel + uint64(1)]:  # Rare: few panels are narrower than a cell.
        panel += uint64(1)
    return panel


@step
def evaluate_in_place(tables: Tables, function: int, keys: LaneArray) -> None:
    """Replace a row of keys by the values of one function."""
    low, high = tables.domains[function, 0], tables.domains[function, 1]
    origin = tables.origins[function]
    for block in range(len(keys)):
        keys[block] = minimum(maximum(keys[block], low), high)
    key = scalars(keys)
    for block in range(len(keys)):
        panels = (
            _find_panel(tables, origin, key[block, 0]),
            _find_panel(tables, origin, key[block, 1]),
            _find_panel(tables, origin, key[block, 2]),
            _find_panel(tables, origin, key[block, 3]),
            _find_panel(tables, origin, key[block, 4]),
            _find_panel(tables, origin, key[block, 5]),
            _find_panel(tables, origin, key[block, 6]),
            _find_panel(tables, origin, key[block, 7]),
        )
        offsets = keys[block] - gather(tables.edges, panels, 0)
        keys[block] = polynomial(offsets, gather_rows(tables.coefficients, panels))


@inlined
def _value_and_slope(tables: Tables, panel: int, offset: float) -> tuple[float, float]:
    value, slope = 0.0, 0.0
    for term in range(TERMS - 1, -1, -1):
        slope = slope * offset + value
        value = value * offset + tables.coefficients[panel, term]
    return value, slope


@inlined
def value_at(tables: Tables, function: int, key: float) -> float:
    low, high = tables.domains[function, 0], tables.domains[function, 1]
    key = min(key, high) if key > low else low
    panel = _find_panel(tables, tables.origins[function], key)
    return _value_and_slope(tables, panel, key - tables.edges[panel])[0]


@inlined
def panel_with(table: Tables, value: float, guess: int) -> int:
    """In a table of one increasing function. Neighbouring values often share their panel."""
    panel, end = 0, len(table.edges) - 1
    if table.coefficients[guess, 0] <= value < table.coefficients[guess + 1, 0]:
        return guess
    while end - panel > 1:
        middle = (panel + end) // 2
        below = table.coefficients[middle, 0] <= value
        panel, end = (middle, end) if below else (panel, middle)
    return panel


@inlined
def key_at(table: Tables, value: float, panel: int) -> float:
    """Invert that function within its panel, by Newton's method from the chord."""
    edge: float = table.edges[panel]
    low, high = 0.0, min(table.edges[panel + 1], table.domains[0, 1]) - edge
    width, left = high, table.coefficients[panel, 0]
    share = (value - left) / (table.coefficients[panel + 1, 0] - left)
    offset: float = (share if 0.0 <= share <= 1.0 else 0.5) * high
    for _ in range(_NEWTON_STEPS):
        reached, slope = _value_and_slope(table, panel, offset)
        low, high = (offset, high) if reached < value else (low, offset)
        step = (value - reached) / slope
        if abs(step) <= 1e-16 * edge:
            break
        inside = low < offset + step < high
        offset = offset + step if inside else 0.5 * (low + high)
        if inside and abs(step) <= 1e-9 * width:  # The next step would be its square.
            break
    return edge + offset


@kernel
def evaluate(tables: Tables, function: int, keys: Array, out: Array) -> None:
    for i in range(len(keys)):
        out[i] = value_at(tables, function, keys[i])


@kernel
def invert(table: Tables, values: Array, out: Array) -> None:
    panel = 0
    for i in range(len(values)):
        panel = panel_with(table, values[i], panel)
        out[i] = key_at(table, values[i], panel)
