"""The paper's ensemble: eigenvalues uniform on the simplex."""

import functools
import math
from fractions import Fraction

import numpy as np

from fastpurity._checks.types import Floats
from fastpurity._engine.plans import Source, Stage
from fastpurity._ensembles.base import Density, SpectrumLaw
from fastpurity._tables.level_functions import last_level
from fastpurity._tables.levels import level_tables
from fastpurity._tables.tabulated_purity import ODDS_RANGE, PurityLaw, rounding_tolerance


class Flat(SpectrumLaw):
    one_route = True

    def unconstrained(self, dim: int) -> Source:
        return Source((Stage("spectra.simplex.flat_spectra", 4 * self.rank),), self.rank)

    def at_purity(self, dim: int, low: float, high: float) -> Source:
        stage = Stage("spectra.descending_angles.flat_spectra_at_purity", 12 * self.rank)
        return Source((stage,), self.rank, {"levels": level_tables(self.rank)})

    def purity_law(self) -> PurityLaw:
        return _purity_law(self.rank)

    def purity_moment(self, order: int) -> Fraction:
        """order! [z^order] (Σ_j (2j)! z^j / j!)^n over the rising factorial (n)_(2 order)."""
        n = self.rank
        base = [math.perm(2 * j, j) for j in range(order + 1)]
        power = [1]
        for m in range(1, order + 1):  # Miller's recurrence for a power of a series.
            terms = (((n + 1) * j - m) * base[j] * power[m - j] for j in range(1, m + 1))
            power.append(sum(terms) // m)
        return Fraction(math.factorial(order) * power[-1], math.perm(n + 2 * order - 1, 2 * order))

    def density(self) -> Density:
        return Density(math.lgamma(self.rank))


@functools.lru_cache(maxsize=16)
def _purity_law(n: int) -> PurityLaw:
    """The area of the whole sphere, times the share of it that lies in the simplex."""
    top = last_level(n - 1) if n > 2 else None
    span, half = 1 - 1 / n, (n - 1) / 2
    constant = math.lgamma(n) - math.lgamma(half) + half * math.log(math.pi) - math.log(n) / 2
    # Where the sphere leaves the simplex, plus the rounding that purity 1/(n-1) can pick up.
    cusp = (1 + 1e-15) / (n * (n - 2)) if top else 1.0

    def log_density(odds: Floats) -> Floats:
        gap = span / (1 + odds)
        result: Floats = constant + half * np.log(odds * gap) + np.log(gap / span)
        if top:
            odds_below = (odds - cusp) * (1 - 1 / (n - 1) ** 2)
            result -= np.where(odds_below > 0, top.drop(odds_below.clip(0)), 0)
        return result

    return PurityLaw(
        n, log_density, rounding_tolerance(constant), (half, n - 1), (*ODDS_RANGE, cusp)
    )
