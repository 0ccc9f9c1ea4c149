"""The variables x of a `Distribution`: the purity μ, the radius and the Rényi-2 entropy.

Each maps its values to and from the points of a `TabulatedPurity`. A point is the pair of the
radius r = √(μ - 1/n) and the gap 1 - μ, where n is the rank.
"""

import math
from abc import ABC, abstractmethod
from fractions import Fraction

import numpy as np

from fastpurity._checks.types import Floats
from fastpurity._ensembles.base import InvariantEnsemble
from fastpurity._tables.tabulated_purity import TabulatedPurity
from fastpurity_kernels.spectra.purity_odds import reciprocal_parts


class Variable(ABC):
    """A monotone function x of the purity. The methods need values of x within `support`."""

    direction = 1  # This is -1 if x falls as the purity rises.

    def __init__(self, purity: TabulatedPurity, dim: int) -> None:
        self.purity, self.dim = purity, dim

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]: ...

    @abstractmethod
    def to_point(self, x: Floats) -> tuple[Floats, Floats]: ...

    @abstractmethod
    def from_point(self, radius: Floats, gap: Floats) -> Floats: ...

    def log_density(self, x: Floats) -> Floats:
        """The log of the density of x, which is the density of μ times |dμ/dx|."""
        return self.purity.log_density(*self.to_point(x)) + self.log_slope(x)

    @abstractmethod
    def log_slope(self, x: Floats) -> Floats:
        """log |dμ/dx|."""

    def moment(self, ensemble: InvariantEnsemble, order: int) -> float:
        radius, gap, masses = self.purity.quadrature()
        return float((masses * self.from_point(radius, gap) ** order).sum()) if order else 1.0

    def central_moment(self, ensemble: InvariantEnsemble, order: int) -> float:
        radius, gap, masses = self.purity.quadrature()
        values = self.from_point(radius, gap)
        return float((masses * (values - (masses * values).sum()) ** order).sum())

    def entropy(self) -> float:
        radius, gap, masses = self.purity.quadrature()
        logs = self.purity.log_density(radius, gap) + self.log_slope(self.from_point(radius, gap))
        return float(-(masses * logs).sum())


class Purity(Variable):
    """x = μ. Its moments are exact fractions, which the ensemble supplies."""

    @property
    def support(self) -> tuple[float, float]:
        return 1 / self.purity.rank, 1.0

    def to_point(self, x: Floats) -> tuple[Floats, Floats]:
        return self.purity.point_at_purity(x)

    def from_point(self, radius: Floats, gap: Floats) -> Floats:
        # μ = 1 - gap = 1/n + r², from the nearer end of its range, with 1/n = head + tail.
        head, tail = reciprocal_parts(self.purity.rank)
        excess = radius * radius
        return np.where(gap < excess, 1 - gap, head + (tail + excess))

    def log_slope(self, x: Floats) -> Floats:
        return np.zeros_like(x)

    def moment(self, ensemble: InvariantEnsemble, order: int) -> float:
        return float(ensemble.purity_moment(order))

    def central_moment(self, ensemble: InvariantEnsemble, order: int) -> float:
        # E (μ - E μ)^m = Σ_k C(m, k) E μ^k (-E μ)^(m-k), summed in fractions as its terms cancel.
        raw = [ensemble.purity_moment(k) for k in range(order + 1)]
        return float(
            sum(math.comb(order, k) * m * (-raw[1]) ** (order - k) for k, m in enumerate(raw))
        )


class Radius(Variable):
    """x = √(μ - 1/N), the distance from I/N. So x² = r² + 1/n - 1/N, and x = r at full rank."""

    @property
    def support(self) -> tuple[float, float]:
        return math.sqrt(1 / self.purity.rank - 1 / self.dim), math.sqrt(1 - 1 / self.dim)

    def to_point(self, x: Floats) -> tuple[Floats, Floats]:
        low, high = self.support
        # r² = x² - low², and gap = 1 - 1/N - x² = (high² - x²) + rest. Here `rest` makes up for the
        # rounding of `high`, which matters where the gap is small.
        rest = float(1 - Fraction(1, self.dim) - Fraction(high) ** 2)
        gap = np.where(x == high, 0, (high - x) * (high + x) + rest)
        return np.sqrt((x - low) * (x + low)) if low else np.abs(x), gap

    def from_point(self, radius: Floats, gap: Floats) -> Floats:
        return np.hypot(radius, self.support[0])

    def log_slope(self, x: Floats) -> Floats:
        return np.log(2 * x)

    def log_density(self, x: Floats) -> Floats:
        if self.support[0]:
            return super().log_density(x)
        # At full rank |dμ/dx| = 2r. The kernel takes the factor r, to get the limit at r = 0 right.
        return self.purity.log_density(*self.to_point(x), radius_power=1.0) + math.log(2)


class Renyi2(Variable):
    """x = -log μ. So r² = (exp(log n - x) - 1) / n, and gap = 1 - exp(-x)."""

    direction = -1

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.log(self.purity.rank)

    def to_point(self, x: Floats) -> tuple[Floats, Floats]:
        return np.sqrt(np.expm1(self.support[1] - x) / self.purity.rank), np.abs(np.expm1(-x))

    def from_point(self, radius: Floats, gap: Floats) -> Floats:
        # x = log n - log(1 + n r²) = -log(1 - gap), from the nearer end of its range.
        from_centre = self.support[1] - np.log1p(radius * radius * self.purity.rank)
        return np.where(gap < radius * radius, -np.log1p(-gap), from_centre)

    def log_slope(self, x: Floats) -> Floats:
        return -x
