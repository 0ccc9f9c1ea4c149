"""Flat spectra at a given purity: the paper's sampler, one angle after another by inverse CDF.

Angle k is carried as the odds of its level purity μ_k. With A_k the unnormalised CDF of that
angle, the *drop* -log(A_k / max A_k) rises with the odds, and inverting the conditional CDF
means adding an exponential variate to the drop at the lowest allowed odds. The tables hold
the drop of level k as function 2k - 4, and its inverse as function 2k - 3.
"""

from fastpurity_kernels.compiler.options import inlined, routine, stage_kernel
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import SPECTRUM, seed_block
from fastpurity_kernels.random.variates import exponential
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import any_lane, fma, maximum, minimum, splat, sqrt, where
from fastpurity_kernels.simd.memory import empty, on_stack
from fastpurity_kernels.spectra.purity_odds import PURE, draw_odds
from fastpurity_kernels.tables.packing import unpack
from fastpurity_kernels.tables.piecewise import Tables, evaluate_in_place

#: Above these odds a step only multiplies the odds, so the tables need go no further.
SCALE_FREE_ODDS = 2.0**38
#: No exponential variate is larger.
LARGEST_STEP = 37.0


@inlined
def _same_purity_below(odds_above: Lanes, k: int) -> Lanes:
    """The odds at level k of the purity of level k + 1: negative if that is below 1/k."""
    return fma(odds_above + 1.0, -1.0 / (k * k), odds_above)


@inlined
def _all_alike(blocks: LaneArray) -> bool:
    alike = splat(0.0) == 0.0
    for block in range(1, len(blocks)):
        alike &= blocks[block] == blocks[0]
    return not any_lane(~alike)


@inlined
def _draw_level(
    levels: Tables, k: int, odds_above: LaneArray, steps: LaneArray, odds: LaneArray
) -> None:
    """Invert the CDF of angle k for every block, given its exponential in `steps[:, k]`."""
    # At one purity for all, the top level starts from the same drop in every block.
    distinct = 1 if _all_alike(odds_above) else len(odds)
    for block in range(distinct):
        odds[block] = minimum(_same_purity_below(odds_above[block], k), SCALE_FREE_ODDS)
    evaluate_in_place(levels, 2 * k - 4, odds[:distinct])
    for block in range(len(odds) - 1, -1, -1):
        odds[block] = odds[min(block, distinct - 1)] + steps[block, k]
    evaluate_in_place(levels, 2 * k - 3, odds)


@inlined
def _convex_coordinate(odds_above: Lanes, rise: Lanes) -> tuple[Lanes, Lanes]:
    """x and 1 - x, each to full relative accuracy, from two odds at the same level."""
    below = (odds_above + rise) * (odds_above + 1.0)
    root = sqrt(odds_above * (odds_above + rise + 1.0) * below)
    inverse = 1.0 / (below * (below + root))
    x = root * (below + root) * inverse
    return x, where(x < 0.5, 1.0 - x, rise * below * inverse)


@routine
def descend(levels: Tables, rank: int, top_odds: LaneArray, spectra: LaneArray) -> None:
    """Turn the exponentials in columns 2 to rank - 1 of `spectra` into spectra, in place."""
    blocks = len(top_odds)
    scratch = empty(REAL, (5, blocks))
    odds_above, drawn, scale = scratch[0], scratch[1], scratch[2]
    # Near the centre the smallest eigenvalue dwarfs the heights above it, so they are summed apart.
    smallest, height = scratch[3], scratch[4]
    for block in range(blocks):
        odds_above[block] = top_odds[block]
        smallest[block] = height[block] = splat(0.0)
        scale[block] = where(top_odds[block] < PURE, 1.0, 0.0)
    for k in range(rank - 1, 1, -1):
        _draw_level(levels, k, odds_above, spectra, drawn)
        for block in range(blocks):
            lowest = _same_purity_below(odds_above[block], k)
            stretch = maximum(lowest * (1.0 / SCALE_FREE_ODDS), 1.0)
            odds = minimum(maximum(drawn[block] * stretch, maximum(lowest, 0.0)), PURE)
            rise = (odds - lowest) * (k * k / (k * k - 1.0))
            x, complement = _convex_coordinate(odds_above[block], rise)
            total = smallest if k == rank - 1 else height
            total[block] = fma(scale[block] * complement, 1.0 / (k + 1), total[block])
            spectra[block, k] = smallest[block] + height[block]
            scale[block] *= x
            odds_above[block] = odds
    for block in range(blocks):
        gap = 1.0 / (odds_above[block] + 1.0)
        x = sqrt(odds_above[block] * gap)
        second = fma(0.5 * scale[block], gap / (x + 1.0), height[block])
        if rank > 1:
            spectra[block, 1] = smallest[block] + second
        largest = minimum(smallest[block] + fma(scale[block], x, second), 1.0)
        spectra[block, 0] = where(top_odds[block] < PURE, largest, 1.0)


@stage_kernel
def flat_spectra_at_purity(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    odds = draw_odds(plan, first, len(spectra))
    if plan.rank > 2:
        for block in range(len(spectra)):
            stream = on_stack(seed_block(plan.key, first + block * WIDTH, SPECTRUM))
            for k in range(plan.rank - 1, 1, -1):
                spectra[block, k] = exponential(stream)
    descend(unpack(plan.levels), plan.rank, odds, spectra)
