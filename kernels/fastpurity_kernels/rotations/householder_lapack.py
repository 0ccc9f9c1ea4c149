"""Haar rotations of one large sample at a time, by LAPACK's blocked Householder products."""

import math

import numpy as np

from fastpurity_kernels.compiler.options import inlined, routine, stage_kernel
from fastpurity_kernels.linalg.lapack import multiply_reflectors, reflect_both_sides, sum_projectors
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import ROTATION, Stream, seed_sample
from fastpurity_kernels.random.variates import complex_gaussian
from fastpurity_kernels.simd.lane_types import WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import imag_part, lane, real_part
from fastpurity_kernels.simd.memory import on_stack, scalars, store

# If fewer eigenvectors than this fraction of N are needed, forming them is cheaper than applying
# the reflectors to the diagonal from both sides.
_FEW_VECTORS = 0.45
_MIRROR_WIDTH = 8  # Transposing this many columns at a time keeps whole cache lines in use.


@routine
def fill_gaussian(stream: Stream, vector: Array) -> None:
    """Fill a real or complex vector with Gaussians, of variance 1/2 in each real number."""
    numbers = vector.view(np.float64)
    for start in range(0, len(numbers), 2 * WIDTH):
        pair = complex_gaussian(stream)
        for i in range(min(2 * WIDTH, len(numbers) - start)):
            numbers[start + i] = lane(real_part(pair) if i < WIDTH else imag_part(pair), i % WIDTH)


@routine
def _draw_reflectors(stream: Stream, rows: Array) -> tuple[Array, Array]:
    """Draw reflectors H = I - τ v v† into `rows`, in LAPACK's form. Return their τ, and phases.

    Row k is zero before entry k. From there on it holds v, made from a Gaussian vector g:

        v = (1, g₁/h, g₂/h, …),    τ = h/|g|,    h = |g₀| + |g|.

    H then sends axis k to -(|g₀|, g₁, g₂, …)/|g|. The phase g₀/|g₀| is independent of H.
    """
    count = len(rows)
    factors, phases = np.empty(count, rows.dtype), np.empty(count, rows.dtype)
    for k in range(count):
        v = rows[k, k:]
        fill_gaussian(stream, v)
        square = 0.0
        for i in range(len(v)):
            square += v[i].real * v[i].real + v[i].imag * v[i].imag
        head = abs(v[0]) + math.sqrt(square)
        factors[k], phases[k] = head / math.sqrt(square), v[0] / abs(v[0])
        _scale(v, 1.0 / head)
        for i in range(k + 1):
            rows[k, i] = 1.0 if i == k else 0.0
    return factors, phases


@routine
def haar_rows(stream: Stream, rows: Array) -> None:
    """Fill `rows` with the first rows of a Haar unitary."""
    factors, phases = _draw_reflectors(stream, rows)
    multiply_reflectors(rows, factors)
    for k in range(len(rows)):
        _scale(rows[k], phases[k])  # Mezzadri's correction, without which QR is not Haar.


@inlined
def _scale(vector: Array, factor: complex) -> None:
    for i in range(len(vector)):
        vector[i] *= factor


@inlined
def _mirror_upper(matrix: Array) -> None:
    """Fill the lower triangle of a Hermitian matrix from its upper triangle."""
    for top in range(0, len(matrix), _MIRROR_WIDTH):
        for i in range(top, len(matrix)):
            for j in range(top, min(top + _MIRROR_WIDTH, i)):
                matrix[i, j] = matrix[j, i].conjugate()


@routine
def _store_sample(matrix: Array, out: Array, row: int) -> None:
    """Write `matrix` to a row of bytes of `out`, whose length sets the precision."""
    numbers = matrix.reshape(-1).view(np.float64)
    single = out.shape[1] < 8 * len(numbers)
    for column in range(len(numbers)):
        store(out, row, column, numbers[column], single)


@routine
def _states(plan: Plan, first: int, spectra: LaneArray, out: Array, scratch: Array) -> None:
    rows, state = scratch[0], scratch[1]
    for sample in range(len(out)):
        spectrum = scalars(spectra)[sample // WIDTH, :, sample % WIDTH]
        # ρ = λ_N I + Σ (λ_k - λ_N) u_k u_k†, so only the `count` eigenvalues above λ_N = `floor`
        # need an eigenvector u_k.
        floor, count = spectrum[-1], plan.dim
        while count > 1 and spectrum[count - 1] <= floor:
            count -= 1
        stream = on_stack(seed_sample(plan.key, first + sample, ROTATION))
        if count < _FEW_VECTORS * plan.dim:
            haar_rows(stream, rows[:count])
            for k in range(count):
                _scale(rows[k], math.sqrt(spectrum[k] - floor))
            sum_projectors(rows[:count], state)
        else:
            factors = _draw_reflectors(stream, rows[:count])[0]
            for i in range(plan.dim):
                state[i, i:] = 0.0
                state[i, i] = spectrum[i] - floor
            reflect_both_sides(rows[:count], factors, state)
        _mirror_upper(state)
        for i in range(plan.dim):
            state[i, i] = state[i, i].real + floor
        _store_sample(state, out, sample)


@routine
def _unitaries(plan: Plan, first: int, out: Array, unitary: Array) -> None:
    for sample in range(len(out)):
        haar_rows(on_stack(seed_sample(plan.key, first + sample, ROTATION)), unitary)
        _store_sample(unitary, out, sample)


@stage_kernel
def complex_states(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _states(plan, first, spectra, out, np.empty((2, plan.dim, plan.dim), np.complex128))


@stage_kernel
def real_states(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _states(plan, first, spectra, out, np.empty((2, plan.dim, plan.dim), np.float64))


@stage_kernel
def complex_unitaries(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _unitaries(plan, first, out, np.empty((plan.dim, plan.dim), np.complex128))


@stage_kernel
def real_unitaries(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    _unitaries(plan, first, out, np.empty((plan.dim, plan.dim), np.float64))


@stage_kernel
def complex_isometries(plan: Plan, first: int, spectra: LaneArray, out: Array) -> None:
    """Write the Haar isometries that `isometries` describes, as transposed rows of a unitary."""
    columns = np.empty((plan.dim, plan.rank * plan.dim), np.complex128)
    for sample in range(len(out)):
        haar_rows(on_stack(seed_sample(plan.key, first + sample, ROTATION)), columns)
        _store_sample(columns.T.copy(), out, sample)
