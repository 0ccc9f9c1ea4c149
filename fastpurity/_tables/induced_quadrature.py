"""The distribution of the purity in an induced ensemble of rank up to 4, by Gauss quadrature.

The eigenvalues have the density C f(λ), where f = Π_(i<j) (λ_i - λ_j)² Π λ_i^(K-n). In the convex
coordinates of docs/method.md, the n! copies of the chamber have the volume element
Π x_k^(k-2) dx_k. The purity fixes x_n by equation (4), which leaves the density

    p(μ) = C ∫ f(λ) x_n^(n-3) / (2 (μ_(n-1) - 1/n)) Π from k = 2 to n - 1 of x_k^(k-2) dx_k

over the points with μ_(n-1) ≥ μ. The integrand is smooth and positive, and is built from 1 - x_k
and 1 - μ_k, so both tails keep their relative accuracy.
"""

import itertools
import math

import numpy as np

from fastpurity._checks.types import Floats
from fastpurity._tables import piecewise
from fastpurity._tables.tabulated_purity import ODDS_RANGE, TabulatedPurity, rounding_tolerance


def _log_weight(spacings: list[Floats], exponent: int) -> Floats:
    """log f(λ) for the exponent K - n, from the spacings λ_k - λ_(k+1), the last of which is λ_n.

    Each λ_i - λ_j and each λ_i is a sum of consecutive spacings, so nothing cancels.
    """
    differences: Floats = np.ones(1)
    for i in range(len(spacings) - 1):
        differences = math.prod(itertools.accumulate(spacings[i:-1]), start=differences)
    determinant = math.prod(itertools.accumulate(reversed(spacings)))
    result: Floats = 2 * np.log(differences) + exponent * np.log(determinant)
    return result


def _log_integral(n: int, ancilla: int, odds: Floats, rule: tuple[Floats, Floats]) -> Floats:
    """log(p(μ) / C) at a 1-D array of odds, with the Gauss `rule` for each of x_2 ... x_(n-1)."""
    gap = (1 - 1 / n) / (1 + odds[:, None])
    nodes, weights = rule
    # These arrays have a row for each of the odds, and a column for each node of the product rule
    # so far. They hold the spacings of the point p_(k-1), its gap 1 - μ_(k-1), and the weight.
    spacings, gap_below, measure = [np.ones_like(gap)], np.zeros_like(gap), np.ones_like(gap)
    for k in range(2, n):
        # With room = μ_(k-1) - 1/k, equation (4) is 1 - μ_k = 1 - μ_(k-1) + (1 - x_k²) room.
        # So μ_k ≥ μ puts a `limit` on 1 - x_k², and t = 1 - x_k runs from 0 to `reach`.
        room = 1 - 1 / k - gap_below
        limit = np.minimum((gap - gap_below) / room, 1)
        reach = (limit / (1 + np.sqrt(1 - limit)))[..., None]
        t = reach * nodes
        # p_k = x_k p_(k-1) + t P_k scales the old spacings by x_k, and adds the spacing t / k.
        grown = [
            *(spacing[..., None] * (1 - t) for spacing in spacings),
            t / k,
            gap_below[..., None] + t * (2 - t) * room[..., None],
            measure[..., None] * reach * weights * (1 - t) ** (k - 2),
        ]
        *spacings, gap_below, measure = (array.reshape(len(odds), -1) for array in grown)
    # x_n² = (μ - 1/n) / room, and λ_n = (1 - x_n) / n = (1 - x_n²) / ((1 + x_n) n).
    room = 1 - 1 / n - gap_below
    x = np.sqrt(odds[:, None] * gap / room)
    smallest = (gap - gap_below) / (room * (1 + x) * n)
    logs = _log_weight([*(spacing * x for spacing in spacings), smallest], ancilla - n)
    peak = logs.max(axis=1, keepdims=True)
    total = (np.exp(logs - peak) * measure * x ** (n - 3) / (2 * room)).sum(axis=1)
    result: Floats = peak[:, 0] + np.log(total)
    return result


def tabulated_purity(n: int, ancilla: int, log_constant: float) -> TabulatedPurity:
    """The distribution of the purity, given log C."""
    # The peak of f narrows as 1/√K.
    rule = piecewise.gauss_rule(28 + int(1.5 * math.sqrt(ancilla)))
    # The density of log o goes as o^powers[0] for small odds, and as o^-powers[1] for large ones.
    span, powers = 1 - 1 / n, ((n * n - 1) / 2, (n - 1) * (ancilla - 1))

    def trend(odds: Floats) -> Floats:
        result: Floats = -powers[0] * np.log1p(1 / odds) - powers[1] * np.log1p(odds)
        return result

    # The log-density of log o, less that trend, is nearly constant, so few quadratures tabulate it.
    def residual(odds: Floats) -> Floats:
        # The density of log o is p(μ) dμ / d(log o) = p(μ) span o / (1 + o)².
        integrals = np.array([_log_integral(n, ancilla, row, rule) for row in odds])
        log_density: Floats = log_constant + integrals + np.log(span * odds / (1 + odds) ** 2)
        return log_density - trend(odds)

    def misfit(odds: Floats, fitted: Floats) -> Floats:
        values = residual(odds)
        return np.abs(fitted - values) / tolerance(values + trend(odds))

    tolerance = rounding_tolerance(log_constant + powers[1])
    table = piecewise.fit(residual, misfit, *ODDS_RANGE)
    return TabulatedPurity(
        n, lambda odds: piecewise.evaluate(table, odds) + trend(odds), tolerance, powers
    )
