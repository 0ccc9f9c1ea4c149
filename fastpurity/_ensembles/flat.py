"""The flat ensemble of Alsing et al., whose eigenvalues are uniform on the simplex.

The kernel `spectra/descending_angles.py` is the sampler at a fixed purity.
"""

import functools
import math
from fractions import Fraction

import numpy as np

from fastpurity._checks.types import Floats
from fastpurity._ensembles.base import Density, InvariantEnsemble, Route, Stage
from fastpurity._tables.level_functions import last_level
from fastpurity._tables.levels import level_tables
from fastpurity._tables.tabulated_purity import ODDS_RANGE, TabulatedPurity, rounding_tolerance


class Flat(InvariantEnsemble):
    serves_every_purity = True

    def unconstrained(self, dim: int) -> Route:
        return Route((Stage("spectra.simplex.flat_spectra", 4 * self.rank),), self.rank)

    def at_purity(self, dim: int, low: float, high: float) -> Route:
        stage = Stage("spectra.descending_angles.flat_spectra_at_purity", 12 * self.rank)
        return Route((stage,), self.rank, {"levels": level_tables(self.rank)})

    def purity_in_interval(self, low: float, high: float) -> TabulatedPurity:
        return self.tabulated_purity()

    def tabulated_purity(self) -> TabulatedPurity:
        return _tabulated_purity(self.rank)

    def purity_moment(self, order: int) -> Fraction:
        """E μ^m = m! [z^m] (Σ_j (2j)! z^j / j!)^n / (n (n + 1) ... (n + 2m - 1)), for m = order."""
        n = self.rank
        base = [math.perm(2 * j, j) for j in range(order + 1)]
        power = [1]
        for m in range(1, order + 1):  # Miller's recurrence for a power of a series.
            terms = (((n + 1) * j - m) * base[j] * power[m - j] for j in range(1, m + 1))
            power.append(sum(terms) // m)
        return Fraction(math.factorial(order) * power[-1], math.perm(n + 2 * order - 1, 2 * order))

    def density(self) -> Density:
        return Density(math.lgamma(self.rank))


#: At purity 1, every invariant ensemble is this one, which needs no table and no Markov chain.
PURE = Flat(1)


@functools.lru_cache(maxsize=16)
def _tabulated_purity(n: int) -> TabulatedPurity:
    """The density of μ is the area of its sphere, times the fraction that lies in the simplex:

    (n - 1)! π^h r^(2h - 2) / (√n Γ(h)) · exp(-D_(n-1)(max(ℓ_(n-1), 0))),  with h = (n - 1) / 2.
    """
    top = last_level(n - 1) if n > 2 else None
    span, half = 1 - 1 / n, (n - 1) / 2
    constant = math.lgamma(n) - math.lgamma(half) + half * math.log(math.pi) - math.log(n) / 2
    # The odds of μ = 1/(n-1), where the sphere leaves the simplex, plus their rounding error.
    cusp = (1 + 1e-15) / (n * (n - 2)) if top else 1.0

    def log_density(odds: Floats) -> Floats:
        # The table takes the density of log o, which is that of μ times r² gap / span.
        gap = span / (1 + odds)
        result: Floats = constant + half * np.log(odds * gap) + np.log(gap / span)
        if top:  # Equation (2) of docs/method.md, in a form that is exactly 0 at the cusp.
            odds_below = (odds - cusp) * (1 - 1 / (n - 1) ** 2)
            result -= np.where(odds_below > 0, top.drop(odds_below.clip(0)), 0)
        return result

    return TabulatedPurity(
        n, log_density, rounding_tolerance(constant), (half, n - 1), (*ODDS_RANGE, cusp)
    )
