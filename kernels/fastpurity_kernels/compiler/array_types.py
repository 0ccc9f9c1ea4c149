"""Checks of the types that a user passes to a kernel.

They run while the kernel compiles, so they cost nothing at run time.
"""

from collections.abc import Callable
from typing import Any

from numba import TypingError, types

from fastpurity_kernels.compiler.options import intrinsic


def _is_array(kind: Any, ndim: int, *numbers: Any) -> bool:
    return isinstance(kind, types.Array) and kind.ndim == ndim and isinstance(kind.dtype, numbers)


def output_check(name: str, ndim: int) -> Callable[..., None]:
    """Make a function of (a, out) that raises `TypingError` unless both have suitable types.

    `a` must be a batch of matrices. `out`, which the message calls `name`, must be writable and
    have `ndim` axes: 2 for a row of values per matrix, or 3 for a matrix per matrix.
    """

    def definition(typing: Any, a: Any, out: Any) -> Any:
        if not _is_array(a, 3, types.Number):
            raise TypingError(
                f"a must be an array of numbers with 3 axes, the batch first, not {a}"
            )
        needs_complex = ndim == 3 and isinstance(a.dtype, types.Complex)
        allowed = [types.Complex] if needs_complex else [types.Complex, types.Float]
        if not (_is_array(out, ndim, *allowed) and out.mutable):
            raise TypingError(
                f"{name} must be a writable {'complex' if needs_complex else 'floating-point'} "
                f"array with {ndim} axes, not {out}"
            )
        return types.none(a, out), lambda context, *_: context.get_dummy_value()

    return intrinsic(definition)


@intrinsic
def integers(typing: Any, value: Any) -> Any:
    """Convert one integer, or a tuple of integers, to a tuple of int64."""
    several = isinstance(value, types.BaseTuple)
    kinds = list(value) if several else [value]
    if not kinds or not all(isinstance(kind, types.Integer) for kind in kinds):
        raise TypingError(f"dims and subsystems must be integers or tuples of them, not {value}")
    result = types.UniTuple(types.int64, len(kinds))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if several:
            return context.cast(builder, values[0], value, result)
        number = context.cast(builder, values[0], value, types.int64)
        return context.make_tuple(builder, result, [number])

    return result(value), lower
