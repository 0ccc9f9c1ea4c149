"""Fit, pack and read the piecewise polynomials of the kernels.

They are written by hand because a kernel must find a panel in constant time.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from fastpurity._checks.arrays import frozen
from fastpurity._checks.types import Floats
from fastpurity_kernels.tables import building, packing, piecewise
from fastpurity_kernels.tables.piecewise import CELL_SHIFT, TERMS, Tables

#: Takes keys and fitted values, a row for each panel; returns errors as multiples of the tolerance.
Misfit = Callable[[Floats, Floats], Floats]

# Chebyshev-Lobatto points: the even ones are interpolated, the odd ones measure the error.
_POINTS = (1 - np.cos(np.linspace(0, np.pi, 2 * TERMS - 1))) / 2
_NODES, _CHECKS = _POINTS[::2].copy(), _POINTS[1::2].copy()
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, TERMS - 1))
_AT_CHECKS = chebyshev.chebvander(2 * np.append(_CHECKS, 0) - 1, TERMS - 1)  # Padded to a square.
_TO_POWERS = np.column_stack(
    [
        np.pad(
            chebyshev.Chebyshev.basis(n, [0, 1]).convert(kind=np.polynomial.Polynomial).coef,
            (0, TERMS - 1 - n),
        )
        for n in range(TERMS)
    ]
)
_MAPS = np.array([_TO_CHEBYSHEV, _AT_CHECKS, _TO_POWERS], order="C")
_NARROWEST = 2.0**-48  # relative to the key
_MOST_PANELS = 100_000


def fit(function: Callable[[Floats], Floats], misfit: Misfit, *breaks: float) -> Tables:
    """Tabulate `function` across `breaks`, halving panels until `misfit` is at most 1."""
    low, high = min(breaks), max(breaks)
    octaves = np.ldexp(1.0, np.arange(np.frexp(low)[1], np.frexp(high)[1]))
    edges = np.unique(np.append(octaves, breaks))
    left, right = edges[:-1], edges[1:]
    kept_edges, kept_rows = [], []
    while len(left):
        if len(left) > _MOST_PANELS:
            raise RuntimeError("a table did not reach its tolerance")
        width = right - left
        nodes, checks = (left[:, None] + width[:, None] * part for part in (_NODES, _CHECKS))
        rows, fitted = np.empty(nodes.shape), np.empty(checks.shape)
        building.fit_panels(_MAPS, np.ascontiguousarray(function(nodes)), width, rows, fitted)
        good = (misfit(checks, fitted) <= 1).all(axis=1) | (width <= _NARROWEST * left)
        kept_edges.append(left[good])
        kept_rows.append(rows.compress(good, axis=0))
        left, right = left[~good], right[~good]
        middle = (left + right) / 2
        left, right = np.concatenate([left, middle]), np.concatenate([middle, right])
    edges = np.concatenate(kept_edges)
    order = np.argsort(edges)
    return _indexed(edges[order], np.concatenate(kept_rows).take(order, axis=0), high)


def _indexed(edges: Floats, rows: Floats, high: float) -> Tables:
    domain = np.array([[edges[0], high]])
    first_cell, last_cell = domain[0].view(np.int64) >> CELL_SHIFT
    # A cell starts in the last panel whose edge is not beyond the cell's own.
    first_cell_of_panel = -(-edges.view(np.int64)[1:] >> CELL_SHIFT) - first_cell
    cells = last_cell - first_cell + 1
    parts = (
        np.vstack([rows, np.zeros(TERMS)]),
        np.append(edges, np.inf),
        np.bincount(first_cell_of_panel, minlength=cells)[:cells].cumsum(dtype=np.uint32),
        domain,
        np.array([-first_cell], np.int64),
    )
    return Tables(*map(frozen, parts))


def pack(tables: list[Tables]) -> Floats:
    """Store tables of one function each end to end. Empties the list, to spare memory."""
    panels, cells = (sum(len(table[part]) for table in tables) for part in (1, 2))
    packed = packing.allocate(panels, len(tables), cells)
    joined = packing.unpack(packed)
    while tables:
        table = tables.pop()
        panels -= len(table.edges)
        cells -= len(table.guide)
        joined.coefficients[panels : panels + len(table.edges)] = table.coefficients
        joined.edges[panels : panels + len(table.edges)] = table.edges
        joined.guide[cells : cells + len(table.guide)] = table.guide + panels
        joined.domains[len(tables)] = table.domains[0]
        joined.origins[len(tables)] = table.origins[0] + cells
    return frozen(packed)


def evaluate(tables: Tables, keys: Floats, function: int = 0) -> Floats:
    out = np.empty(keys.size)
    piecewise.evaluate(tables, function, keys.flatten(), out)
    return out.reshape(keys.shape)


def invert(table: Tables, values: Floats) -> Floats:
    out = np.empty(values.size)
    piecewise.invert(table, values.flatten(), out)
    return out.reshape(values.shape)
