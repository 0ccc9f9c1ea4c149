"""A purity law as tables: from its log-density to both tails, each summed from its own end."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import leggauss

from fastpurity._checks.types import Floats
from fastpurity._tables import piecewise
from fastpurity_kernels.spectra.purity_odds import reciprocal_parts
from fastpurity_kernels.tables import purity_distribution
from fastpurity_kernels.tables.piecewise import Tables

#: The absolute error allowed in each of some logarithms.
Tolerance = Callable[[Floats], Floats]

# Beyond these odds each tail is a power of the odds, to rounding.
ODDS_RANGE = (2.0**-72, 2.0**72)
_roots, _weights = leggauss(10)
_NODES, _WEIGHTS = (_roots + 1) / 2, _weights / 2
_LARGEST_CHANGE = 4.0  # Of the log-density across one cell, for which that rule is exact.


def rounding_tolerance(cancelling: float) -> Tolerance:
    """For logarithms that are sums of terms as large as themselves, or as `cancelling`."""
    return lambda logs: 1e-13 + 3e-15 * (np.abs(logs) + abs(cancelling))


def _fit_logs(
    function: Callable[[Floats], Floats], tolerance: Tolerance, breaks: tuple[float, ...]
) -> Tables:
    def misfit(keys: Floats, fitted: Floats) -> Floats:
        values = function(keys)
        # At a cusp, the rounding of a key alone moves the value by more than the tolerance.
        rise = np.ptp(values, axis=1, keepdims=True) / np.ptp(keys, axis=1, keepdims=True)
        result: Floats = np.abs(fitted - values) / (tolerance(values) + 1e-15 * keys * rise)
        return result

    return piecewise.fit(function, misfit, *breaks)


class TabulatedPurity:
    """The law of the purity of `rank` eigenvalues.

    `log_density` is that of the log of the odds, as a function of the odds, and `powers` are
    those of `PurityTables`. `breaks` are the ends of the tables, and any cusps between them.
    Tails below `known_tail` are only absolutely accurate.
    """

    def __init__(
        self,
        rank: int,
        log_density: Callable[[Floats], Floats],
        tolerance: Tolerance,
        powers: tuple[float, float],
        breaks: tuple[float, ...] = ODDS_RANGE,
        known_tail: float = 0.0,
    ) -> None:
        self.rank, self.known_tail = rank, known_tail
        self._density = _fit_logs(log_density, tolerance, breaks)
        self._mesh = self._cut_cells()
        beyond = piecewise.evaluate(self._density, self._mesh[[0, -1]]) - np.log(powers)
        masses = self._log_mass(self._mesh[:-1], self._mesh[1:])
        self._below = np.logaddexp.accumulate(np.append(beyond[0], masses))
        self._above = np.logaddexp.accumulate(np.append(masses, beyond[1])[::-1])[::-1]
        logit = _fit_logs(self._integrated_logit, rounding_tolerance(max(powers)), breaks)
        self.tables = purity_distribution.PurityTables(
            self._density, logit, float(powers[0]), float(powers[1]), 1 - 1 / rank
        )

    def _cut_cells(self) -> Floats:
        edges = np.append(self._density.edges[:-1], self._density.domains[0, 1])
        change = np.abs(np.diff(piecewise.evaluate(self._density, edges)))
        position = np.append(0, np.cumsum(1 + change // _LARGEST_CHANGE))
        mesh: Floats = np.interp(np.arange(position[-1] + 1), position, edges)
        return mesh

    def _rule(self, left: Floats, right: Floats) -> tuple[Floats, Floats, Floats]:
        """Gauss nodes in cells of the odds, their weights in log odds, and the log-density."""
        width = (right - left)[..., None]
        odds = left[..., None] + width * _NODES
        return odds, width * _WEIGHTS / odds, piecewise.evaluate(self._density, odds)

    def _log_mass(self, left: Floats, right: Floats) -> Floats:
        _, weights, logs = self._rule(left, right)
        total = (weights * np.exp(logs - logs[..., :1])).sum(axis=-1)
        with np.errstate(divide="ignore"):
            result: Floats = logs[..., 0] + np.log(total.clip(0))
        return result

    def _integrated_logit(self, odds: Floats) -> Floats:
        cell = (np.searchsorted(self._mesh, odds) - 1).clip(0, len(self._mesh) - 2)
        below = np.logaddexp(self._below[cell], self._log_mass(self._mesh[cell], odds))
        above = np.logaddexp(self._above[cell + 1], self._log_mass(odds, self._mesh[cell + 1]))
        result: Floats = below - above
        return result

    def quadrature(self) -> tuple[Floats, Floats, Floats]:
        """Radii, gaps and probabilities of a discrete law with the same smooth moments."""
        odds, weights, logs = self._rule(self._mesh[:-1], self._mesh[1:])
        odds = np.append(odds, self._mesh[[0, -1]])
        masses = np.append(weights * np.exp(logs), np.exp([self._below[0], self._above[-1]]))
        return *self.point_at_odds(odds), masses / masses.sum()

    def point_at_odds(self, odds: Floats) -> tuple[Floats, Floats]:
        gap = self.tables.span / (1 + odds)
        return np.sqrt(odds * gap), gap

    def point_at_purity(self, purity: Floats) -> tuple[Floats, Floats]:
        head, tail = reciprocal_parts(self.rank)
        excess = np.where(purity <= 1 / self.rank, 0, (purity - head) - tail)
        return np.sqrt(excess), 1 - purity

    def point_at_logit(self, logit: Floats) -> tuple[Floats, Floats]:
        radius, gap = np.empty(logit.size), np.empty(logit.size)
        purity_distribution.points(self.tables, logit.flatten(), radius, gap)
        return radius.reshape(logit.shape), gap.reshape(logit.shape)

    def logit(self, radius: Floats, gap: Floats) -> Floats:
        """log(cdf / sf)."""
        out = np.empty(radius.size)
        purity_distribution.logits(self.tables, radius.ravel(), gap.ravel(), out)
        return out.reshape(radius.shape)

    def log_density(self, radius: Floats, gap: Floats, radius_power: float = 0.0) -> Floats:
        """The log of the density in purity, times a power of the radius."""
        out = np.empty(radius.size)
        purity_distribution.log_densities(
            self.tables, radius.ravel(), gap.ravel(), radius_power, out
        )
        return out.reshape(radius.shape)
