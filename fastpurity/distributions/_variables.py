"""The three variables in which a purity law is offered, and their maps to (radius, gap)."""

import math
from abc import ABC, abstractmethod
from fractions import Fraction

import numpy as np

from fastpurity._checks.types import Floats
from fastpurity._ensembles.base import InvariantEnsemble
from fastpurity._tables.tabulated_purity import TabulatedPurity
from fastpurity_kernels.spectra.purity_odds import reciprocal_parts


class Variable(ABC):
    """A monotone function of the purity. Its methods take values within `support`."""

    direction = 1  # -1 if it falls as the purity rises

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
        return self.purity.log_density(*self.to_point(x)) + self.log_slope(x)

    @abstractmethod
    def log_slope(self, x: Floats) -> Floats:
        """The log of the size of the purity's derivative."""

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
    @property
    def support(self) -> tuple[float, float]:
        return 1 / self.purity.rank, 1.0

    def to_point(self, x: Floats) -> tuple[Floats, Floats]:
        return self.purity.point_at_purity(x)

    def from_point(self, radius: Floats, gap: Floats) -> Floats:
        head, tail = reciprocal_parts(self.purity.rank)
        excess = radius * radius
        return np.where(gap < excess, 1 - gap, head + (tail + excess))

    def log_slope(self, x: Floats) -> Floats:
        return np.zeros_like(x)

    def moment(self, ensemble: InvariantEnsemble, order: int) -> float:
        return float(ensemble.purity_moment(order))

    def central_moment(self, ensemble: InvariantEnsemble, order: int) -> float:
        """In fractions, so that nothing cancels."""
        raw = [ensemble.purity_moment(k) for k in range(order + 1)]
        return float(
            sum(math.comb(order, k) * m * (-raw[1]) ** (order - k) for k, m in enumerate(raw))
        )


class Radius(Variable):
    """Measured from I/dim, which below full rank is not the centre of the law's own simplex."""

    @property
    def support(self) -> tuple[float, float]:
        return math.sqrt(1 / self.purity.rank - 1 / self.dim), math.sqrt(1 - 1 / self.dim)

    def to_point(self, x: Floats) -> tuple[Floats, Floats]:
        low, high = self.support
        # What rounding took from `high`, which matters where the gap is small.
        rest = float(1 - Fraction(1, self.dim) - Fraction(high) ** 2)
        gap = np.where(x == high, 0, (high - x) * (high + x) + rest)
        return np.sqrt((x - low) * (x + low)) if low else np.abs(x), gap

    def from_point(self, radius: Floats, gap: Floats) -> Floats:
        result: Floats = np.hypot(radius, self.support[0])
        return result

    def log_slope(self, x: Floats) -> Floats:
        return np.log(2 * x)

    def log_density(self, x: Floats) -> Floats:
        if self.support[0]:
            return super().log_density(x)
        return self.purity.log_density(*self.to_point(x), radius_power=1.0) + math.log(2)


class Renyi2(Variable):
    direction = -1

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.log(self.purity.rank)

    def to_point(self, x: Floats) -> tuple[Floats, Floats]:
        return np.sqrt(np.expm1(self.support[1] - x) / self.purity.rank), np.abs(np.expm1(-x))

    def from_point(self, radius: Floats, gap: Floats) -> Floats:
        from_centre = self.support[1] - np.log1p(radius * radius * self.purity.rank)
        return np.where(gap < radius * radius, -np.log1p(-gap), from_centre)

    def log_slope(self, x: Floats) -> Floats:
        return -x
