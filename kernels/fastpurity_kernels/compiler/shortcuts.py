"""Leave out the steps of Numba's compiler that these kernels do not need.

Numba optimises every function and makes machine code for it, then does both again inside each
caller. Python never calls our helpers, so they are compiled only as far as linking needs.

This relies on how Numba works inside, such as the order of a private cache key, and a change there
could go unnoticed. Any version that was not tested therefore gets Numba's ordinary compiler.
"""

import functools
import gc
import os
from typing import Any

from fastpurity_kernels.compiler import numba_versions

#: Whether the shortcuts are taken. The variable counts as set unless it is empty or 0.
ENABLED = numba_versions.is_tested() and os.getenv("FASTPURITY_DISABLE_SHORTCUTS", "") in ("", "0")

# These passes have nothing to do, because no kernel has a closure, a `with`, an expression on
# whole arrays or a `literal_unroll`.
_IDLE_PASSES = {
    "inline_closure_likes",
    "make_function_op_code_to_jit_function",
    "with_lifting",
    "nopython_rewrites",
    "inline_inlinables",
    "find_literally",
    "literal_unroll",
}


class _ByTypes(dict[Any, Any]):
    """A cache of compiled helpers that ignores the last item of each key: the caller's options."""

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(key[:-1])

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(key[:-1], value)


def compile_once(helper: Any) -> None:
    """Compile `helper` once per signature, instead of once for each set of its callers' options.

    That is safe because a helper sets its own options. It must be the last function registered.
    """
    if ENABLED:
        from numba.core.typing.templates import builtin_registry

        if (template := builtin_registry.functions[-1]).key is helper:
            template._impl_cache = _ByTypes()


@functools.cache
def options(link_only: bool) -> dict[str, Any]:
    """The keyword arguments of `njit` that select the shortened compiler pipeline.

    With `link_only`, a function gets no machine code of its own, and can only be linked into its
    callers. The result is empty unless the shortcuts are `ENABLED`.
    """
    if not ENABLED:
        return {}
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class LinkOnly(JITCodeLibrary):  # type: ignore[misc]
        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True
            self._get_module_for_linking()  # Callers link to this copy, which keeps the bodies.
            # LLVM emits no machine code for an "available_externally" function.
            for function in self._final_module.functions:
                if not function.is_declaration:
                    function.linkage = "available_externally"
            super()._finalize_final_module()

    class Pipeline(Compiler):  # type: ignore[misc]
        def define_pipelines(self) -> Any:
            managers = super().define_pipelines()
            for manager in managers:
                manager.passes[:] = [p for p in manager.passes if p[0].name() not in _IDLE_PASSES]
            return managers

        def compile_extra(self, function: Any) -> Any:
            if link_only:
                self.state.library = LinkOnly(self.state.targetctx.codegen(), function.__qualname__)
                self.state.library.enable_object_caching()
            collecting = gc.isenabled()
            gc.disable()  # The collector would keep scanning the compiler's many small objects.
            try:
                return super().compile_extra(function)
            finally:
                if collecting:
                    gc.enable()

    return {"pipeline_class": Pipeline}
