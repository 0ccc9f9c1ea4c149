"""Haar-rotated states of high rank above dimension 256, one sample at a time.

Reflector k acts on the axes from k on. `householder_lapack` and `low_rank_huge` draw it alike.
"""

import math

import numpy as np

from fastpurity_kernels.compiler.interrupts import is_set
from fastpurity_kernels.compiler.options import inlined, routine, stage_kernel, step
from fastpurity_kernels.linalg import large_reflections
from fastpurity_kernels.linalg.bands import band_count
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import ROTATION, Stream, save_stream, saved_stream, seed_sample
from fastpurity_kernels.random.vectors import fill_gaussian, skip_gaussian
from fastpurity_kernels.rotations.householder import count_above_floor
from fastpurity_kernels.simd.batches import field_of, read
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import conj, element_of, lane_numbers, where
from fastpurity_kernels.simd.memory import clear, empty, flat_view, on_stack, scalars

# A group has one reflection for every so many rows. A larger group makes fewer passes over memory,
# but each of its products needs a correction for each other member.
_ROWS_PER_REFLECTION = 128


@inlined
def _scale(vector: Array, factor: float) -> None:
    numbers = flat_view(vector, np.float64)  # Complex arithmetic would take long to compile.
    for i in range(len(numbers)):
        numbers[i] *= factor


@step
def draw_long_reflector(stream: Stream, v: Array) -> tuple[float, complex]:
    """Draw a reflector H = I - τ v v† in LAPACK's form, from a Gaussian vector g. Return τ and g₀.

        v = (1, g₁/h, g₂/h, …),    τ = h/|g|,    h = |g₀| + |g|.

    H then sends the first axis to -(|g₀|, g₁, g₂, …)/|g|. The phase of g₀ is independent of H.
    """
    fill_gaussian(stream, v)
    g0, square = v[0], 0.0
    for i in range(len(v)):
        square += v[i].real * v[i].real + v[i].imag * v[i].imag
    head = math.sqrt(g0.real * g0.real + g0.imag * g0.imag) + math.sqrt(square)
    _scale(v, 1.0 / head)
    v[0] = 1.0
    return head / math.sqrt(square), g0


@inlined
def _draw_padded_reflector(stream: Stream, k: int, v: LaneArray, scratch: Array) -> None:
    """Draw reflector k into `v`, as a vector of `large_reflections` with H = I - v v†.

    It is conjugated, which makes the state U† diag(λ) U for the unitary U of the same stream.
    """
    scale = math.sqrt(draw_long_reflector(stream, scratch[k:])[0])
    for j in range(k // WIDTH, len(v)):
        axes, entries = lane_numbers() + WIDTH * j, conj(read(scratch, WIDTH * j, ())) * scale
        v[j] = where((axes >= k) & (axes < len(scratch)), entries, element_of(v, 0.0))


@routine
def _reflect_diagonal(
    stream: Stream, spectrum: Array, count: int, scratch: Array, stop_flag: int
) -> LaneArray:
    """ρ - λ_N I as a matrix of `large_reflections`, by equation (7) of docs/method.md.

    The matrix grows from its bottom right corner, so the `count` reflectors are needed in the
    reverse of their order in the stream. Each is drawn in its turn, from a saved position.
    """
    bands = band_count(len(spectrum))
    group = max(len(spectrum) // _ROWS_PER_REFLECTION, 1)
    positions = empty(REAL, (count, 4))  # A position in the stream is four words.
    matrix = empty(field_of(scratch), (bands * (bands + 1) // 2, WIDTH))
    pairs = empty(field_of(scratch), (2 * group, 2, bands))
    clear(matrix)
    clear(pairs)
    for k in range(count):
        band, r = divmod(k, WIDTH)
        value = where(lane_numbers() == r, spectrum[k] - spectrum[-1], 0.0)
        matrix[large_reflections.square_at(band, band, bands), r] = element_of(matrix, value)
        save_stream(stream, positions[k])
        skip_gaussian(stream, len(scratch) - k, scratch)
    last, this = pairs[:group], pairs[group:]
    # Each round draws a group of reflectors, from `highest` down. The final round draws none, and
    # only applies the pending updates.
    for highest in range(count - 1, -1 - group, -group):
        if is_set(stop_flag):
            break
        clear(this)
        lowest = max(highest - group + 1, 0)
        for k in range(lowest, highest + 1):
            own_stream = on_stack(saved_stream(positions[k]))
            _draw_padded_reflector(own_stream, k, this[highest - k, 0], scratch)
        large_reflections.update_and_multiply(matrix, lowest // WIDTH, last, this)
        large_reflections.make_partners(lowest // WIDTH, last, this)
        last, this = this, last
    return matrix


@routine
def _states(plan: Plan, first: int, spectra: LaneArray, out: Array, scratch: Array) -> None:
    for sample in range(len(out)):
        spectrum = scalars(spectra)[sample // WIDTH, :, sample % WIDTH]
        floor, count = spectrum[-1], count_above_floor(spectrum, plan.dim)
        if plan.columns and count <= plan.columns:  # `low_rank_huge` writes this state.
            continue
        stream = on_stack(seed_sample(plan.key, first + sample, ROTATION))
        matrix = _reflect_diagonal(stream, spectrum, count, scratch, plan.stop_flag)
        if is_set(plan.stop_flag):
            return
        large_reflections.store_matrix(matrix, plan.dim, floor, out, sample)


@stage_kernel
def complex_states(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _states(plan, first, spectra, out, np.empty(plan.dim, np.complex128))


@stage_kernel
def real_states(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _states(plan, first, spectra, out, np.empty(plan.dim, np.float64))
