"""The decorators that own all compile options.

There is no `fastmath`: NaN and infinity keep their meaning, and a multiply fuses with an add
only where the source says `fma`, so inlining cannot change a result.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import extending

from fastpurity_kernels.compiler import disk_cache, shortcuts

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}
_WHOLE, _LINK_ONLY = shortcuts.options(link_only=False), shortcuts.options(link_only=True)


def require_jit() -> None:
    if numba.config.DISABLE_JIT:
        raise RuntimeError(
            "fastpurity cannot run with NUMBA_DISABLE_JIT set: its kernels use vector types that "
            "exist only in compiled code; unset the variable"
        )


def _cached(function: Function, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:
        return cast(Function, functools.wraps(function)(lambda *_, **__: require_jit()))
    dispatcher = numba.njit(function, nogil=True, **_OPTIONS, **options)
    disk_cache.enable(dispatcher)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """A serial entry point that releases the GIL. Compiled on first use and cached on disk."""
    return _cached(function, **_WHOLE)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that cannot allocate. It counts no references, so its slices are free."""
    return _cached(function, _nrt=False, **_WHOLE)


def parallel_kernel(function: Function) -> Function:
    """A thin `prange` loop over a serial kernel."""
    return _cached(function, parallel=True)


def stage_kernel(function: Function) -> Function:
    """A kernel that only other kernels call, through `stages.run`."""
    return _cached(function, no_cpython_wrapper=True, **_WHOLE)


def _helper(function: Function, **options: bool) -> Function:
    extending.register_jitable(**_OPTIONS, **_LINK_ONLY, **options)(function)
    shortcuts.compile_once(function)
    return function


def inlined(function: Function) -> Function:
    """A small step of a kernel. It counts no references, so it cannot allocate."""
    return _helper(function, forceinline=True, _nrt=False)


def step(function: Function) -> Function:
    """Like `inlined`, but too large to be worth copying into each caller."""
    return _helper(function, forceinline=False, _nrt=False)


def apart(function: Function) -> Function:
    """A `step` that is optimised alone, which keeps it from being copied into a hot caller."""
    return cast(Function, extending.register_jitable(**_OPTIONS, _nrt=False)(function))


def routine(function: Function) -> Function:
    """A step that allocates scratch, or returns an array."""
    return _helper(function, forceinline=False, _nrt=True)


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """A function written in LLVM instructions; see `numba.extending.intrinsic`."""
    return cast(Callable[..., Any], extending.intrinsic(definition))


def unchecked(function: Function, *argument_types: Any) -> Function:
    """A kernel compiled for these types, which the caller must keep to: nothing tests them.

    Finding the type of a plan takes longer than drawing a small state.
    """
    require_jit()
    return cast(Function, cast(Any, function).compile(argument_types))
