"""A distribution of the purity as two tables: its log-density and its logit L = log(cdf / sf).

Both are functions of the odds o, and g(o) is the probability density of log o. The two tails,
cdf and sf = 1 - cdf, are integrals of g from opposite ends, so each keeps its relative accuracy.

A *point* is a purity μ given as its radius r = √(μ - 1/n) and its gap 1 - μ, which keep their
digits at both ends of the range. Then o = r² / gap, and r² + gap is the *span* 1 - 1/n.
"""

from collections.abc import Callable

import numpy as np

from fastpurity._checks.types import Floats
from fastpurity._tables import piecewise
from fastpurity_kernels.spectra.purity_odds import reciprocal_parts
from fastpurity_kernels.tables import purity_distribution
from fastpurity_kernels.tables.piecewise import Tables

#: A function that returns the absolute error allowed in each of an array of logarithms.
Tolerance = Callable[[Floats], Floats]

#: Beyond these odds each tail is a power of the odds, to rounding error.
ODDS_RANGE = (2.0**-72, 2.0**72)
_NODES, _WEIGHTS = piecewise.gauss_rule(10)
_LARGEST_CHANGE = 4.0  # That rule integrates g to rounding error if log g changes by at most this.


def rounding_tolerance(cancelling: float) -> Tolerance:
    """A tolerance just above the rounding error of a logarithm.

    `cancelling` is the size of the terms that cancel when the logarithm is computed.
    """
    return lambda logs: 1e-13 + 3e-15 * (np.abs(logs) + abs(cancelling))


def _fit_logs(
    function: Callable[[Floats], Floats], tolerance: Tolerance, breaks: tuple[float, ...]
) -> Tables:
    def misfit(odds: Floats, fitted: Floats) -> Floats:
        values = function(odds)
        # Rounding the odds moves a value by about 1e-15 o × slope, which at a cusp exceeds the
        # tolerance, so it is allowed for too.
        slope = np.ptp(values, axis=1, keepdims=True) / np.ptp(odds, axis=1, keepdims=True)
        result: Floats = np.abs(fitted - values) / (tolerance(values) + 1e-15 * odds * slope)
        return result

    return piecewise.fit(function, misfit, *breaks)


class TabulatedPurity:
    """The distribution of the purity of `rank` eigenvalues.

    `log_density` is log g(o), and is fitted to within `tolerance`. `breaks` are the odds at the
    ends of the tables and at any cusps between them. Beyond the ends, g is proportional to
    o^powers[0] for small odds, and to o^-powers[1] for large ones. Tails below `known_tail` are
    only absolutely accurate.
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
        self._mesh = self._integration_mesh()
        # These are logs of probabilities: g(end) / power beyond each end, the mass of each interval
        # of the mesh, and then the cdf (`_below`) and the sf (`_above`) at each point of the mesh.
        beyond = piecewise.evaluate(self._density, self._mesh[[0, -1]]) - np.log(powers)
        masses = self._log_mass(self._mesh[:-1], self._mesh[1:])
        self._below = np.logaddexp.accumulate(np.append(beyond[0], masses))
        self._above = np.logaddexp.accumulate(np.append(masses, beyond[1])[::-1])[::-1]
        logit = _fit_logs(self._integrated_logit, rounding_tolerance(max(powers)), breaks)
        self.tables = purity_distribution.PurityTables(
            self._density, logit, float(powers[0]), float(powers[1]), 1 - 1 / rank
        )

    def _integration_mesh(self) -> Floats:
        """Odds that split each panel evenly, once for each `_LARGEST_CHANGE` in its log g."""
        edges = np.append(self._density.edges[:-1], self._density.domains[0, 1])
        change = np.abs(np.diff(piecewise.evaluate(self._density, edges)))
        position = np.append(0, np.cumsum(1 + change // _LARGEST_CHANGE))
        mesh: Floats = np.interp(np.arange(position[-1] + 1), position, edges)
        return mesh

    def _rule(self, left: Floats, right: Floats) -> tuple[Floats, Floats, Floats]:
        """Gauss nodes o from `left` to `right`, their weights for d(log o) = do / o, and log g."""
        width = (right - left)[..., None]
        odds = left[..., None] + width * _NODES
        return odds, width * _WEIGHTS / odds, piecewise.evaluate(self._density, odds)

    def _log_mass(self, left: Floats, right: Floats) -> Floats:
        """log ∫ g d(log o) from `left` to `right`, which lie in one interval of the mesh."""
        _, weights, logs = self._rule(left, right)
        total = (weights * np.exp(logs - logs[..., :1])).sum(axis=-1)
        with np.errstate(divide="ignore"):
            result: Floats = logs[..., 0] + np.log(total.clip(0))
        return result

    def _integrated_logit(self, odds: Floats) -> Floats:
        """L(o), from the tails at the ends of the mesh interval i that holds the odds."""
        i = (np.searchsorted(self._mesh, odds) - 1).clip(0, len(self._mesh) - 2)
        below = np.logaddexp(self._below[i], self._log_mass(self._mesh[i], odds))
        above = np.logaddexp(self._above[i + 1], self._log_mass(odds, self._mesh[i + 1]))
        result: Floats = below - above
        return result

    def quadrature(self) -> tuple[Floats, Floats, Floats]:
        """The radii, gaps and weights of a rule for the mean of a smooth function of the purity.

        The nodes are the Gauss nodes of the mesh, and its two ends, which carry the tails beyond.
        """
        odds, weights, logs = self._rule(self._mesh[:-1], self._mesh[1:])
        odds = np.append(odds, self._mesh[[0, -1]])
        masses = np.append(weights * np.exp(logs), np.exp([self._below[0], self._above[-1]]))
        return *self.point_at_odds(odds), masses / masses.sum()

    def point_at_odds(self, odds: Floats) -> tuple[Floats, Floats]:
        gap = self.tables.span / (1 + odds)
        return np.sqrt(odds * gap), gap

    def point_at_purity(self, purity: Floats) -> tuple[Floats, Floats]:
        # 1/n = head + tail, so that the excess μ - 1/n keeps its digits when it is small.
        head, tail = reciprocal_parts(self.rank)
        excess = np.where(purity <= 1 / self.rank, 0, (purity - head) - tail)
        return np.sqrt(excess), 1 - purity

    def point_at_logit(self, logit: Floats) -> tuple[Floats, Floats]:
        radius, gap = np.empty(logit.size), np.empty(logit.size)
        purity_distribution.points(self.tables, logit.flatten(), radius, gap)
        return radius.reshape(logit.shape), gap.reshape(logit.shape)

    def logit(self, radius: Floats, gap: Floats) -> Floats:
        """L = log(cdf / sf) at each point."""
        out = np.empty(radius.size)
        purity_distribution.logits(self.tables, radius.ravel(), gap.ravel(), out)
        return out.reshape(radius.shape)

    def log_density(self, radius: Floats, gap: Floats, radius_power: float = 0.0) -> Floats:
        """log(r^radius_power p(μ)) at each point, where p is the density of the purity itself."""
        out = np.empty(radius.size)
        purity_distribution.log_densities(
            self.tables, radius.ravel(), gap.ravel(), radius_power, out
        )
        return out.reshape(radius.shape)
