"""Leave out the steps of Numba's compiler that these kernels do not need.

Numba optimises every function and makes machine code for it, then does both again inside each
caller. Python never calls our helpers, so they are compiled only as far as linking needs.
"""

import contextlib
import functools
import gc
from typing import Any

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
    with contextlib.suppress(ImportError, AttributeError, IndexError):
        from numba.core.typing.templates import builtin_registry

        if (template := builtin_registry.functions[-1]).key is helper:
            template._impl_cache = _ByTypes()


@functools.cache
def options(link_only: bool) -> dict[str, Any]:
    """The keyword arguments of `njit` that select the shortened compiler pipeline.

    With `link_only`, a function gets no machine code of its own, and can only be linked into its
    callers. The result is empty if this Numba lacks the private names that the pipeline needs.
    """
    try:
        from numba.core.codegen import JITCodeLibrary
        from numba.core.compiler import Compiler

        finalise = JITCodeLibrary._finalize_final_module
        for_linking = JITCodeLibrary._get_module_for_linking
    except (ImportError, AttributeError):
        return {}

    class LinkOnly(JITCodeLibrary):  # type: ignore[misc]
        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True
            for_linking(self)  # Callers link to this cached copy, which keeps the function bodies.
            # LLVM emits no machine code for an "available_externally" function.
            for function in self._final_module.functions:
                if not function.is_declaration:
                    function.linkage = "available_externally"
            finalise(self)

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
