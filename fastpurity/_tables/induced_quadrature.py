"""The purity law of an induced ensemble of rank up to 4, by quadrature over the chamber.

In the convex coordinates x_2 ... x_(n-1) the integrand is smooth, with x_n fixed by the purity.
Every term is positive and is built from 1 - x, so both tails keep their relative accuracy.
"""

import itertools
import math

import numpy as np
from numpy.polynomial.legendre import leggauss

from fastpurity._checks.types import Floats
from fastpurity._tables import piecewise
from fastpurity._tables.tabulated_purity import ODDS_RANGE, TabulatedPurity, rounding_tolerance


def _log_weight(spacings: list[Floats], exponent: int) -> Floats:
    """log(Π (λ_i - λ_j)² Π λ_i^exponent) from the spacings λ_k - λ_(k+1), λ_n being the last."""
    differences: Floats = np.ones(1)
    for i in range(len(spacings) - 1):
        differences = math.prod(itertools.accumulate(spacings[i:-1]), start=differences)
    determinant = math.prod(itertools.accumulate(reversed(spacings)))
    result: Floats = 2 * np.log(differences) + exponent * np.log(determinant)
    return result


def _log_integral(n: int, ancilla: int, odds: Floats, rule: tuple[Floats, Floats]) -> Floats:
    """The log of the density in purity at a row of odds, without the normalising constant."""
    gap = (1 - 1 / n) / (1 + odds[:, None])
    nodes, weights = rule
    spacings, gap_below, measure = [np.ones_like(gap)], np.zeros_like(gap), np.ones_like(gap)
    for k in range(2, n):
        room = 1 - 1 / k - gap_below
        most = np.minimum((gap - gap_below) / room, 1)  # of 1 - x², or μ_k would pass the purity
        reach = (most / (1 + np.sqrt(1 - most)))[..., None]
        y = reach * nodes
        grown = [
            *(spacing[..., None] * (1 - y) for spacing in spacings),
            y / k,
            gap_below[..., None] + y * (2 - y) * room[..., None],
            measure[..., None] * reach * weights * (1 - y) ** (k - 2),
        ]
        *spacings, gap_below, measure = (array.reshape(len(odds), -1) for array in grown)
    room = 1 - 1 / n - gap_below
    x = np.sqrt(odds[:, None] * gap / room)
    smallest = (gap - gap_below) / (room * (1 + x) * n)
    logs = _log_weight([*(spacing * x for spacing in spacings), smallest], ancilla - n)
    peak = logs.max(axis=1, keepdims=True)
    total = (np.exp(logs - peak) * measure * x ** (n - 3) / (2 * room)).sum(axis=1)
    result: Floats = peak[:, 0] + np.log(total)
    return result


def tabulated_purity(n: int, ancilla: int, log_constant: float) -> TabulatedPurity:
    # The integrand's peak narrows as 1/√ancilla.
    roots, weights = leggauss(28 + int(1.5 * math.sqrt(ancilla)))
    rule = (roots + 1) / 2, weights / 2
    span, powers = 1 - 1 / n, ((n * n - 1) / 2, (n - 1) * (ancilla - 1))

    def trend(odds: Floats) -> Floats:
        result: Floats = -powers[0] * np.log1p(1 / odds) - powers[1] * np.log1p(odds)
        return result

    def log_density(odds: Floats) -> Floats:
        rows = np.array([_log_integral(n, ancilla, row, rule) for row in odds])
        return log_constant + rows + np.log(span * odds / (1 + odds) ** 2)

    # Less its trend the log-density is nearly constant, so few quadratures tabulate it.
    def less_trend(odds: Floats) -> Floats:
        return log_density(odds) - trend(odds)

    def misfit(odds: Floats, fitted: Floats) -> Floats:
        values = less_trend(odds)
        return np.abs(fitted - values) / tolerance(values + trend(odds))

    tolerance = rounding_tolerance(log_constant + powers[1])
    rest = piecewise.fit(less_trend, misfit, *ODDS_RANGE)
    return TabulatedPurity(
        n, lambda odds: piecewise.evaluate(rest, odds) + trend(odds), tolerance, powers
    )
