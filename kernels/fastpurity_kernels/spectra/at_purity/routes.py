"""The choice of a route for each sample, and the algebra of the purity that the routes share.

A sample's route depends on its own purity alone, never on the other lanes of its block.
"""

from fastpurity_kernels.compiler.options import inlined, stage_kernel
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.simd.lane_types import Array, LaneArray, Lanes, Mask
from fastpurity_kernels.simd.lanes import fma, maximum, sqrt, where
from fastpurity_kernels.spectra.purity_odds import END_TOLERANCE, PURE, draw_odds


@inlined
def excess_and_gap(odds: Lanes, n: int) -> tuple[Lanes, Lanes]:
    """The excess μ - 1/n and the gap 1 - μ, whose ratio is `odds` and whose sum is 1 - 1/n."""
    gap = (1.0 - 1.0 / n) / (odds + 1.0)
    return odds * gap, gap


@inlined
def rest_mass(gap: Lanes, rest_purity: Lanes) -> tuple[Lanes, Lanes]:
    """The mass ε for which the spectrum (1 - ε, ε w) has purity 1 - gap, and the square root D.

    The entries of w sum to 1, and q = Σ w_i² is `rest_purity`. Then (1 - ε)² + q ε² = 1 - gap gives

        D = √(1 - (1 + q) gap) = 1 - (1 + q) ε,    ε = gap / (1 + D).

    At the other root 1 - ε is not the largest eigenvalue. If there is no root, D is 0. Since
    dμ/dε = -2D, fixing the purity divides a density in (ε, w) by D.
    """
    root = sqrt(maximum(fma(-gap, rest_purity + 1.0, 1.0), 0.0))
    return gap / (root + 1.0), root


@inlined
def routes(plan: Plan, odds: Lanes) -> tuple[Mask, Mask, Mask]:
    """Masks of the lanes of low, middle and high purity. Purities 1/n and 1 are in none of them.

    `hilbert_schmidt_centre` serves the low ones, `hilbert_schmidt_corner` or an eigenvalue chain
    the middle ones, and `spike_chain` the high ones.
    """
    n = plan.rank
    inside, excess = (odds > 0.0) & (odds < PURE), excess_and_gap(odds, n)[0]
    low = inside & (excess <= plan.central_up_to - 1.0 / n + END_TOLERANCE / n)
    high = inside & ~low & (excess >= plan.spike_from - 1.0 / n)
    return low, inside & ~low & ~high, high


@stage_kernel
def sole_spectra(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    """Write the spectra that the purity alone fixes: at purity 1/n or 1, and at rank 2.

    They are λ = x P₁ + (1 - x) P_n, with x² = o / (o + 1) by equation (4) of docs/method.md.
    """
    n, all_odds = plan.rank, draw_odds(plan, first, len(spectra))
    for block in range(len(spectra)):
        odds = all_odds[block]
        sole = (odds <= (0.0 if n > 2 else PURE)) | (odds >= PURE)
        complement = where(odds < PURE, 1.0 / (odds + 1.0), 0.0)
        x = where(odds < PURE, sqrt(odds * complement), 1.0)
        # (1 - x)/n = (1 - x²) / ((1 + x) n), which does not cancel near purity 1.
        small = complement / ((x + 1.0) * n)
        for k in range(n):
            spectra[block, k] = where(sole, small if k else x + small, spectra[block, k])
