"""A callback for when Numba starts to compile a kernel of this package."""

from collections.abc import Callable
from typing import Any

from fastpurity_kernels.compiler import numba_versions


def on_compiling(callback: Callable[[], None]) -> None:
    """Call `callback` before each compilation, but not for a kernel that comes from the cache."""
    if numba_versions.missing(numba_versions.FOR_THE_NOTICE):
        return
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            function = getattr(started.data.get("dispatcher"), "py_func", None)
            if (getattr(function, "__module__", None) or "").startswith("fastpurity_kernels."):
                callback()

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compile", Listener())
