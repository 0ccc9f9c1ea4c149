"""Compile a helper only as far as its callers need.

Numba optimises every function and makes machine code for it, then does both again inside each
caller. Python never calls our helpers, so for them both steps are skipped.
"""

from typing import Any


def options() -> dict[str, Any]:
    """The compile option that does so, or none if this Numba lacks the names that it rests on."""
    try:
        from numba.core.codegen import JITCodeLibrary
        from numba.core.compiler import Compiler

        finalise = JITCodeLibrary._finalize_final_module
        for_linking = JITCodeLibrary._get_module_for_linking
    except (ImportError, AttributeError):
        return {}

    class Library(JITCodeLibrary):  # type: ignore[misc]
        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True
            for_linking(self)  # Callers get this copy, which keeps the bodies.
            for function in self._final_module.functions:
                if not function.is_declaration:
                    function.linkage = "available_externally"
            finalise(self)

    class Pipeline(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            self.state.library = Library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

    return {"pipeline_class": Pipeline}
