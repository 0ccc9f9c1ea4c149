"""Skip many words of a stream at once.

A step of xoshiro256++ is a linear map T over GF(2). If P is its characteristic polynomial and
xⁿ mod P = Σ c_i xⁱ, then Tⁿ = Σ c_i Tⁱ, which takes 256 steps whatever n is (Haramoto et al.,
INFORMS Journal on Computing 20, 385 (2008)).
"""

import numpy as np

from fastpurity_kernels.compiler.options import step
from fastpurity_kernels.random.bits import Stream, next_word, position
from fastpurity_kernels.simd.lanes import splat
from fastpurity_kernels.simd.memory import on_stack

_DEGREE = 256
# P, with the coefficient of xⁱ in bit i, as the Berlekamp-Massey algorithm finds it from a stream.
_POLYNOMIAL = 0x1_0003C03C3F3ECB19_04B4EDCF26259F85_0280002BCEFD1A5E_9D116F2BB0F0F001
#: The most words that can be skipped. The reflectors of dimension 256 take almost that many.
LONGEST_SKIP = 2**16 + _DEGREE


def _powers() -> np.ndarray:
    """Row j holds the coefficients of x^(256 j) mod P, in four words."""
    rows, power = [], 1
    for _ in range(LONGEST_SKIP // _DEGREE + 1):
        rows.append(np.frombuffer(power.to_bytes(32, "little"), "<u8"))
        power <<= _DEGREE
        while (excess := power.bit_length() - 1 - _DEGREE) >= 0:
            power ^= _POLYNOMIAL << excess
    return np.array(rows, np.uint64)


_POWERS = _powers()


@step
def skip_words(stream: Stream, count: int) -> None:
    """Advance the stream as `count` calls of `next_word` would."""
    own, row = on_stack(position(stream)), count // _DEGREE  # A copy can stay in registers.
    for _ in range(count % _DEGREE):
        next_word(own)
    total = position(own)
    if row > 0:
        total = splat(0), splat(0), splat(0), splat(0)
        for i in range(_DEGREE):
            on = splat(0) - ((splat(_POWERS[row, i // 64]) >> (i % 64)) & 1)  # All ones if c_i = 1.
            a, b, c, d = total
            total = a ^ (own[0] & on), b ^ (own[1] & on), c ^ (own[2] & on), d ^ (own[3] & on)
            next_word(own)
    stream[0], stream[1], stream[2], stream[3] = total
