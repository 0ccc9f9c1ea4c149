"""The purity of each sample, as odds.

The odds of a purity μ in dimension n are (μ - 1/n) / (1 - μ). One double then holds both the
distance from the centre and the distance from purity 1 to full relative accuracy.
"""

import sys

from numba import int64

from fastpurity_kernels.compiler.options import inlined, routine, step
from fastpurity_kernels.pipeline.plan import BY_TABLE, EVENLY, Plan
from fastpurity_kernels.random.bits import PURITY, seed_block
from fastpurity_kernels.random.variates import uniform
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import fma, maximum, minimum, splat, where
from fastpurity_kernels.simd.memory import empty, on_stack, scalars
from fastpurity_kernels.spectra.given import given_row
from fastpurity_kernels.tables.packing import unpack_in_kernel
from fastpurity_kernels.tables.piecewise import evaluate_in_place

#: A purity within this relative distance of an end of its range counts as that end.
END_TOLERANCE = 4 * sys.float_info.epsilon
#: The odds of a pure state, in place of infinity. Its fourth power is still a double.
PURE = 2.0**200


@inlined
def reciprocal_parts(n: int) -> tuple[float, float]:
    """1/n as a sum of two doubles, the first of which has few enough bits to multiply exactly."""
    head = int(2.0**40 / n) * 2.0**-40
    return head, (1.0 - n * head) / n


@step
def odds_of(purity: Lanes, n: int) -> Lanes:
    """o = (μ - 1/n) / (1 - μ), which is 0 or `PURE` within rounding of an end."""
    head, tail = reciprocal_parts(n)
    excess, gap = (purity - head) - tail, 1.0 - purity
    return where(gap > END_TOLERANCE, where(excess > END_TOLERANCE / n, excess / gap, 0.0), PURE)


@inlined
def is_drawn(plan: Plan) -> bool:
    """Whether each sample's purity is a function of a uniform variate."""
    return plan.purity_source == EVENLY or plan.purity_source == BY_TABLE


@routine
def odds_from_uniforms(plan: Plan, odds: LaneArray) -> None:
    """Replace each uniform u in `odds` by the odds of its purity, which `is_drawn`."""
    low, high = splat(plan.given[0, 0]), splat(plan.given[0, 1])
    for block in range(len(odds)):
        u = odds[block]
        if plan.purity_source == EVENLY:  # μ = low + u (high - low)
            odds[block] = odds_of(minimum(fma(u, high - low, low), high), plan.terms)
        else:  # The table takes u / (1 - u).
            odds[block] = u / (1.0 - u)
    if plan.purity_source == BY_TABLE:
        evaluate_in_place(unpack_in_kernel(plan.interval_table), int64(0), odds)
        low, high = odds_of(low, plan.terms), odds_of(high, plan.terms)
        for block in range(len(odds)):
            odds[block] = minimum(maximum(odds[block], low), high)


@routine
def draw_odds(plan: Plan, first: int, blocks: int) -> LaneArray:
    """The odds of the purities of that many blocks of samples, from index `first` on."""
    odds, low = empty(REAL, (blocks,)), splat(plan.given[0, 0])
    if is_drawn(plan):
        for block in range(blocks):
            odds[block] = uniform(on_stack(seed_block(plan.key, first + block * WIDTH, PURITY)))
        odds_from_uniforms(plan, odds)
        return odds
    purities = scalars(odds)
    for block in range(blocks):
        odds[block] = low
        if len(plan.given) > 1:
            for lane in range(WIDTH):
                purities[block, lane] = plan.given[given_row(plan, first + block * WIDTH + lane), 0]
        odds[block] = odds_of(odds[block], plan.terms)
    return odds
