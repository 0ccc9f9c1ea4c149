"""SciPy's LAPACK and BLAS, called by linker symbol so that the callers can be cached."""

from collections.abc import Callable
from typing import Any

import scipy
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address

from fastpurity_kernels.compiler.options import intrinsic


def _require_32_bit_integers() -> None:
    """Raise `RuntimeError` if SciPy's BLAS takes 64-bit integers, by the same test as Numba's.

    The calls here pass 32-bit integers, and would corrupt memory.
    """
    built_with = getattr(scipy.__config__, "CONFIG", {}).get("Build Dependencies", {})
    if built_with.get("blas", {}).get("cython blas ilp64"):
        raise RuntimeError(
            "this SciPy's LAPACK takes 64-bit integers, and fastpurity passes 32-bit ones for "
            "large dimensions; install SciPy's usual build"
        )


def _reference(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """A pointer to an argument, as Fortran expects. An int64 is first narrowed to 32 bits."""
    if isinstance(kind, types.Array):
        pointer = context.make_array(kind)(context, builder, value).data
    else:
        if kind == types.int64:
            value = builder.trunc(value, ir.IntType(32))
        pointer = cgutils.alloca_once_value(builder, value)
    return builder.bitcast(pointer, cgutils.voidptr_t)


def routine_named(module: str, real_name: str, complex_name: str) -> Callable[..., None]:
    """Make a function with which compiled code calls a routine of `module`, "lapack" or "blas".

    It takes the Fortran arguments as one tuple. The dtype of the first array among them selects
    the real or the complex routine.
    """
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
