"""Purity laws whose densities are products of powers, for bands."""

import functools
import math

import numpy as np

from fastpurity._checks.types import Floats
from fastpurity._tables.tabulated_purity import TabulatedPurity, rounding_tolerance


@functools.lru_cache(maxsize=16)
def _beta_law(rank: int, centre_power: float, corner_power: float) -> TabulatedPurity:
    """(μ - 1/rank) / (1 - 1/rank) is a beta variate of these shapes."""
    total = centre_power + corner_power
    constant = math.lgamma(total) - math.lgamma(centre_power) - math.lgamma(corner_power)

    def log_density(odds: Floats) -> Floats:
        result: Floats = constant - centre_power * np.log1p(1 / odds)
        return result - corner_power * np.log1p(odds)

    return TabulatedPurity(
        rank, log_density, rounding_tolerance(total), (centre_power, corner_power)
    )


def of_two_eigenvalues(wall_power: float, repulsion: float) -> TabulatedPurity:
    """Their difference x has density x^repulsion (1 - x²)^wall_power, and x² = 2μ - 1."""
    return _beta_law(2, (repulsion + 1) / 2, wall_power + 1)


def of_a_ball(rank: int, beta: int) -> TabulatedPurity:
    """Hilbert-Schmidt's, up to a factor, while the sphere holds only states: to 1/(rank - 1)."""
    return _beta_law(rank, (rank - 1) * (2 + beta * rank) / 4, 1.0)
