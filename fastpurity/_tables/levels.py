"""The sampler's tables: the drop of each level, and its inverse."""

import contextlib
import functools
import math

import numpy as np

from fastpurity._checks.types import Floats
from fastpurity._parallel import threads
from fastpurity._tables import piecewise
from fastpurity._tables.cache import cached_tables
from fastpurity._tables.level_functions import LEAST_SLOW_LEVEL, Level, level_functions
from fastpurity_kernels.spectra.descending_angles import LARGEST_STEP, SCALE_FREE_ODDS
from fastpurity_kernels.tables.packing import unpack
from fastpurity_kernels.tables.piecewise import Tables

# An error in the drop is a relative error in the uniform variable. A draw meets three of them,
# and the promise is 1e-10.
_TOLERANCE = 2e-11
_ROUNDING = 4e-16
_NEGLIGIBLE_DROP = 2.0**-38
_OCTAVES = 2.0 ** np.arange(-90.0, 0.0)


def _drop_misfit(fitted: Floats, drops: Floats) -> Floats:
    # Past level 1023 a drop grows so large that the tolerance is within its own rounding.
    result: Floats = np.abs(fitted - drops) / np.maximum(_TOLERANCE, _ROUNDING * drops)
    return result


def _drop_table(level: Level) -> Tables:
    low = _OCTAVES[level.drop(_OCTAVES) < _NEGLIGIBLE_DROP / 2].max(initial=_OCTAVES[0])
    high = SCALE_FREE_ODDS * math.exp((LARGEST_STEP + 1) / (level.k - 1))
    return piecewise.fit(
        level.drop, lambda odds, fit: _drop_misfit(fit, level.drop(odds)), low, high
    )


def _inverse_table(drop: Tables) -> Tables:
    def misfit(drops: Floats, fitted: Floats) -> Floats:
        return _drop_misfit(piecewise.evaluate(drop, fitted), drops)

    highest = piecewise.evaluate(drop, np.array([SCALE_FREE_ODDS]))[0] + LARGEST_STEP
    inverse = functools.partial(piecewise.invert, drop)
    return piecewise.fit(inverse, misfit, _NEGLIGIBLE_DROP, highest)


def _both_tables(level: Level) -> tuple[Tables, Tables]:
    drop = _drop_table(level)
    return drop, _inverse_table(drop)


@cached_tables
def level_tables(dim: int) -> Floats:
    """The tables of levels 2 to dim - 1. They serve every purity."""
    # One thread integrates and one fits. More would only contend for the GIL.
    count = min(threads.allowed(None), 2) if dim > LEAST_SLOW_LEVEL else 1
    pairs = threads.mapped(_both_tables, level_functions(dim - 1), count, slow_items=True)
    with contextlib.closing(pairs):
        return piecewise.pack([table for pair in pairs for table in pair])


def _tables_with(k: int) -> Tables:
    """Rounding the dimension up lets a loop over the levels share a few builds."""
    return unpack(level_tables(1 << k.bit_length()))


def drop(k: int, odds: Floats) -> Floats:
    """The drop of level k at any odds, infinite ones included."""
    tabulated = piecewise.evaluate(_tables_with(k), np.minimum(odds, SCALE_FREE_ODDS), 2 * k - 4)
    result: Floats = tabulated + (k - 1) * np.log(np.maximum(odds / SCALE_FREE_ODDS, 1))
    return result


def odds_at_drop(k: int, drops: Floats) -> Floats:
    """The inverse of `drop`."""
    highest = drop(k, np.array(SCALE_FREE_ODDS))
    tabulated = piecewise.evaluate(_tables_with(k), np.minimum(drops, highest), 2 * k - 3)
    return tabulated * np.exp(np.maximum(drops - highest, 0) / (k - 1))


def worst_error(dim: int, draws: int = 2000) -> float:
    """The largest error in the uniform variable over random draws at every level and purity.

    A draw goes through the tables as in the kernel, and is judged by the level functions.
    """
    rng, tables, worst = np.random.default_rng(0), unpack(level_tables(dim)), 0.0
    for level in level_functions(dim - 1):
        k, uniforms = level.k, rng.random(draws) ** rng.choice([1e-9, 1e-3, 1, 1, 4], draws)
        spread = rng.choice([3.0, 45.0], draws)  # Typical odds, and the whole range.
        lowest = np.exp(spread * rng.uniform(-1, 1, draws)) / k * (rng.random(draws) > 0.1)
        drops = piecewise.evaluate(tables, np.minimum(lowest, SCALE_FREE_ODDS), 2 * k - 4)
        steps = np.minimum(-np.log(uniforms), LARGEST_STEP)
        drawn = piecewise.evaluate(tables, drops + steps, 2 * k - 3)
        odds = np.maximum(drawn * np.maximum(lowest / SCALE_FREE_ODDS, 1), lowest)
        worst = max(worst, np.abs(np.exp(level.drop(lowest) - level.drop(odds)) - uniforms).max())
    return worst
