"""Calls between compiled functions by address, so that a callee is compiled only once."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils

from fastpurity_kernels.compiler.forking import no_fork
from fastpurity_kernels.compiler.options import intrinsic, require_jit


def _borrowed(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """`value` with its arrays unowned, so that threads do not contend for reference counts."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()
    if isinstance(kind, types.BaseTuple):
        items = zip(kind, cgutils.unpack_tuple(builder, value, len(kind)), strict=True)
        return context.make_tuple(builder, kind, [_borrowed(context, builder, *i) for i in items])
    return value


class AddressTable:
    """The addresses of `size` compiled functions that all take the types `arguments`.

    Addresses differ between processes, so cached code finds the table by its linker `symbol`.
    """

    def __init__(self, symbol: str, size: int, arguments: tuple[Any, ...]) -> None:
        self._symbol, self._arguments = symbol, arguments
        self._addresses = np.zeros(size, np.intp)
        binding.add_symbol(symbol, self._addresses.ctypes.data)

    def load(self, number: int, dispatcher: Any) -> None:
        """Compile a function, or fetch it from the disk cache, and store it at `number`."""
        require_jit()
        with no_fork:
            dispatcher.compile(self._arguments)
            compiled = dispatcher.get_compile_result(types.none(*self._arguments))
            name = compiled.fndesc.llvm_func_name
            self._addresses[number] = compiled.library.get_pointer_to_function(name)

    def caller(self) -> Callable[[int, tuple[Any, ...]], None]:
        """Make a function of (number, arguments) with which compiled code calls an entry.

        An exception raised by the callee propagates to the caller.
        """
        kinds, size = self._arguments, len(self._addresses)

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            convention = context.call_conv
            pointer = convention.get_function_type(types.none, kinds).as_pointer()
            table = builder.module.globals.get(self._symbol) or ir.GlobalVariable(
                builder.module, ir.ArrayType(pointer, size), self._symbol
            )
            number = builder.urem(values[0], values[0].type(size))
            callee = builder.load(builder.gep(table, [cgutils.intp_t(0), number]))
            with cgutils.if_unlikely(builder, cgutils.is_null(builder, callee)):
                message = "this plan's kernels are not loaded in this process"
                convention.return_user_exc(builder, RuntimeError, (message,))
            borrowed = cgutils.unpack_tuple(
                builder, _borrowed(context, builder, signature.args[1], values[1])
            )
            status, _ = convention.call_function(builder, callee, types.none, kinds, borrowed)
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)

        def definition(typing: Any, number: Any, arguments: Any) -> Any:
            return types.none(types.int64, types.Tuple(kinds)), lower

        return intrinsic(definition)
