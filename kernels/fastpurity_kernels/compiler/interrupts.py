"""A flag by which another thread asks a long kernel to return."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from fastpurity_kernels.compiler.options import intrinsic


@intrinsic
def is_set(typing: Any, flag: Any) -> Any:
    """Whether the first byte of `flag` is not 0. It is an array, or an address, or 0 for no flag.

    The load is atomic, because LLVM may move an ordinary load out of the loop that polls it.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if isinstance(flag, types.Array):
            address = context.make_array(flag)(context, builder, values[0]).data
        else:
            address = builder.inttoptr(values[0], cgutils.voidptr_t)
        found = cgutils.alloca_once_value(builder, ir.IntType(8)(0))
        with builder.if_then(builder.not_(cgutils.is_null(builder, address))):
            builder.store(builder.load_atomic(address, "monotonic", 1), found)
        return builder.not_(cgutils.is_null(builder, builder.load(found)))

    return types.boolean(flag), lower
