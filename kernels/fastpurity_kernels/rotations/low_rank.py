"""Factors A of states, and states of low rank as A A†, up to dimension 256.

Column k of A is the eigenvector u_k of equation (7) of docs/method.md, times a random phase and
√λ_k. Only the last r reflectors act on r eigenvectors, so the stream skips the others. Eight
samples draw their reflectors side by side, and then go on one at a time.
"""

import math

from fastpurity_kernels.compiler.options import inlined, routine, stage_kernel, step
from fastpurity_kernels.linalg import reflector_products
from fastpurity_kernels.linalg.bands import band_count, store_outer_product
from fastpurity_kernels.linalg.reflector_products import Panel
from fastpurity_kernels.pipeline import stages
from fastpurity_kernels.pipeline.output import store_block
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import ROTATION, Stream, seed_block
from fastpurity_kernels.random.jumps import skip_words
from fastpurity_kernels.random.variates import phase_or_sign
from fastpurity_kernels.rotations.householder import count_above_floor
from fastpurity_kernels.rotations.reflectors import draw_reflector, words_up_to
from fastpurity_kernels.simd.batches import field_of
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import element_of
from fastpurity_kernels.simd.memory import (
    clear,
    empty,
    on_stack,
    reshaped,
    scalars,
    splat_entry,
    transpose,
)


@inlined
def columns_and_floor(plan: Plan, spectra: LaneArray, sample: int) -> tuple[int, float]:
    """The number of columns of A and the λ for which ρ = A A† + λ I.

    If the sample needs more columns than the plan has, the number is only a lower bound.
    """
    if plan.writes_factors:
        return plan.columns, 0.0
    spectrum = scalars(spectra)[sample // WIDTH, :, sample % WIDTH]
    return count_above_floor(spectrum, plan.columns + 1), spectrum[-1]


@inlined
def rotate_if_high_rank(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    """Run the stage for full rank on these samples, if any needs more columns than the plan has.

    The caller then overwrites the states of low rank.
    """
    for sample in range(len(out) if plan.full_rank_stage else 0):
        if columns_and_floor(plan, spectra, sample)[0] > plan.columns:
            stages.run(plan.full_rank_stage, (plan, first, spectra, out))
            return


@inlined
def store_panel(plan: Plan, panel: Panel, top: int, floor: float, out: Array) -> None:
    """Write the rows of A from `top` on, or else the whole state, to the bytes of one sample."""
    rows = reshaped(out, (plan.dim, len(out) // plan.dim))[top:]
    if plan.writes_factors:
        for band in range(len(panel.bands)):
            store_block(panel.bands[band, : panel.columns], rows, band)
    else:
        store_outer_product(panel.bands, panel.columns, floor, rows, plan.stop_flag)


@step
def _draw_reflectors(stream: Stream, plan: Plan, v: LaneArray, reflectors: LaneArray) -> None:
    """Write the reflector of size N - k to column k of each `reflectors[sample]`, using `v`."""
    smallest = plan.dim - plan.columns + 1
    skip_words(stream, words_up_to(smallest - 1, v))
    clear(v)
    v[0] = element_of(v, 1.0)  # Size 1 has no random reflector.
    for size in range(smallest, plan.dim + 1):
        if size > 1:
            draw_reflector(stream, size, v)
        for band in range(reflectors.shape[1]):
            by_sample = transpose(v, WIDTH * band)
            for sample in range(WIDTH):
                if sample < len(reflectors):
                    reflectors[sample, band, plan.dim - size] = by_sample[sample]


@step
def _block(
    plan: Plan,
    first: int,
    spectra: LaneArray,
    out: Array,
    reflectors: LaneArray,
    vectors: LaneArray,
    triangles: LaneArray,
) -> None:
    v, phases, weights = vectors[0], vectors[1], vectors[2]
    stream = on_stack(seed_block(plan.key, first, ROTATION))
    _draw_reflectors(stream, plan, v, reflectors[: len(out)])
    for k in range(plan.columns):
        phases[k] = phase_or_sign(stream, v)
    for sample in range(len(out)):
        columns, floor = columns_and_floor(plan, spectra, sample)
        if columns > plan.columns:
            continue
        for k in range(columns):
            modulus = math.sqrt(scalars(spectra)[0, k, sample] - floor)
            weights[k] = splat_entry(phases, WIDTH * k + sample) * modulus
        panel = Panel(reflectors[sample], columns, plan.dim - 1, -1)
        clear(triangles)
        reflector_products.add_overlaps(panel, triangles, plan.stop_flag)
        reflector_products.solve(panel, triangles, plan.stop_flag)
        reflector_products.multiply_out(panel, triangles, weights, plan.stop_flag)
        store_panel(plan, panel, 0, floor, out[sample])


@routine
def _samples(plan: Plan, first: int, spectra: LaneArray, out: Array, vectors: LaneArray) -> None:
    field, bands = field_of(vectors), band_count(plan.dim)
    # An odd length keeps the bands from competing for the same sets of the cache.
    reflectors = empty(field, (min(len(out), WIDTH), bands, plan.columns | 1))
    triangles = empty(field, reflector_products.triangles_shape(plan.columns))
    for start in range(0, len(out), WIDTH):
        own, rows = spectra[start // WIDTH :], out[start : start + WIDTH]
        rotate_if_high_rank(plan, first + start, own[:1], rows)
        _block(plan, first + start, own, rows, reflectors, vectors, triangles)


@stage_kernel
def complex_samples(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _samples(plan, first, spectra, out, empty(COMPLEX, (3, WIDTH * band_count(plan.dim))))


@stage_kernel
def real_samples(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _samples(plan, first, spectra, out, empty(REAL, (3, WIDTH * band_count(plan.dim))))
