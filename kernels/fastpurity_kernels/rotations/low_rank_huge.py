"""The factors and states of `low_rank` above dimension 256, one sample at a time.

The reflectors are those of `householder_huge`: v_k = conj(g) for the k-th Gaussian vector g, with
|g₀| + ‖g‖ at the pivot. A large factor is drawn twice, a panel of rows at a time, so that the
scratch memory does not grow with the dimension.
"""

import math

import numpy as np

from fastpurity_kernels.compiler.interrupts import is_set
from fastpurity_kernels.compiler.options import inlined, routine, stage_kernel, step
from fastpurity_kernels.linalg import reflector_products
from fastpurity_kernels.linalg.bands import band_count
from fastpurity_kernels.linalg.reflector_products import SUMMED_BANDS, Panel
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import ROTATION, save_stream, saved_stream, seed_sample
from fastpurity_kernels.random.vectors import (
    NUMBERS_PER_DRAW,
    entries_per_draw,
    fill_gaussian,
    skip_gaussian,
)
from fastpurity_kernels.rotations.low_rank import (
    columns_and_floor,
    rotate_if_high_rank,
    store_panel,
)
from fastpurity_kernels.simd.batches import field_of, read
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import (
    abs2,
    conj,
    element_of,
    lane_numbers,
    real_part,
    sqrt,
    where,
    with_entry,
)
from fastpurity_kernels.simd.memory import clear, empty, on_stack, scalars, splat_entry

_PANEL_BANDS_TIMES_COLUMNS = 2**12  # A panel of this size stays in the L2 cache.


@step
def _draw_panel(plan: Plan, panel: Panel, positions: LaneArray, scratch: Array) -> None:
    """Draw the panel's rows of each conj(g), and advance its saved position to the next panel."""
    top, per_draw = -panel.origin, entries_per_draw(scratch)
    bottom = min(top + WIDTH * len(panel.bands), plan.dim)
    for k in range(panel.columns):
        # Row i goes to `scratch[i + shift]`. A draw that spans two panels is made in both.
        first, shift = max(top, k), NUMBERS_PER_DRAW - top
        start, last_start = first - (first - k) % per_draw, bottom - (bottom - k) % per_draw
        stream = on_stack(saved_stream(positions[k]))
        fill_gaussian(stream, scratch[start + shift : last_start + shift])
        save_stream(stream, positions[k])
        fill_gaussian(stream, scratch[last_start + shift : bottom + shift])
        for band in range(len(panel.bands)):
            row = top + WIDTH * band
            inside = (lane_numbers() + row >= k) & (lane_numbers() + row < bottom)
            entries = conj(read(scratch, row + shift, ()))
            panel.bands[band, k] = where(inside, entries, element_of(panel.bands, 0.0))


@inlined
def _set_pivots(panel: Panel, triangles: LaneArray, weights: LaneArray) -> None:
    """Replace each conj(g₀) by |g₀| + ‖g‖, in the first panel and in S.

    The phase of g₀ is independent of the reflector, so it serves as the column's random phase.
    """
    for k in range(panel.columns):
        (band, row), s = divmod(k, WIDTH), WIDTH + k
        v = panel.bands[band]
        old = splat_entry(v, WIDTH * k + row)
        norm = sqrt(real_part(splat_entry(triangles[band], WIDTH * s + row)))
        modulus = sqrt(abs2(old))
        weights[k] *= old / modulus
        v[k] = with_entry(v[k], k, element_of(v, modulus + norm))
        for j in range(k):
            overlaps = triangles[j // WIDTH, s]
            change = conj(splat_entry(v, WIDTH * j + row)) * (modulus + norm - old)
            triangles[j // WIDTH, s] = with_entry(overlaps, j, overlaps + change)
        own = element_of(v, 2.0 * norm * (modulus + norm))
        triangles[band, s] = with_entry(triangles[band, s], k, own)


@inlined
def _panel_bands(plan: Plan) -> int:
    """The number of bands in a panel. The first panel must hold every pivot.

    A density matrix needs its whole factor at once, so its panel has all the rows.
    """
    if not plan.writes_factors:
        return band_count(plan.dim)
    wanted = max(_PANEL_BANDS_TIMES_COLUMNS // plan.columns, band_count(plan.columns))
    rounded = (wanted + SUMMED_BANDS - 1) // SUMMED_BANDS * SUMMED_BANDS
    return min(rounded, band_count(plan.dim))


@routine
def _samples(plan: Plan, first: int, spectra: LaneArray, out: Array, scratch: Array) -> None:
    field, stop_flag = field_of(scratch), plan.stop_flag
    # An odd length keeps the bands from competing for the same sets of the cache.
    bands = empty(field, (_panel_bands(plan), plan.columns | 1))
    triangles = empty(field, reflector_products.triangles_shape(plan.columns))
    weights = empty(field, (plan.columns,))
    positions = empty(REAL, (2, plan.columns, 4))  # For each pass. A position is four words.
    rotate_if_high_rank(plan, first, spectra, out)
    for sample in range(len(out)):
        columns, floor = columns_and_floor(plan, spectra, sample)
        if columns > plan.columns:
            continue
        stream = on_stack(seed_sample(plan.key, first + sample, ROTATION))
        for k in range(columns):
            value = scalars(spectra)[sample // WIDTH, k, sample % WIDTH]
            weights[k] = element_of(weights, math.sqrt(value - floor))
            save_stream(stream, positions[0, k])
            save_stream(stream, positions[1, k])
            if k + 1 < columns and not is_set(stop_flag):
                skip_gaussian(stream, plan.dim - k, scratch)
        clear(triangles)
        for top in range(0, plan.dim, WIDTH * len(bands)):
            if is_set(stop_flag):
                return
            panel = Panel(bands[: band_count(plan.dim - top)], columns, -top, 1)
            _draw_panel(plan, panel, positions[0], scratch)
            reflector_products.add_overlaps(panel, triangles, stop_flag)
        for top in range(0, plan.dim, WIDTH * len(bands)):
            if is_set(stop_flag):
                return
            panel = Panel(bands[: band_count(plan.dim - top)], columns, -top, 1)
            if WIDTH * len(bands) < plan.dim:  # Otherwise the first pass left all of V here.
                _draw_panel(plan, panel, positions[1], scratch)
            if top == 0:
                _set_pivots(panel, triangles, weights)
                reflector_products.solve(panel, triangles, stop_flag)
            reflector_products.multiply_out(panel, triangles, weights, stop_flag)
            store_panel(plan, panel, top, floor, out[sample])


@inlined
def _scratch_size(plan: Plan) -> int:
    return WIDTH * _panel_bands(plan) + NUMBERS_PER_DRAW


@stage_kernel
def complex_samples(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _samples(plan, first, spectra, out, np.empty(_scratch_size(plan), np.complex128))


@stage_kernel
def real_samples(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _samples(plan, first, spectra, out, np.empty(_scratch_size(plan), np.float64))
