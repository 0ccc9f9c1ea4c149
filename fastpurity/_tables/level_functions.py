"""The level functions A_k of the flat law, to near rounding.

    A_k(μ) = ∫_μ^1 A_{k-1}(max(m, 1/(k-1))) (m - 1/k)^((k-3)/2) (m - 1/(k+1))^(-k/2) dm

is the unnormalised CDF of angle k. It spans thousands of decades, so only its logarithm is
kept. All levels share one grid of Gauss nodes, so nothing is interpolated between levels.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from fastpurity._checks.types import AnyArray, Floats
from fastpurity._parallel.progress import is_watched, progress_bar
from fastpurity._tables import disk
from fastpurity_kernels.tables import building

#: From here on a build takes long enough to be shown, and to be spread over threads.
LEAST_SLOW_LEVEL = 255
_ORDER = 20
_roots, _weights = legendre.leggauss(_ORDER)
_NODES, _WEIGHTS = (_roots + 1) / 2, _weights / 2
_BARYCENTRIC = (-1.0) ** np.arange(_ORDER) * np.sqrt((1 - _roots**2) * _weights)
# Row i integrates the polynomial through the nodes from node i to the right end.
_TO_SERIES = (legendre.legvander(_roots, _ORDER - 1) * _WEIGHTS[:, None]).T
_TO_SERIES *= 2 * np.arange(_ORDER)[:, None] + 1
_TO_RIGHT_END = -legendre.legval(_roots, legendre.legint(_TO_SERIES, lbnd=1, scl=0.5)).T

# Within this gap of purity 1, the factor gap^(k-1) is taken out of A_k.
_CORNER = 0.25
# A composite rule for ∫ exp(-y) f(y) dy on (0, ∞); exp(-64) is far below rounding.
_BREAKS = np.array([0.0, 2, 8, 24, 64])
_DECAYS = (_BREAKS[:-1, None] + np.diff(_BREAKS)[:, None] * _NODES).ravel()
_LOG_DECAY_WEIGHTS = np.log(np.diff(_BREAKS)[:, None] * _WEIGHTS).ravel() - _DECAYS


def _transform(matrix: AnyArray, rows: Floats, spare_rows: int = 0) -> Floats:
    out = np.empty((len(rows) + spare_rows, len(matrix)))
    building.transform(np.ascontiguousarray(matrix), rows, out)
    return out


def _interpolate(values: Floats, panels: AnyArray, points: Floats) -> Floats:
    out = np.empty(points.size)
    building.interpolate(_NODES, _BARYCENTRIC, values, panels.ravel(), points.ravel(), out)
    return out.reshape(points.shape)


class _Grid:
    """Panels in rising purity. Region j starts at 1/j and is cut evenly in t = √(μ - 1/j)."""

    def __init__(self, top_level: int) -> None:
        j = np.arange(top_level + 1).clip(2)
        lengths = np.where(j == 2, 0.5 - _CORNER, 1 / (j * (j - 1.0)))
        # log A_k falls by about k / j across region j; keep it to a few units a panel. It is
        # steepest where region 2 meets the corner.
        self.counts = np.where(j <= 32, 3, 1) + top_level // np.where(j == 2, 2, 2 * j)
        self.steps = np.sqrt(lengths) / self.counts
        self.firsts = self.counts.sum() - np.cumsum(self.counts)  # Entries 0 and 1 are padding.
        self.by_region = np.column_stack([self.firsts, self.counts, self.steps])
        self.regions = np.repeat(j[:1:-1], self.counts[:1:-1])[:, None]
        place = np.arange(len(self.regions))[:, None] - self.firsts[self.regions]
        t = (place + _NODES) * self.steps[self.regions]
        self.above_region = t * t
        self.log_jacobian = np.log(2 * t * self.steps[self.regions])


@dataclass(frozen=True)
class Level:
    """log(A_k / A_k(1/k)) at the nodes."""

    k: int
    grid: _Grid
    rows: Floats  # The panels from purity 1/k on, and last the corner, less (k - 1) log(gap).

    def in_corner(self, gap: Floats, offset: float = 0.0) -> Floats:
        return _interpolate(self.rows[-1:] - offset, np.zeros(gap.shape, np.int64), gap / _CORNER)

    def drop(self, odds: Floats) -> Floats:
        """-log(A_k / A_k(1/k)) at the purity whose odds are (μ - 1/k) / (1 - μ)."""
        panels, points = np.empty(odds.size, np.int64), np.empty(odds.size)
        building.locate(self.k, _CORNER, self.grid.by_region, odds.flatten(), panels, points)
        near = panels < 0
        panels[near] = len(self.rows) - 1
        result = -_interpolate(self.rows, panels, points)
        result[near] -= (self.k - 1) * np.log(_CORNER * points[near])
        return result.reshape(odds.shape)


def _log_kernel(k: int, excess: Floats) -> Floats:
    """Overwrites `excess`, which must be contiguous."""
    building.log_of_powers(k, excess.reshape(-1))
    return excess


def _next_corner(below: Level) -> Floats:
    """The corner part of the next level at the nodes, followed by its value at the boundary."""
    k = below.k + 1
    gaps = _CORNER * np.append(_NODES, 1)[:, None] * np.exp(-_DECAYS / (k - 1))
    # Added to a large offset, the weights would round the same way at every level.
    offset = below.rows[-1, 0]
    terms = _log_kernel(k, 1 - 1 / k - gaps) + below.in_corner(gaps, offset) + _LOG_DECAY_WEIGHTS
    peak = terms.max(axis=1)
    result: Floats = peak + np.log(np.exp(terms - peak[:, None]).sum(axis=1) / (k - 1)) + offset
    return result


def _next_level(below: Level) -> Level:
    k, grid = below.k + 1, below.grid
    corner = _next_corner(below)
    used = slice(grid.firsts[k], None)
    j = grid.regions[used]
    integrand = _log_kernel(k, grid.above_region[used] + (k - j) / (j * k))
    integrand += grid.log_jacobian[used]
    integrand[grid.counts[k] :] += below.rows[:-1]
    # Three nodes are near enough, and quick. Within a panel the rise can pass exp's range.
    peak = np.maximum(
        np.maximum(integrand[:, :1], integrand[:, -1:]), integrand[:, _ORDER // 2, None]
    )
    integrand -= peak
    scaled = np.exp(integrand, out=integrand)
    # Summing from purity 1 downward leaves only positive terms.
    masses = peak + np.log(_transform(_WEIGHTS[None], scaled))
    in_corner = corner[-1] + (k - 1) * np.log(_CORNER)
    tails = np.logaddexp.accumulate(np.append(masses, in_corner)[::-1])[::-1, None]
    rows = _transform(_TO_RIGHT_END, scaled, spare_rows=1)
    building.log_level_at_nodes(rows[:-1], np.exp(peak - tails[1:]), tails[1:] - tails[0])
    rows[-1] = corner[:-1] - tails[0]
    return Level(k, grid, rows)


def level_functions(top_level: int) -> Iterator[Level]:
    """Levels 2 to `top_level`, each made from the one before."""
    level = Level(1, _Grid(top_level), np.zeros((1, _ORDER)))
    shown = top_level >= LEAST_SLOW_LEVEL and is_watched()
    style: dict[str, Any] = {
        "desc": f"tables for dimension {top_level + 1}",
        "unit": " levels",
        "leave": False,
    }
    with progress_bar(shown, top_level - 1, **style, unit_scale=False) as advance:
        for _ in range(2, top_level + 1):
            level = _next_level(level)
            advance(1)
            yield level


def last_level(k: int) -> Level:
    """Level k alone, which is all that the law of the purity needs."""

    def build() -> Floats:
        (level,) = deque(level_functions(k), maxlen=1)
        return level.rows.ravel()

    rows = (disk.stored(f"level-{k}", build) if k >= LEAST_SLOW_LEVEL else build()).reshape(
        -1, _ORDER
    )
    return Level(k, _Grid(k), rows.copy())
