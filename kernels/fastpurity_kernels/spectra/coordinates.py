"""Flat spectra as a smooth function of given uniforms, which stand in `u` from `column` on."""

from fastpurity_kernels.compiler.options import inlined, kernel
from fastpurity_kernels.pipeline.output import store_block
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.simd.elementary import log
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array, Lanes
from fastpurity_kernels.simd.lanes import maximum, minimum, splat
from fastpurity_kernels.simd.memory import empty, gather, row_bytes, rows_from
from fastpurity_kernels.spectra.descending_angles import descend
from fastpurity_kernels.spectra.purity_odds import is_drawn, odds_from_uniforms, odds_of
from fastpurity_kernels.tables.packing import unpack

_BLOCKS = 16
_LEAST = 2.0**-53


@inlined
def _inside(u: Lanes) -> Lanes:
    """Within the range of a drawn uniform, which the tables cover."""
    return minimum(maximum(u, _LEAST), 1.0 - _LEAST)


@kernel
def spectra_at_purity(plan: Plan, u: Array, column: int, out: Array) -> None:
    """The purity's uniform if it `is_drawn`, and then those of angles 2 to rank - 1.

    `plan.given` has one row, or one for each sample.
    """
    blocks = min((len(out) + WIDTH - 1) // WIDTH, _BLOCKS)
    tile, odds = empty(REAL, (blocks, plan.dim)), empty(REAL, (blocks,))
    for start in range(0, len(out), _BLOCKS * WIDTH):
        blocks = min((len(out) - start + WIDTH - 1) // WIDTH, _BLOCKS)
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
                tile[block, k] = -log(maximum(drawn, _LEAST))
            for k in range(plan.rank, plan.dim):
                tile[block, k] = splat(0.0)
        if is_drawn(plan):
            odds_from_uniforms(plan, odds[:blocks])
        descend(unpack(plan.levels), plan.rank, odds[:blocks], tile[:blocks])
        for block in range(blocks):
            store_block(tile[block], row_bytes(out), start // WIDTH + block)


@kernel
def free_spectra(plan: Plan, u: Array, column: int, out: Array) -> None:
    """The uniform of each of the chamber's `rank` vertices gives its exponential weight."""
    spectrum = empty(REAL, (plan.dim,))
    for block in range((len(out) + WIDTH - 1) // WIDTH):
        rows, height, total = rows_from(block * WIDTH, len(out)), splat(0.0), splat(0.0)
        for k in range(plan.dim - 1, -1, -1):
            if k < plan.rank:
                weight = -log(minimum(maximum(gather(u, rows, column + k), 1e-300), 1.0 - _LEAST))
                total, height = total + weight, height + weight * (1.0 / (k + 1))
            spectrum[k] = height
        for k in range(plan.rank):
            spectrum[k] /= total
        store_block(spectrum, row_bytes(out), block)
