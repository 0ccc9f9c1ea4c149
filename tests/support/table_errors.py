"""The error of the flat sampler's tables, which the tests bound and the benchmarks track."""

import numpy as np

from fastpurity._tables import piecewise
from fastpurity._tables.level_functions import level_functions
from fastpurity._tables.levels import level_tables
from fastpurity_kernels.spectra.descending_angles import LARGEST_STEP, SCALE_FREE_ODDS
from fastpurity_kernels.tables.packing import unpack


def worst_error(dim, draws=2000):
    """The largest error in the uniform variable over random draws at every level and purity.

    Each draw solves equation (3) with the tables, as the kernel does. The level functions then give
    the exact uniform of those odds, exp(D_k(ℓ_k) - D_k(o_k)), which is compared with the one drawn.
    """
    rng, tables, worst = np.random.default_rng(0), unpack(level_tables(dim)), 0.0
    for level in level_functions(dim - 1):
        k, uniforms = level.k, rng.random(draws) ** rng.choice([1e-9, 1e-3, 1, 1, 4], draws)
        # The lower limits ℓ_k are typical odds or span the whole range, and a tenth of them are 0.
        spread = rng.choice([3.0, 45.0], draws)
        lowest = np.exp(spread * rng.uniform(-1, 1, draws)) / k * (rng.random(draws) > 0.1)
        drops = piecewise.evaluate(tables, np.minimum(lowest, SCALE_FREE_ODDS), 2 * k - 4)
        steps = np.minimum(-np.log(uniforms), LARGEST_STEP)
        drawn = piecewise.evaluate(tables, drops + steps, 2 * k - 3)
        odds = np.maximum(drawn * np.maximum(lowest / SCALE_FREE_ODDS, 1), lowest)
        worst = max(worst, np.abs(np.exp(level.drop(lowest) - level.drop(odds)) - uniforms).max())
    return worst
