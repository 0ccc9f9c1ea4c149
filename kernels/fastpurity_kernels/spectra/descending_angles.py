"""Flat spectra at a given purity: the paper's sampler, one angle after another by inverse CDF.

The numbered equations are those of docs/method.md. From level k = n - 1 down to 2, equations (2)
and (3) draw the odds o_k of the level purity μ_k, which fixes the paper's angle φ_k. Equations (4)
and (5) turn each one into an eigenvalue straight away.

The tables hold the drop D_k as function 2k - 4, and its inverse as function 2k - 3.
"""

from fastpurity_kernels.compiler.options import inlined, routine, stage_kernel
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import SPECTRUM, seed_block
from fastpurity_kernels.random.variates import exponential
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import any_lane, fma, maximum, minimum, splat, sqrt, where
from fastpurity_kernels.simd.memory import empty, on_stack
from fastpurity_kernels.spectra.purity_odds import PURE, draw_odds
from fastpurity_kernels.tables.packing import unpack_in_kernel
from fastpurity_kernels.tables.piecewise import Tables, evaluate_in_place

#: Above these odds D_k is (k - 1) log o plus a constant, so the tables need go no further.
SCALE_FREE_ODDS = 2.0**38
#: No exponential variate is larger.
LARGEST_STEP = 37.0


@inlined
def _lower_limit(odds_above: Lanes, k: int) -> Lanes:
    """Equation (2): ℓ_k = o_(k+1) - (o_(k+1) + 1) / k². It is negative if μ_(k+1) < 1/k."""
    return fma(odds_above + 1.0, -1.0 / (k * k), odds_above)


@inlined
def _all_alike(blocks: LaneArray) -> bool:
    alike = splat(0.0) == 0.0
    for block in range(1, len(blocks)):
        alike &= blocks[block] == blocks[0]
    return not any_lane(~alike)


@inlined
def _draw_level(
    levels: Tables, k: int, odds_above: LaneArray, exponentials: LaneArray, odds: LaneArray
) -> None:
    """Equation (3): odds = D_k⁻¹(D_k(ℓ_k) + E_k), with ℓ_k capped at `SCALE_FREE_ODDS`.

    E_k is `exponentials[:, k]`. The table clamps a negative ℓ_k to its domain, where D_k is 0.
    """
    # If all samples have one purity, the top level needs D_k(ℓ_k) for only one block.
    distinct = 1 if _all_alike(odds_above) else len(odds)
    for block in range(distinct):
        odds[block] = minimum(_lower_limit(odds_above[block], k), SCALE_FREE_ODDS)
    evaluate_in_place(levels, 2 * k - 4, odds[:distinct])
    for block in range(len(odds) - 1, -1, -1):
        odds[block] = odds[min(block, distinct - 1)] + exponentials[block, k]
    evaluate_in_place(levels, 2 * k - 3, odds)


@inlined
def _convex_coordinate(odds_above: Lanes, rise: Lanes) -> tuple[Lanes, Lanes]:
    """Equation (4): x_(k+1) and 1 - x_(k+1), each to full relative accuracy.

    At level k + 1, the purity μ_(k+1) has the odds o = `odds_above`, and μ_k has o' = o + `rise`.
    The excess of a purity is proportional to o / (o + 1), so x² = o (o' + 1) / (o' (o + 1)).
    """
    # With b = o' (o + 1) and s = √(o (o' + 1) b): x = s / b, and 1 - x = rise / (b + s).
    b = (odds_above + rise) * (odds_above + 1.0)
    s = sqrt(odds_above * (odds_above + rise + 1.0) * b)
    inverse = 1.0 / (b * (b + s))  # One division serves both.
    x = s * (b + s) * inverse
    return x, where(x < 0.5, 1.0 - x, rise * b * inverse)


@routine
def descend(levels: Tables, n: int, top_odds: LaneArray, spectra: LaneArray) -> None:
    """Fill `spectra` with n descending eigenvalues, whose purity has the odds o_n = `top_odds`.

    On entry, column k holds the exponential E_k for k = 2 to n - 1. On return it holds λ_(k+1).
    """
    blocks = len(top_odds)
    scratch = empty(REAL, (5, blocks))
    odds_above, drawn, y = scratch[0], scratch[1], scratch[2]
    # λ_k is held as λ_n + (λ_k - λ_n). Near I/n the first term would swallow the second's digits.
    smallest, above_smallest = scratch[3], scratch[4]
    for block in range(blocks):
        odds_above[block] = top_odds[block]
        smallest[block] = above_smallest[block] = splat(0.0)
        # y_(n+1) = 1. For a pure state, 0 makes every eigenvalue after the first exactly 0.
        y[block] = where(top_odds[block] < PURE, 1.0, 0.0)
    for k in range(n - 1, 1, -1):
        _draw_level(levels, k, odds_above, spectra, drawn)
        for block in range(blocks):
            # Undo the cap: beyond it, o_k is proportional to ℓ_k. Then keep o_k ≥ max(ℓ_k, 0).
            limit = _lower_limit(odds_above[block], k)
            beyond_cap = maximum(limit * (1.0 / SCALE_FREE_ODDS), 1.0)
            odds = minimum(maximum(drawn[block] * beyond_cap, maximum(limit, 0.0)), PURE)
            # Equation (2) is linear in the odds, so o' - o = (o_k - ℓ_k) / (1 - 1/k²).
            rise = (odds - limit) * (k * k / (k * k - 1.0))
            x, complement = _convex_coordinate(odds_above[block], rise)
            # Equation (5): λ_(k+1) = λ_(k+2) + y_(k+2) (1 - x_(k+1)) / (k + 1).
            total = smallest if k == n - 1 else above_smallest
            total[block] = fma(y[block] * complement, 1.0 / (k + 1), total[block])
            spectra[block, k] = smallest[block] + above_smallest[block]
            y[block] *= x  # y_(k+1) = x_(k+1) y_(k+2)
            odds_above[block] = odds
    for block in range(blocks):
        # Equation (4) with μ_1 = 1: x_2² = o_2 / (o_2 + 1), and 1 - x_2 = (1 - x_2²) / (1 + x_2).
        one_less_square = 1.0 / (odds_above[block] + 1.0)
        x = sqrt(odds_above[block] * one_less_square)
        # Equation (5): λ_2 = λ_3 + y_3 (1 - x_2) / 2, and λ_1 = λ_2 + y_3 x_2.
        second = fma(0.5 * y[block], one_less_square / (x + 1.0), above_smallest[block])
        if n > 1:
            spectra[block, 1] = smallest[block] + second
        largest = minimum(smallest[block] + fma(y[block], x, second), 1.0)
        spectra[block, 0] = where(top_odds[block] < PURE, largest, 1.0)


@stage_kernel
def flat_spectra_at_purity(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    """The stage. Its n is `plan.terms`, which is the rank unless the states are separable."""
    odds = draw_odds(plan, first, len(spectra))
    if plan.terms > 2:
        for block in range(len(spectra)):
            stream = on_stack(seed_block(plan.key, first + block * WIDTH, SPECTRUM))
            for k in range(plan.terms - 1, 1, -1):
                spectra[block, k] = exponential(stream)  # E_k = -log u_k
    descend(unpack_in_kernel(plan.levels), plan.terms, odds, spectra)
