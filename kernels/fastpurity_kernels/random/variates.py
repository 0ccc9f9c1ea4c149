"""Random numbers from a stream, one for each lane."""

from collections.abc import Callable
from typing import Any

from fastpurity_kernels.compiler.options import inlined, intrinsic, step
from fastpurity_kernels.random.bits import Stream, next_word, position, rewind
from fastpurity_kernels.simd.elementary import log, sincos_near_zero
from fastpurity_kernels.simd.lane_types import COMPLEX, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import (
    any_lane,
    fma,
    from_bits,
    make_complex,
    maximum,
    real_part,
    splat,
    sqrt,
    to_bits,
    where,
)

# A gamma trial fails less than one time in twenty, so this many never all do.
_GAMMA_TRIALS = 64
# Up to this shape a product of uniforms is cheaper than rejection, and cannot underflow.
_LARGEST_PRODUCT = 16


@inlined
def uniform(stream: Stream) -> Lanes:
    """The midpoint of one of 2^52 equal cells of (0, 1), so never 0 or 1."""
    one_to_two = from_bits((next_word(stream) >> 12) | (0x3FF << 52))
    return one_to_two - (1.0 - 2.0**-53)


@inlined
def exponential(stream: Stream) -> Lanes:
    return -log(uniform(stream))


@inlined
def phase(stream: Stream) -> Lanes:
    """The high bits of a word give an angle within 1/8 turn of 0, and two low ones its quadrant."""
    word = next_word(stream)
    quarter_to_half = from_bits((word >> 12) | (0x3FD << 52 | 1))  # Odd, so the angle is never 0.
    sine, cosine = sincos_near_zero(quarter_to_half - 0.375)
    cosine = from_bits(to_bits(cosine) ^ (word << 63))
    upright = (word & 2) == 0
    return make_complex(where(upright, cosine, sine), where(upright, sine, cosine))


@inlined
def normal(stream: Stream) -> Lanes:
    """A real Gaussian of variance 1, by Box and Muller."""
    return sqrt(2.0 * exponential(stream)) * real_part(phase(stream))


@inlined
def _small_gamma(stream: Stream, shape: float) -> Lanes:
    """A sum of exponentials, and half of a squared Gaussian for what is left over."""
    product = splat(1.0)
    for _ in range(int(shape)):
        product *= uniform(stream)
    if shape == int(shape):
        return -log(product)
    root = normal(stream)
    return fma(0.5 * root, root, -log(product))


@step
def gamma(stream: Stream, shape: float) -> Lanes:
    """Gamma(shape) for a multiple of 1/2. Large shapes follow Marsaglia and Tsang (2000)."""
    if shape <= _LARGEST_PRODUCT:
        return _small_gamma(stream, shape)
    centre = shape - 1.0 / 3.0
    spread = 1.0 / sqrt(splat(9.0 * centre))
    result = splat(0.0)
    for _ in range(_GAMMA_TRIALS):
        done, before = result > 0.0, position(stream)
        x = normal(stream)
        root = maximum(fma(spread, x, 1.0), 1e-30)
        cube = root * root * root
        log_ratio = 0.5 * x * x + centre * (1.0 - cube + log(cube))
        accepted = exponential(stream) > -log_ratio
        rewind(stream, before, done)
        result = where(accepted & ~done, centre * cube, result)
        if not any_lane(result == 0.0):
            break
    return result


@inlined
def complex_gaussian(stream: Stream) -> Lanes:
    return sqrt(exponential(stream)) * phase(stream)


@inlined
def _complex_modulus(stream: Stream) -> Lanes:
    return sqrt(exponential(stream))


@inlined
def _real_modulus(stream: Stream) -> Lanes:
    return abs(normal(stream))


@inlined
def _sign(stream: Stream) -> Lanes:
    return where(uniform(stream) < 0.5, -1.0, 1.0)


def _by_field(
    complex_draw: Callable[[Stream], Lanes], real_draw: Callable[[Stream], Lanes]
) -> Callable[[Stream, LaneArray], Lanes]:
    """A function of (stream, like) that draws for a complex or for a real array `like`."""

    def definition(typing: Any, stream: Any, like: Any) -> Any:
        draw = typing.resolve_value_type(complex_draw if like.dtype == COMPLEX else real_draw)
        inner = typing.resolve_function_type(draw, (stream,), {})

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return context.get_function(draw, inner)(builder, values[:1])

        return inner.return_type(stream, like), lower

    return intrinsic(definition)


# Gaussians have mean square 1.
gaussian = _by_field(complex_gaussian, normal)
gaussian_modulus = _by_field(_complex_modulus, _real_modulus)
unit = _by_field(phase, _sign)
