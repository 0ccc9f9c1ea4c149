"""The flat sampler's tables: the drop D_k of each level, and its inverse.

D_k(o) = -log(A_k(μ) / A_k(1/k)) rises from 0 with the odds o. The sampler's step is equation (3) of
docs/method.md, o_k = D_k⁻¹(D_k(max(ℓ_k, 0)) + E_k). Above o* = `SCALE_FREE_ODDS`,

    D_k(o) = D_k(o*) + (k - 1) log(o / o*)

so the tables need only reach one step beyond o*. In the packed tables, D_k is function 2k - 4 and
its inverse is function 2k - 3.
"""

import contextlib
import functools
import math

import numpy as np

from fastpurity._checks.types import Floats
from fastpurity._parallel import threads
from fastpurity._tables import piecewise
from fastpurity._tables.cache import cached_tables
from fastpurity._tables.level_functions import FIRST_SLOW_LEVEL, Level, level_functions
from fastpurity_kernels.spectra.descending_angles import LARGEST_STEP, SCALE_FREE_ODDS
from fastpurity_kernels.tables.packing import unpack
from fastpurity_kernels.tables.piecewise import Tables

# An absolute error in D_k is a relative error in the uniform variable u = exp(-E_k). A draw meets
# three such errors: D_k at ℓ_k, D_k at o_k, and the inverse. Their sum must be within 1e-10.
_TOLERANCE = 2e-11
# The relative rounding error of a drop. Past level 1023, it can exceed the tolerance.
_ROUNDING = 4e-16
_NEGLIGIBLE_DROP = 2.0**-38  # The tables start from a drop this small, in place of 0.
_OCTAVES = 2.0 ** np.arange(-90.0, 0.0)  # The odds at which a table of D_k may start.


def _drop_misfit(fitted: Floats, drops: Floats) -> Floats:
    return np.abs(fitted - drops) / np.maximum(_TOLERANCE, _ROUNDING * drops)


def _drop_table(level: Level) -> Tables:
    low = _OCTAVES[level.drop(_OCTAVES) < _NEGLIGIBLE_DROP / 2].max(initial=_OCTAVES[0])
    # D_k(high) = D_k(o*) + LARGEST_STEP + 1, which is beyond the range of the inverse's table.
    high = SCALE_FREE_ODDS * math.exp((LARGEST_STEP + 1) / (level.k - 1))
    return piecewise.fit(
        level.drop, lambda odds, fitted: _drop_misfit(fitted, level.drop(odds)), low, high
    )


def _both_tables(level: Level) -> tuple[Tables, Tables]:
    """The table of D_k, and a table of the inverse of that table."""
    table = _drop_table(level)

    def misfit(drops: Floats, fitted_odds: Floats) -> Floats:
        return _drop_misfit(piecewise.evaluate(table, fitted_odds), drops)

    highest = piecewise.evaluate(table, np.array([SCALE_FREE_ODDS]))[0] + LARGEST_STEP
    inverse = functools.partial(piecewise.invert, table)
    return table, piecewise.fit(inverse, misfit, _NEGLIGIBLE_DROP, highest)


@cached_tables
def level_tables(dim: int) -> Floats:
    """The packed tables of levels 2 to dim - 1. The same tables apply at every purity."""
    # One thread integrates and one fits. More would only contend for the GIL.
    count = min(threads.allowed(None), 2) if dim > FIRST_SLOW_LEVEL else 1
    pairs = threads.mapped(_both_tables, level_functions(dim - 1), count, slow_items=True)
    with contextlib.closing(pairs):
        return piecewise.pack([table for pair in pairs for table in pair])


def _tables_with(k: int) -> Tables:
    """Tables that include level k.

    Their dimension is rounded up to a power of two, so that a loop over k needs only a few builds.
    """
    return unpack(level_tables(1 << k.bit_length()))


def drop(k: int, odds: Floats) -> Floats:
    """D_k(o) from the tables, at any odds, infinite ones included."""
    tabulated = piecewise.evaluate(_tables_with(k), np.minimum(odds, SCALE_FREE_ODDS), 2 * k - 4)
    result: Floats = tabulated + (k - 1) * np.log(np.maximum(odds / SCALE_FREE_ODDS, 1))
    return result


def odds_at_drop(k: int, drops: Floats) -> Floats:
    """D_k⁻¹(d), the inverse of `drop`. Above d* = D_k(o*), it is o* exp((d - d*) / (k - 1))."""
    highest = drop(k, np.array(SCALE_FREE_ODDS))
    tabulated = piecewise.evaluate(_tables_with(k), np.minimum(drops, highest), 2 * k - 3)
    return tabulated * np.exp(np.maximum(drops - highest, 0) / (k - 1))
