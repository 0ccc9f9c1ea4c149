"""Which route serves which purity. A lane's route depends on its own purity alone."""

from fastpurity_kernels.compiler.options import inlined, stage_kernel
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.simd.lane_types import Array, LaneArray, Lanes, Mask
from fastpurity_kernels.simd.lanes import fma, maximum, sqrt, where
from fastpurity_kernels.spectra.purity_odds import END_TOLERANCE, PURE, draw_odds


@inlined
def excess_and_gap(odds: Lanes, n: int) -> tuple[Lanes, Lanes]:
    """μ - 1/n and 1 - μ."""
    gap = (1.0 - 1.0 / n) / (odds + 1.0)
    return odds * gap, gap


@inlined
def rest_mass(gap: Lanes, rest_purity: Lanes) -> tuple[Lanes, Lanes]:
    """ε such that (1 - ε, ε w) has purity 1 - gap, and D = 1 - (1 + Σw²) ε (0 if none)."""
    root = sqrt(maximum(fma(-gap, rest_purity + 1.0, 1.0), 0.0))
    return gap / (root + 1.0), root


@inlined
def routes(plan: Plan, odds: Lanes) -> tuple[Mask, Mask, Mask]:
    """The lanes of low, middle and high purity. Those at an end of the range are in none."""
    n = plan.rank
    inside, excess = (odds > 0.0) & (odds < PURE), excess_and_gap(odds, n)[0]
    low = inside & (excess <= plan.central_up_to - 1.0 / n + END_TOLERANCE / n)
    high = inside & ~low & (excess >= plan.spike_from - 1.0 / n)
    return low, inside & ~low & ~high, high


@stage_kernel
def sole_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    """One large eigenvalue and the rest equal: the only spectrum at the ends, and at rank 2."""
    n, all_odds = plan.rank, draw_odds(plan, first, len(spectra))
    for block in range(len(spectra)):
        odds = all_odds[block]
        sole = (odds <= (0.0 if n > 2 else PURE)) | (odds >= PURE)
        gap = where(odds < PURE, 1.0 / (odds + 1.0), 0.0)
        x = where(odds < PURE, sqrt(odds * gap), 1.0)
        small = gap / ((x + 1.0) * n)
        for k in range(n):
            spectra[block, k] = where(sole, small if k else x + small, spectra[block, k])
