"""Random variates from a stream, one for each lane.

As in docs/method.md, u is a uniform variate on (0, 1), and E = -log u is an exponential one.
"""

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

# A trial in `gamma` is rejected with probability below 1/20, so in practice one of these succeeds.
_GAMMA_TRIALS = 64
# Up to this shape a product of uniforms is cheaper than rejection, and cannot underflow.
_LARGEST_PRODUCT = 16


@inlined
def uniform(stream: Stream) -> Lanes:
    """A uniform variate: the midpoint of one of 2^52 equal cells of (0, 1), so never 0 or 1."""
    # With 52 random bits j as the mantissa, u = (1 + j / 2^52) - (1 - 2^-53) = (j + 1/2) / 2^52.
    one_to_two = from_bits((next_word(stream) >> 12) | (0x3FF << 52))
    return one_to_two - (1.0 - 2.0**-53)


@inlined
def exponential(stream: Stream) -> Lanes:
    return -log(uniform(stream))


@inlined
def phase(stream: Stream) -> Lanes:
    """A uniform point e^(iθ) on the unit circle, from one word.

    The high bits give an angle within 1/8 turn of 0. Bit 0 then negates the cosine and bit 1
    exchanges it with the sine, which carries that arc to each quarter of the circle.
    """
    word = next_word(stream)
    quarter_to_half = from_bits((word >> 12) | (0x3FD << 52 | 1))  # Odd, so the angle is never 0.
    sine, cosine = sincos_near_zero(quarter_to_half - 0.375)
    cosine = from_bits(to_bits(cosine) ^ (word << 63))
    unswapped = (word & 2) == 0
    return make_complex(where(unswapped, cosine, sine), where(unswapped, sine, cosine))


@inlined
def normal(stream: Stream) -> Lanes:
    """A real Gaussian of variance 1, by the Box-Muller transform: √(2E) cos θ."""
    return sqrt(2.0 * exponential(stream)) * real_part(phase(stream))


@inlined
def _small_gamma(stream: Stream, shape: float) -> Lanes:
    """A Gamma(shape) variate, for a small `shape` that is a multiple of 1/2."""
    # Gamma(m) = E₁ + … + E_m = -log(u₁ … u_m) for an integer m.
    product = splat(1.0)
    for _ in range(int(shape)):
        product *= uniform(stream)
    if shape == int(shape):
        return -log(product)
    # Gamma(m + 1/2) = Gamma(m) + x²/2 for a standard Gaussian x.
    root = normal(stream)
    return fma(0.5 * root, root, -log(product))


@step
def gamma(stream: Stream, shape: float) -> Lanes:
    """A Gamma(shape) variate of scale 1, where `shape` is a multiple of 1/2.

    Large shapes use the rejection method of Marsaglia and Tsang (2000).
    """
    if shape <= _LARGEST_PRODUCT:
        return _small_gamma(stream, shape)
    # With d = shape - 1/3 and a standard Gaussian x, propose d v, where v = (1 + x / √(9d))³.
    # Accept it if log u < x²/2 + d (1 - v + log v). A lane's result is 0 until it accepts.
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
    """A complex Gaussian z = √E e^(iθ), for which the mean of |z|² is 1."""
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
    """Make a function of (stream, like) that draws a complex or a real variate.

    It calls `complex_draw` if the array `like` holds complex lanes, and else `real_draw`.
    """

    def definition(typing: Any, stream: Any, like: Any) -> Any:
        draw = typing.resolve_value_type(complex_draw if like.dtype == COMPLEX else real_draw)
        inner = typing.resolve_function_type(draw, (stream,), {})

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return context.get_function(draw, inner)(builder, values[:1])

        return inner.return_type(stream, like), lower

    return intrinsic(definition)


# A Gaussian z with mean |z|² = 1; its modulus |z|; and a number of modulus 1 (a phase or a sign).
gaussian = _by_field(complex_gaussian, normal)
gaussian_modulus = _by_field(_complex_modulus, _real_modulus)
phase_or_sign = _by_field(phase, _sign)
