"""SciPy's LAPACK and BLAS, called by name so that the callers can be cached.

LAPACK reads a C-ordered matrix as its transpose: its columns are the rows here.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address

from fastpurity_kernels.compiler.options import intrinsic, routine
from fastpurity_kernels.simd.lane_types import Array

_BLOCK = 64  # Columns of workspace, which LAPACK needs to take its blocked route.
_LOWER, _PLAIN = ord("L"), ord("N")


def _fortran(module: str, real_name: str, complex_name: str) -> Callable[..., None]:
    """A routine that takes a tuple of arguments. The first array chooses real or complex."""
    for name in real_name, complex_name:
        address = get_cython_function_address(f"scipy.linalg.cython_{module}", name)
        binding.add_symbol(f"fastpurity_{name}", address)

    def reference(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.Array):
            pointer = context.make_array(kind)(context, builder, value).data
        else:
            if kind == types.int64:
                value = builder.trunc(value, ir.IntType(32))
            pointer = cgutils.alloca_once_value(builder, value)
        return builder.bitcast(pointer, cgutils.voidptr_t)

    def definition(typing: Any, arguments: Any) -> Any:
        kinds = [types.unliteral(kind) for kind in arguments]
        field = next(kind.dtype for kind in kinds if isinstance(kind, types.Array))
        name = complex_name if isinstance(field, types.Complex) else real_name

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
            pairs = zip(kinds, cgutils.unpack_tuple(builder, values[0]), strict=True)
            kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(kinds))
            function = cgutils.get_or_insert_function(builder.module, kind, f"fastpurity_{name}")
            builder.call(function, [reference(context, builder, *pair) for pair in pairs])

        return types.none(arguments), lower

    return intrinsic(definition)


_ungqr = _fortran("lapack", "dorgqr", "zungqr")
_herk = _fortran("blas", "dsyrk", "zherk")


@routine
def multiply_reflectors(rows: Array, factors: Array) -> None:
    """Turn reflectors, stored as a QR factorisation leaves them, into orthonormal rows."""
    count, dim = rows.shape
    work = np.empty(_BLOCK * dim, rows.dtype)
    _ungqr((dim, count, count, rows, dim, factors, work, len(work), 0))


@routine
def sum_projectors(rows: Array, total: Array) -> None:
    """The upper triangle of `total` becomes the sum of conj(row) ⊗ row."""
    count, dim = rows.shape
    _herk((np.uint8(_LOWER), np.uint8(_PLAIN), dim, count, 1.0, rows, dim, 0.0, total, dim))
