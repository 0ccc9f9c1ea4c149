"""Long Gaussian vectors for one sample, from the eight streams of `seed_sample`."""

import numpy as np

from fastpurity_kernels.compiler.options import inlined, step
from fastpurity_kernels.random.bits import Stream
from fastpurity_kernels.random.variates import complex_gaussian
from fastpurity_kernels.simd.lane_types import WIDTH, Array
from fastpurity_kernels.simd.lanes import imag_part, lane, real_part
from fastpurity_kernels.simd.memory import flat_view, reshaped, store

#: One draw gives this many real numbers. The unused part of a vector's last draw is discarded.
NUMBERS_PER_DRAW = 2 * WIDTH


@step
def fill_gaussian(stream: Stream, vector: Array) -> None:
    """Fill a real or complex vector with Gaussians, of variance 1/2 in each real number."""
    numbers = flat_view(vector, np.float64)
    row = reshaped(flat_view(vector, np.uint8), (1, 8 * len(numbers)))
    for start in range(0, len(numbers), NUMBERS_PER_DRAW):
        pair = complex_gaussian(stream)
        if start + NUMBERS_PER_DRAW <= len(numbers):
            store(row, 0, start, real_part(pair), False)
            store(row, 0, start + WIDTH, imag_part(pair), False)
            continue
        for i in range(len(numbers) - start):
            numbers[start + i] = lane(real_part(pair) if i < WIDTH else imag_part(pair), i % WIDTH)


@inlined
def entries_per_draw(like: Array) -> int:
    """How many entries of a real or complex vector one draw fills."""
    return int(NUMBERS_PER_DRAW * 8 // like.itemsize)


@inlined
def skip_gaussian(stream: Stream, entries: int, like: Array) -> None:
    """Advance the stream as `fill_gaussian` would for that many entries of the dtype of `like`."""
    for _ in range(0, entries, entries_per_draw(like)):
        complex_gaussian(stream)  # LLVM drops the arithmetic of an unused variate.
