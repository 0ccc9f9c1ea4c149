"""LLVM instructions on lanes, shared by the operators and the intrinsics."""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from fastpurity_kernels.simd.lane_types import COMPLEX, DOUBLES, INTEGERS, REAL, WIDTH, WORDS

INT32 = ir.IntType(32)


def shuffle(builder: Any, first: Any, second: Any, picks: Sequence[int]) -> Any:
    """The vector of the elements at `picks` in the concatenation of `first` and `second`."""
    indices = ir.Constant(ir.VectorType(INT32, len(picks)), list(picks))
    return builder.shuffle_vector(first, second, indices)


def broadcast(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    """Repeat a scalar of type `given` in lanes of type `wanted`. Lanes are returned unchanged."""
    if not isinstance(given, types.Number):
        return value
    scalar, layout = (types.uint64, INTEGERS) if wanted == WORDS else (types.float64, DOUBLES)
    value = context.cast(builder, value, given, scalar)
    vector = builder.insert_element(layout(ir.Undefined), value, INT32(0))
    return shuffle(builder, vector, vector, [0] * WIDTH)


def parts(context: Any, builder: Any, value: Any, given: Any) -> list[Any]:
    """A list of vectors: the real part of `value`, then the imaginary part if it has one."""
    if given == COMPLEX:
        return [builder.extract_value(value, 0), builder.extract_value(value, 1)]
    return [broadcast(context, builder, value, given, REAL)]


def operands(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> list[list[Any]]:
    """The `parts` of each argument of a call."""
    return [parts(context, builder, *pair) for pair in zip(values, signature.args, strict=True)]


def join(builder: Any, vectors: Sequence[Any]) -> Any:
    """Real or complex lanes from a list of their one or two parts: the inverse of `parts`."""
    return vectors[0] if len(vectors) == 1 else cgutils.pack_array(builder, vectors)


def call(builder: Any, name: str, *vectors: Any) -> Any:
    """Call the LLVM intrinsic `name` on real lanes."""
    kind = ir.FunctionType(DOUBLES, [DOUBLES] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, vectors)


def multiply_add(
    builder: Any, left: Sequence[Any], right: Sequence[Any], addend: Sequence[Any] = ()
) -> list[Any]:
    """The parts of left * right + addend, where each operand is a list as from `parts`."""
    # (a₀ + i a₁)(b₀ + i b₁) = (a₀b₀ - a₁b₁) + i (a₀b₁ + a₁b₀)
    sums = dict(enumerate(addend))
    for i, a in enumerate(left):
        for j, b in enumerate(right):
            factor = builder.fneg(a) if i and j else a
            part = (i + j) % 2
            if part in sums:
                sums[part] = call(builder, "fmuladd", factor, b, sums[part])
            else:
                sums[part] = builder.fmul(factor, b)
    return [sums[part] for part in sorted(sums)]
