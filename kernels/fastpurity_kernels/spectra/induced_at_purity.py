"""Induced spectra at a given purity: each lane takes the best route that its purity allows."""

from fastpurity_kernels.compiler.options import inlined, stage_kernel
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import any_lane, sqrt, where
from fastpurity_kernels.simd.memory import empty
from fastpurity_kernels.spectra.hilbert_schmidt_centre import draw_near_centre
from fastpurity_kernels.spectra.hilbert_schmidt_corner import LARGEST_RANK, draw_from_corner
from fastpurity_kernels.spectra.induced_chain import chain_length, run_chain
from fastpurity_kernels.spectra.purity_odds import END_TOLERANCE, PURE, draw_odds

# By beta and rank: the purity at which the two rejection samplers are equally fast, as measured.
_CROSSOVER = ((0.0, 0.0, 0.0, 0.53, 0.45, 0.37, 0.305), (0.0, 0.0, 0.0, 0.55, 0.44, 0.36, 0.305))


@inlined
def _one_large(spectrum: LaneArray, odds: Lanes) -> None:
    """One large eigenvalue and the rest equal: the only spectrum at the ends, and at rank 2."""
    n = len(spectrum)
    gap = where(odds < PURE, 1.0 / (odds + 1.0), 0.0)
    x = where(odds < PURE, sqrt(odds * gap), 1.0)
    small = gap / ((x + 1.0) * n)
    for k in range(1, n):
        spectrum[k] = small
    spectrum[0] = x + small


@inlined
def _highest_central_purity(plan: Plan) -> float:
    if plan.rank <= LARGEST_RANK:
        return _CROSSOVER[plan.beta - 1][plan.rank]
    return (1.0 + END_TOLERANCE) / (plan.rank - 1)


@stage_kernel
def induced_spectra_at_purity(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    n = plan.rank
    all_odds = empty(REAL, (len(spectra),))
    draw_odds(plan, first, all_odds)
    hilbert_schmidt = plan.beta * (plan.ancilla - n + 1) == 2
    for block in range(len(spectra)):
        start, odds, spectrum = first + block * WIDTH, all_odds[block], spectra[block, :n]
        _one_large(spectrum, odds)
        if n <= 2:
            continue
        wanted = (odds > 0.0) & (odds < PURE)
        gap = (1.0 - 1.0 / n) / (odds + 1.0)
        if hilbert_schmidt:
            limit = _highest_central_purity(plan)
            central = wanted & (odds * gap <= limit - 1.0 / n + END_TOLERANCE / n)
            if any_lane(central):
                draw_near_centre(plan, start, odds * gap, central, spectrum)
            wanted = wanted & ~central
        if any_lane(wanted):
            if hilbert_schmidt and n <= LARGEST_RANK:
                draw_from_corner(plan, start, gap, wanted, spectrum)
            else:
                run_chain(plan, start, odds, wanted, spectrum, chain_length(n, plan.beta))
