"""Basic functions of lanes. A function that accepts complex lanes usually accepts real ones too."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

import fastpurity_kernels.simd.operators  # noqa: F401
from fastpurity_kernels.compiler.options import inlined, intrinsic
from fastpurity_kernels.simd.instructions import (
    INT32,
    broadcast,
    call,
    join,
    multiply_add,
    operands,
    parts,
    shuffle,
)
from fastpurity_kernels.simd.lane_types import COMPLEX, DOUBLES, INTEGERS, REAL, WIDTH, WORDS, Lanes


def _on_parts(result: Any, arguments: tuple[Any, ...], emit: Callable[..., list[Any]]) -> Any:
    """Define an intrinsic by what it does to the real and imaginary parts of its arguments."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return join(builder, emit(builder, *operands(context, builder, signature, values)))

    return result(*arguments), lower


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """Repeat one number in every lane. An integer gives words, and a float gives real lanes."""
    result = WORDS if isinstance(value, types.Integer) else REAL
    return result(value), lambda context, builder, _, values: broadcast(
        context, builder, values[0], value, result
    )


@intrinsic
def lane_numbers(typing: Any) -> Any:
    """The words 0, 1, ..., 7."""
    return WORDS(), lambda *_: INTEGERS(list(range(WIDTH)))


@intrinsic
def lane(typing: Any, value: Any, index: Any) -> Any:
    """The scalar in lane `index` of real lanes or of words."""
    result = types.uint64 if value == WORDS else types.float64
    return result(value, types.intp), lambda _, builder, __, values: builder.extract_element(
        *values
    )


def _summed(builder: Any, total: Any) -> Any:
    for distance in 4, 2, 1:
        partners = shuffle(builder, total, total, [i ^ distance for i in range(WIDTH)])
        total = builder.fadd(total, partners)
    return total


@intrinsic
def lane_sum(typing: Any, value: Any) -> Any:
    """The sum of the eight real lanes, added pairwise in a fixed order."""
    return types.float64(REAL), lambda _, builder, __, values: builder.extract_element(
        _summed(builder, values[0]), INT32(0)
    )


@intrinsic
def sum_in_every_lane(typing: Any, value: Any) -> Any:
    """The `lane_sum` of real or complex lanes, repeated in every lane."""
    return _on_parts(value, (value,), lambda builder, z: [_summed(builder, part) for part in z])


@intrinsic
def to_bits(typing: Any, value: Any) -> Any:
    """The IEEE 754 bits of real lanes, or of one double."""
    result, layout = (WORDS, INTEGERS) if value == REAL else (types.int64, ir.IntType(64))
    return result(value), lambda _, builder, __, values: builder.bitcast(values[0], layout)


@intrinsic
def from_bits(typing: Any, words: Any) -> Any:
    return REAL(WORDS), lambda _, builder, __, values: builder.bitcast(values[0], DOUBLES)


@intrinsic
def fma(typing: Any, left: Any, right: Any, addend: Any) -> Any:
    """left * right + addend, fused where the CPU can."""
    arguments = (left, right, addend)
    return _on_parts(COMPLEX if COMPLEX in arguments else REAL, arguments, multiply_add)


@intrinsic
def real_dot(typing: Any, left: Any, right: Any, addend: Any) -> Any:
    """Re(conj(left) * right) + addend."""

    def emit(builder: Any, first: Any, second: Any, total: list[Any]) -> list[Any]:
        for a, b in zip(first, second, strict=False):
            total = multiply_add(builder, [a], [b], total)
        return total

    return _on_parts(REAL, (left, right, addend), emit)


@intrinsic
def abs2(typing: Any, value: Any) -> Any:
    """The squared modulus |value|²."""

    def emit(builder: Any, z: Any) -> list[Any]:
        total: list[Any] = []
        for part in z:
            total = multiply_add(builder, [part], [part], total)
        return total

    return _on_parts(REAL, (value,), emit)


@intrinsic
def conj(typing: Any, value: Any) -> Any:
    return _on_parts(value, (value,), lambda builder, z: [z[0], *map(builder.fneg, z[1:])])


@intrinsic
def real_part(typing: Any, value: Any) -> Any:
    return _on_parts(REAL, (value,), lambda _, z: [z[0]])


@intrinsic
def imag_part(typing: Any, value: Any) -> Any:
    """The imaginary part, which is zero for real lanes."""
    return _on_parts(REAL, (value,), lambda _, z: z[1:] or [DOUBLES(None)])


@intrinsic
def make_complex(typing: Any, real: Any, imag: Any) -> Any:
    return _on_parts(COMPLEX, (real, imag), lambda _, x, y: [*x, *y])


@intrinsic
def element_of(typing: Any, array: Any, real: Any) -> Any:
    """Convert a real value to the element type of `array`, which is real or complex lanes."""
    padding = [DOUBLES(None)] if array.dtype == COMPLEX else []
    return array.dtype(array, real), lambda context, builder, _, values: join(
        builder, parts(context, builder, values[1], real) + padding
    )


@intrinsic
def with_parts(typing: Any, array: Any, real: Any, imag: Any) -> Any:
    """An element of `array` from its two parts. A real element ignores `imag`."""
    count = 2 if array.dtype == COMPLEX else 1
    return array.dtype(array, REAL, REAL), lambda _, builder, __, values: join(
        builder, values[1 : 1 + count]
    )


@intrinsic
def is_complex(typing: Any, array: Any) -> Any:
    """Whether `array` holds complex lanes. It is a constant, so a branch on it costs nothing."""
    answer = array.dtype == COMPLEX
    return types.boolean(array), lambda context, *_: context.get_constant(types.boolean, answer)


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    return _on_parts(REAL, (REAL,), lambda builder, x: [call(builder, "sqrt", *x)])


def _pick(comparison: str) -> Callable[..., list[Any]]:
    """Make the emitter of `x if x <comparison> y else y`, which gives y if either is NaN."""
    return lambda builder, x, y: [builder.select(builder.fcmp_ordered(comparison, *x, *y), *x, *y)]


@intrinsic
def minimum(typing: Any, value: Any, limit: Any) -> Any:
    """The smaller of the two, and `limit` where `value` is NaN."""
    return _on_parts(REAL, (value, limit), _pick("<"))


@intrinsic
def maximum(typing: Any, value: Any, limit: Any) -> Any:
    """The larger of the two, and `limit` where `value` is NaN."""
    return _on_parts(REAL, (value, limit), _pick(">"))


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes where `mask` holds, else `other`. Words are accepted too."""

    def emit(builder: Any, test: Any, first: Any, second: Any) -> list[Any]:
        return [builder.select(*test, a, b) for a, b in zip(first, second, strict=True)]

    return _on_parts(chosen if chosen in (COMPLEX, WORDS) else REAL, (mask, chosen, other), emit)


@inlined
def with_entry(lanes: Lanes, index: int, value: Lanes) -> Lanes:
    """`lanes`, with lane `index % 8` taken from `value`."""
    return where(lane_numbers() == index % WIDTH, value, lanes)


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    packed = ir.IntType(WIDTH)
    return types.boolean(mask), lambda _, builder, __, values: builder.icmp_unsigned(
        "!=", builder.bitcast(values[0], packed), packed(0)
    )


@intrinsic
def polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """Σ coefficients[j] x^j, by Horner's rule, unrolled.

    `coefficients` is a tuple of numbers or of lanes.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        *lower_terms, total = (
            broadcast(context, builder, term, coefficients.dtype, REAL)
            for term in cgutils.unpack_tuple(builder, values[1])
        )
        for term in reversed(lower_terms):
            total = call(builder, "fmuladd", total, values[0], term)
        return total

    return REAL(REAL, coefficients), lower
