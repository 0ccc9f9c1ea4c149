"""Haar rotations of one large sample at a time, by LAPACK's blocked Householder products."""

import math

import numpy as np

from fastpurity_kernels.compiler.options import inlined, routine, stage_kernel
from fastpurity_kernels.linalg.lapack import multiply_reflectors, sum_projectors
from fastpurity_kernels.pipeline.plan import Plan
from fastpurity_kernels.random.bits import ROTATION, Stream, seed_sample
from fastpurity_kernels.random.variates import complex_gaussian
from fastpurity_kernels.simd.lane_types import WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import imag_part, lane, real_part
from fastpurity_kernels.simd.memory import on_stack, scalars, store

_MIRROR_TILE = 8  # Transposing in tiles keeps whole cache lines in use.


@routine
def fill_gaussian(stream: Stream, vector: Array) -> None:
    """Fill a real or complex vector with Gaussians of one scale."""
    numbers = vector.view(np.float64)
    for start in range(0, len(numbers), 2 * WIDTH):
        pair = complex_gaussian(stream)
        for i in range(min(2 * WIDTH, len(numbers) - start)):
            numbers[start + i] = lane(real_part(pair) if i < WIDTH else imag_part(pair), i % WIDTH)


@routine
def haar_rows(stream: Stream, rows: Array) -> None:
    """Fill `rows` with the first rows of a Haar unitary."""
    count = len(rows)
    factors, phases = np.empty(count, rows.dtype), np.empty(count, rows.dtype)
    for k in range(count):
        v = rows[k, k:]
        fill_gaussian(stream, v)
        square = 0.0
        for entry in v:
            square += entry.real * entry.real + entry.imag * entry.imag
        head = abs(v[0]) + math.sqrt(square)
        factors[k], phases[k] = head / math.sqrt(square), v[0] / abs(v[0])
        _scale(v, 1.0 / head)
    multiply_reflectors(rows, factors)
    for k in range(count):
        _scale(rows[k], phases[k])  # Mezzadri's fix, without which QR is not Haar.


@inlined
def _scale(vector: Array, factor: complex) -> None:
    for i in range(len(vector)):
        vector[i] *= factor


@inlined
def mirror_upper(matrix: Array) -> None:
    for top in range(0, len(matrix), _MIRROR_TILE):
        for i in range(top, len(matrix)):
            for j in range(top, min(top + _MIRROR_TILE, i)):
                matrix[i, j] = matrix[j, i].conjugate()


@routine
def _store_sample(matrix: Array, out: Array, row: int) -> None:
    numbers = matrix.reshape(-1).view(np.float64)
    single = out.shape[1] < 8 * len(numbers)
    for column in range(len(numbers)):
        store(out, row, column, numbers[column], single)


@routine
def _states(plan: Plan, first: int, spectra: LaneArray, out: Array, scratch: Array) -> None:
    rows, state = scratch[0], scratch[1]
    for sample in range(len(out)):
        spectrum = scalars(spectra)[sample // WIDTH, :, sample % WIDTH]
        # Only what stands above the smallest eigenvalue needs an eigenvector.
        floor, count = spectrum[-1], plan.dim
        while count > 1 and spectrum[count - 1] <= floor:
            count -= 1
        haar_rows(on_stack(seed_sample(plan.key, first + sample, ROTATION)), rows[:count])
        for k in range(count):
            _scale(rows[k], math.sqrt(spectrum[k] - floor))
        sum_projectors(rows[:count], state)
        mirror_upper(state)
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
