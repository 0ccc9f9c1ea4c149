"""Flat spectra as a smooth function of given uniforms, for `from_uniforms` and the tools.

Each sample reads one row of `u`, from `column` on.
"""

from fastpurity_kernels.compiler.options import inlined, kernel
from fastpurity_kernels.pipeline.output import store_block
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.simd.elementary import log
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array, Lanes
from fastpurity_kernels.simd.lanes import maximum, minimum, splat
from fastpurity_kernels.simd.memory import empty, gather, row_bytes, rows_from
from fastpurity_kernels.spectra.descending_angles import descend
from fastpurity_kernels.spectra.purity_odds import is_drawn, odds_from_uniforms, odds_of
from fastpurity_kernels.spectra.simplex import mix_vertices
from fastpurity_kernels.tables.packing import unpack_in_kernel

_TILE_BLOCKS = 16
_TINY = 2.0**-53


@inlined
def _inside(u: Lanes) -> Lanes:
    """`u`, clipped to the range of a drawn uniform, which is what the tables cover."""
    return minimum(maximum(u, _TINY), 1.0 - _TINY)


@kernel
def spectra_at_purity(plan: Plan, u: Array, column: int, out: Array) -> None:
    """A row has a uniform for the purity if that `is_drawn`, and then u_k for k = 2 to rank - 1.

    Otherwise `plan.given` has the purity: in one row for all samples, or in one for each.
    """
    blocks = min((len(out) + WIDTH - 1) // WIDTH, _TILE_BLOCKS)
    tile, odds = empty(REAL, (blocks, plan.dim)), empty(REAL, (blocks,))
    for start in range(0, len(out), _TILE_BLOCKS * WIDTH):
        blocks = min((len(out) - start + WIDTH - 1) // WIDTH, _TILE_BLOCKS)
        for block in range(blocks):
            first = start + block * WIDTH
            rows = rows_from(first, len(out))
            if is_drawn(plan):
                odds[block] = _inside(gather(u, rows, column))
            else:
                purity = gather(plan.given, rows_from(first, len(plan.given)), 0)
                odds[block] = odds_of(purity, plan.rank)
            for k in range(2, plan.rank):
                drawn = gather(u, rows, column + is_drawn(plan) + k - 2)
                tile[block, k] = -log(maximum(drawn, _TINY))  # E_k
            for k in range(plan.rank, plan.dim):
                tile[block, k] = splat(0.0)
        if is_drawn(plan):
            odds_from_uniforms(plan, odds[:blocks])
        descend(unpack_in_kernel(plan.levels), plan.rank, odds[:blocks], tile[:blocks])
        for block in range(blocks):
            store_block(tile[block], row_bytes(out), start // WIDTH + block)


@inlined
def _given_exponential(source: tuple[Array, tuple[int, ...], int], k: int) -> Lanes:
    u, rows, column = source
    return -log(minimum(maximum(gather(u, rows, column + k - 1), 1e-300), 1.0 - _TINY))


@kernel
def unconstrained_spectra(plan: Plan, u: Array, column: int, out: Array) -> None:
    """Each of the `rank` vertices of the chamber reads one uniform, and has E_k = -log u_k."""
    spectrum = empty(REAL, (plan.dim,))
    for k in range(plan.rank, plan.dim):
        spectrum[k] = splat(0.0)
    for block in range((len(out) + WIDTH - 1) // WIDTH):
        source = u, rows_from(block * WIDTH, len(out)), column
        mix_vertices(_given_exponential, source, spectrum[: plan.rank])
        store_block(spectrum, row_bytes(out), block)
