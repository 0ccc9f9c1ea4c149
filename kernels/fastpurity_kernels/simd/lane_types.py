"""Numba types whose values hold one number for each of eight samples.

LLVM splits such a vector into as many registers as the CPU's own vector width requires.
"""

from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

WIDTH = 8

# Names for annotations: these values exist in compiled code alone.
Lanes: TypeAlias = Any  # real or complex
Words: TypeAlias = Any  # unsigned 64-bit integers
Mask: TypeAlias = Any  # booleans, as from a comparison
LaneArray: TypeAlias = Any  # an array whose elements are Lanes
Square: TypeAlias = Any  # eight Lanes that are `on_stack`
Array: TypeAlias = Any  # an ordinary array, as Numba sees it

DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)

_LAYOUTS = {
    "real_lanes": DOUBLES,
    "complex_lanes": ir.ArrayType(DOUBLES, 2),
    "word_lanes": INTEGERS,
    "mask_lanes": ir.VectorType(ir.IntType(1), WIDTH),
}


class LaneType(types.Type):  # type: ignore[misc]
    """The class of `REAL`, `COMPLEX`, `WORDS` and `MASK`."""


class _LaneModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lane_type: LaneType) -> None:
        super().__init__(manager, lane_type, _LAYOUTS[lane_type.name])


register_model(LaneType)(_LaneModel)

REAL, COMPLEX, WORDS, MASK = map(LaneType, _LAYOUTS)
