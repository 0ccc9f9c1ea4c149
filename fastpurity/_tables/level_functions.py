"""The level functions A_k of the flat law, to near rounding.

    A_k(μ) = ∫_μ^1 A_{k-1}(max(m, 1/(k-1))) (m - 1/k)^((k-3)/2) (m - 1/(k+1))^(-k/2) dm

is the unnormalised CDF of angle k. It spans thousands of decades, so only its logarithm is
kept. All levels share one grid of Gauss nodes, so nothing is interpolated between levels.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from fastpurity._checks.types import AnyArray, Floats
from fastpurity._tables.piecewise import transform
from fastpurity_kernels.tables import barycentric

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


def _interpolate(values: Floats, panels: AnyArray, points: Floats) -> Floats:
    out = np.empty(points.size)
    barycentric.interpolate(_NODES, _BARYCENTRIC, values, panels.flatten(), points.flatten(), out)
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
    bulk: Floats  # from purity 1/k to the corner
    corner: Floats  # less (k - 1) log(gap)

    def in_corner(self, gap: Floats) -> Floats:
        return _interpolate(self.corner[None], np.zeros(gap.shape, np.int64), gap / _CORNER)

    def drop(self, odds: Floats) -> Floats:
        """-log(A_k / A_k(1/k)) at the purity whose odds are (μ - 1/k) / (1 - μ)."""
        k, grid = self.k, self.grid
        gap = (1 - 1 / k) / (1 + odds)
        result = np.empty(odds.shape)
        near = gap < _CORNER
        result[near] = -(k - 1) * np.log(gap[near]) - self.in_corner(gap[near])
        excess = (gap * odds)[~near]
        j = np.ceil(1 / (excess + 1 / k)).astype(np.int64).clip(2, k)
        place = np.sqrt(np.maximum(excess - (k - j) / (j * k), 0)) / grid.steps[j]
        panel = np.minimum(place.astype(np.int64), grid.counts[j] - 1)
        result[~near] = -_interpolate(
            self.bulk, grid.firsts[j] - grid.firsts[k] + panel, place - panel
        )
        return result


def _log_kernel(k: int, excess: Floats) -> Floats:
    """The log of the two powers in the integrand, at m = 1/k + excess."""
    shift = 1 / (k * (k + 1))
    return -(k - 3) / 2 * np.log1p(shift / excess) - 1.5 * np.log(excess + shift)


def _next_corner(below: Level) -> Floats:
    """The corner part of the next level at the nodes, followed by its value at the boundary."""
    k = below.k + 1
    gaps = _CORNER * np.append(_NODES, 1)[:, None] * np.exp(-_DECAYS / (k - 1))
    terms = _log_kernel(k, 1 - 1 / k - gaps) + below.in_corner(gaps) + _LOG_DECAY_WEIGHTS
    peak = terms.max(axis=1)
    result: Floats = peak + np.log(np.exp(terms - peak[:, None]).sum(axis=1) / (k - 1))
    return result


def _next_level(below: Level) -> Level:
    k, grid = below.k + 1, below.grid
    corner = _next_corner(below)
    used = slice(grid.firsts[k], None)
    j = grid.regions[used]
    integrand = _log_kernel(k, grid.above_region[used] + (k - j) / (j * k))
    integrand += grid.log_jacobian[used]
    integrand[grid.counts[k] :] += below.bulk
    peak = integrand.max(axis=1, keepdims=True)
    scaled = np.exp(integrand - peak)
    # Summing from purity 1 downward leaves only positive terms.
    masses = peak + np.log(transform(_WEIGHTS[None], scaled))
    in_corner = corner[-1] + (k - 1) * np.log(_CORNER)
    tails = np.logaddexp.accumulate(np.append(masses, in_corner)[::-1])[::-1, None]
    share = transform(_TO_RIGHT_END, scaled) * np.exp(peak - tails[1:])
    return Level(k, grid, (tails[1:] - tails[0]) + np.log1p(share), corner[:-1] - tails[0])


def level_functions(top_level: int) -> Iterator[Level]:
    """Levels 2 to `top_level`, each made from the one before."""
    level = Level(1, _Grid(top_level), np.empty((0, _ORDER)), np.zeros(_ORDER))
    for _ in range(2, top_level + 1):
        level = _next_level(level)
        yield level
