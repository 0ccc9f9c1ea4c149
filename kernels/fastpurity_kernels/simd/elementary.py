"""Logarithms, exponentials, powers, sine and cosine on lanes. Numba has only scalar ones."""

import math

import numpy as np

from fastpurity_kernels.compiler.options import inlined
from fastpurity_kernels.simd.lane_types import Lanes
from fastpurity_kernels.simd.lanes import fma, from_bits, polynomial, splat, to_bits, where


def _economised(series: list[float], upper: float, terms: int) -> tuple[float, ...]:
    """Shorten a power series on [0, upper] to `terms` terms, by Chebyshev economisation.

    Each step cancels the highest power xⁿ with a multiple of the Chebyshev polynomial T_n.
    """
    series = series.copy()
    for n in range(len(series) - 1, terms - 1, -1):
        # The coefficients of x^j, for j < n, in the monic 2 (upper/4)ⁿ T_n(2x/upper - 1).
        chebyshev = [
            (-upper / 4) ** (n - j) * math.comb(n + j, 2 * j) * 2 * n / (n + j) for j in range(n)
        ]
        top = series.pop()
        series = [term - top * c for term, c in zip(series, chebyshev, strict=True)]
    return tuple(series)


def _turn_series(first_power: int, terms: int) -> tuple[float, ...]:
    """The coefficients of a polynomial P that approximates the end of a series, for |t| <= 1/8.

    t^first_power P(t²) is the Taylor series from that power on: of sin(2πt) if the power is odd,
    and of cos(2πt) if it is even.
    """
    powers = range(first_power, 24, 2)
    taylor = [(-1) ** (n // 2) * math.tau**n / math.factorial(n) for n in powers]
    return _economised(taylor, 1 / 64, terms)


# log((1 + s) / (1 - s)) = 2s + s³ P(s²), for a ratio between 1/√2 and √2.
_ATANH = _economised([2 / n for n in range(3, 31, 2)], (3 - 2 * math.sqrt(2)) ** 2, 7)
_SINE = (math.tau, *_turn_series(3, 6))
_COSINE = (1.0, *_turn_series(2, 7))
# e^r - 1 = r + r² P(r), for |r| <= ln(2) / 2.
_EXPONENTIAL = tuple(1 / math.factorial(n) for n in range(2, 14))

_LOG_2 = math.log(2)
# log 2 = head + tail. The head has 32 bits, so its product with an exponent is exact on any CPU.
_HEAD_OF_LOG_2, _TAIL_OF_LOG_2 = float.fromhex("0x1.62e42feep-1"), 1.9082149292705877e-10
_BITS_OF_ONE = 0x3FF << 52
_BITS_OF_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_MANTISSA = (1 << 52) - 1
# The doubles from 2^52 to 2^53 are spaced by 1. So adding 2^52 rounds a number to an integer,
# and leaves that integer in the low bits of the sum.
_INTEGERS = 2.0**52
_BITS_OF_INTEGERS = (0x3FF + 52) << 52


@inlined
def log(x: Lanes) -> Lanes:
    """The natural logarithm, within 2 ulp, of positive normal numbers."""
    # x = 2^exponent (1 + f), with 1 + f between 1/√2 and √2.
    shifted = to_bits(x) + (_BITS_OF_ONE - _BITS_OF_ROOT_HALF)
    exponent = from_bits((shifted >> 52) | _BITS_OF_INTEGERS) - (_INTEGERS + 0x3FF)
    f = from_bits((shifted & _MANTISSA) + _BITS_OF_ROOT_HALF) - 1.0
    # With s = f / (f + 2), log(1 + f) = 2s + s³ P(s²) = f + s (s² P(s²) - f).
    # The last form keeps the rounding of s out of the leading term.
    s = f / (f + 2.0)
    square = s * s
    correction = fma(square, polynomial(square, _ATANH), -f)
    return fma(exponent, _LOG_2, fma(s, correction, f))


@inlined
def log1p(x: Lanes) -> Lanes:
    """log(1 + x) for x > -1."""
    # If the sum rounds to t, and δ = x - (t - 1) is lost, then log(t + δ) ≈ log t + δ / t.
    total = 1.0 + x
    return log(total) + (x - (total - 1.0)) / total


@inlined
def expm1(x: Lanes) -> Lanes:
    """e^x - 1, within 4 ulp, for |x| <= 700."""
    # x = j log 2 + r, where j = round(x / log 2) is `doublings`, and 2^j is `scale`.
    biased = fma(x, 1.0 / _LOG_2, _INTEGERS + 0x3FF)
    doublings, scale = biased - (_INTEGERS + 0x3FF), from_bits(to_bits(biased) << 52)
    r = fma(doublings, -_TAIL_OF_LOG_2, fma(doublings, -_HEAD_OF_LOG_2, x))
    # e^x - 1 = 2^j (e^r - 1) + (2^j - 1)
    return fma(scale, fma(r * r, polynomial(r, _EXPONENTIAL), r), scale - 1.0)


@inlined
def sincos_near_zero(turns: Lanes) -> tuple[Lanes, Lanes]:
    """The sine and cosine of 2π * turns, for |turns| <= 1/8."""
    square = turns * turns
    return turns * polynomial(square, _SINE), polynomial(square, _COSINE)


@inlined
def sincos_turns(turns: Lanes) -> tuple[Lanes, Lanes]:
    """The sine and cosine of 2π * turns, within 2 ulp, for 0 <= turns < 2^49."""
    # turns = q/4 + t, where q = round(4 turns) is the quadrant and |t| <= 1/8.
    rounded = fma(turns, 4.0, _INTEGERS)
    quadrant = to_bits(rounded)
    sine, cosine = sincos_near_zero(fma(rounded - _INTEGERS, -0.25, turns))
    # With s and c at t, the result is (s, c), (c, -s), (-s, -c), (-c, s) for q mod 4 = 0, 1, 2, 3.
    even = (quadrant & 1) == 0
    sine, cosine = where(even, sine, cosine), where(even, cosine, sine)
    return (
        from_bits(to_bits(sine) ^ ((quadrant & 2) << 62)),
        from_bits(to_bits(cosine) ^ (((quadrant + 1) & 2) << 62)),
    )


@inlined
def power(x: Lanes, exponent: int) -> Lanes:
    """x to an integer power, by repeated squaring."""
    result, base, bits = splat(1.0), 1.0 / x if exponent < 0 else x, abs(exponent)
    while bits:
        if bits & 1:
            result *= base
        base, bits = base * base, bits >> 1
    return result
