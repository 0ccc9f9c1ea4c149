"""Python's operators on lanes, so that kernels read like scalar code.

A scalar on either side is repeated across the lanes. Importing this module registers the
operators with Numba.
"""

import operator
from collections.abc import Callable
from itertools import zip_longest
from typing import Any

from numba import types
from numba.extending import lower_builtin, type_callable

from fastpurity_kernels.simd import instructions
from fastpurity_kernels.simd.lane_types import COMPLEX, DOUBLES, MASK, REAL, WORDS, LaneType

_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}
_BITWISE = {
    "add": "add",
    "sub": "sub",
    "and": "and_",
    "or": "or_",
    "xor": "xor",
    "lshift": "shl",
    "rshift": "lshr",
}
_COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}


def _widest(left: Any, right: Any) -> Any:
    return next((kind for kind in (COMPLEX, REAL, WORDS, MASK) if kind in (left, right)), None)


def _result_type(name: str, left: Any, right: Any) -> Any:
    """The type of `left <name> right`, or None if lanes do not support that operation."""
    if not all(isinstance(side, LaneType | types.Float | types.Integer) for side in (left, right)):
        return None
    widest = _widest(left, right)
    if name in _COMPARISONS:
        return MASK if widest in (REAL, WORDS) else None
    if widest in (WORDS, MASK):
        return widest if name in _BITWISE else None
    supported = name in _ARITHMETIC and (name, right) != ("truediv", COMPLEX)
    return widest if supported else None


def _arithmetic(name: str, builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    emit = getattr(builder, _ARITHMETIC[name])
    if name == "mul":
        return instructions.multiply_add(builder, left, right)
    if name == "truediv":
        return [emit(part, right[0]) for part in left]
    return [emit(a, b) for a, b in zip_longest(left, right, fillvalue=DOUBLES(None))]


def _register_binary(name: str, function: Callable[..., Any]) -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        widest = _widest(*signature.args)
        if signature.return_type in (REAL, COMPLEX):
            sides = instructions.operands(context, builder, signature, values)
            return instructions.join(builder, _arithmetic(name, builder, *sides))
        left, right = (
            instructions.broadcast(context, builder, value, given, widest)
            for value, given in zip(values, signature.args, strict=True)
        )
        if name in _COMPARISONS:
            compare = builder.fcmp_ordered if widest == REAL else builder.icmp_unsigned
            return compare(_COMPARISONS[name], left, right)
        return getattr(builder, _BITWISE[name])(left, right)

    type_callable(function)(lambda context: lambda left, right: _result_type(name, left, right))
    for sides in (LaneType, LaneType), (LaneType, types.Number), (types.Number, LaneType):
        lower_builtin(function, *sides)(lower)


def _register_unary(
    function: Callable[..., Any], accepted: tuple[Any, ...], emit: Callable[[Any, Any], Any]
) -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (parts,) = instructions.operands(context, builder, signature, values)
        return instructions.join(builder, [emit(builder, part) for part in parts])

    type_callable(function)(lambda context: lambda value: value if value in accepted else None)
    lower_builtin(function, LaneType)(lower)


for _name in _ARITHMETIC | _BITWISE | _COMPARISONS:
    _register_binary(_name, getattr(operator, f"__{_name}__"))
    if _name not in _COMPARISONS:
        _register_binary(_name, getattr(operator, f"__i{_name}__"))

_register_unary(operator.neg, (REAL, COMPLEX), lambda builder, part: builder.fneg(part))
_register_unary(operator.invert, (MASK,), lambda builder, part: builder.not_(part))
_register_unary(abs, (REAL,), lambda builder, part: instructions.call(builder, "fabs", part))
