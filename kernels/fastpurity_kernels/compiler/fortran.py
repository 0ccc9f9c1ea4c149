"""SciPy's LAPACK and BLAS, called by name so that the callers can be cached."""

from collections.abc import Callable
from typing import Any

import scipy
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address

from fastpurity_kernels.compiler.options import intrinsic


def _require_32_bit_integers() -> None:
    """The same test as Numba's. With 64-bit integers a call would corrupt memory."""
    built_with = getattr(scipy.__config__, "CONFIG", {}).get("Build Dependencies", {})
    if built_with.get("blas", {}).get("cython blas ilp64"):
        raise RuntimeError(
            "this SciPy's LAPACK takes 64-bit integers, and fastpurity passes 32-bit ones for "
            "large dimensions; install SciPy's usual build"
        )


def _reference(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        pointer = context.make_array(kind)(context, builder, value).data
    else:
        if kind == types.int64:
            value = builder.trunc(value, ir.IntType(32))
        pointer = cgutils.alloca_once_value(builder, value)
    return builder.bitcast(pointer, cgutils.voidptr_t)


def routine_named(module: str, real_name: str, complex_name: str) -> Callable[..., None]:
    """A routine that takes a tuple of arguments. The first array chooses real or complex."""
    _require_32_bit_integers()
    for name in real_name, complex_name:
        address = get_cython_function_address(f"scipy.linalg.cython_{module}", name)
        binding.add_symbol(f"fastpurity_{name}", address)

    def definition(typing: Any, arguments: Any) -> Any:
        kinds = [types.unliteral(kind) for kind in arguments]
        field = next(kind.dtype for kind in kinds if isinstance(kind, types.Array))
        name = complex_name if isinstance(field, types.Complex) else real_name

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
            pairs = zip(kinds, cgutils.unpack_tuple(builder, values[0]), strict=True)
            kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(kinds))
            function = cgutils.get_or_insert_function(builder.module, kind, f"fastpurity_{name}")
            builder.call(function, [_reference(context, builder, *pair) for pair in pairs])

        return types.none(arguments), lower

    return intrinsic(definition)
