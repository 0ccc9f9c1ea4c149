"""The decorators that set all compile options.

Those named `*kernel` make entry points, which are cached on disk. `inlined`, `step`,
`isolated_step` and `routine` make helpers, which are compiled into the kernels that call them.

There is no `fastmath`: NaN and infinity keep their meaning, and a multiply fuses with an add
only where `simd` asks for it, as in `fma` and complex products, so inlining cannot change a result.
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
    """Make a serial entry point that releases the GIL, compiled on first use and then cached."""
    return _cached(function, **_WHOLE)


def lean_kernel(function: Function) -> Function:
    """Make a `kernel` that cannot allocate. It counts no references, so slicing is cheap."""
    return _cached(function, _nrt=False, **_WHOLE)


def parallel_kernel(function: Function) -> Function:
    """Make a multithreaded entry point, which should be only a `prange` over a serial kernel."""
    return _cached(function, parallel=True)


def stage_kernel(function: Function) -> Function:
    """Make a kernel that Python cannot call. Other kernels call it through `stages.run`."""
    return _cached(function, no_cpython_wrapper=True, **_WHOLE)


def _helper(function: Function, **options: bool) -> Function:
    extending.register_jitable(**_OPTIONS, **_LINK_ONLY, **options)(function)
    shortcuts.compile_once(function)
    return function


def inlined(function: Function) -> Function:
    """Make a helper that is always inlined.

    It counts no references, so it can neither allocate nor return a view of an allocated array.
    """
    return _helper(function, forceinline=True, _nrt=False)


def step(function: Function) -> Function:
    """Make a helper like `inlined`, for a function too large to force into each caller."""
    return _helper(function, forceinline=False, _nrt=False)


def isolated_step(function: Function) -> Function:
    """Make a `step` that is optimised alone, which keeps it from being inlined in a hot caller."""
    return cast(Function, extending.register_jitable(**_OPTIONS, _nrt=False)(function))


def routine(function: Function) -> Function:
    """Make a `step` that counts references, so that it can allocate or return an array."""
    return _helper(function, forceinline=False, _nrt=True)


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Make a function that is written in LLVM instructions; see `numba.extending.intrinsic`."""
    return cast(Callable[..., Any], extending.intrinsic(definition))


def unchecked(function: Function, *argument_types: Any) -> Function:
    """Compile a kernel for `argument_types`, and return an entry point that checks no types.

    The caller must pass exactly those types. Numba's usual dispatch takes longer to find the type
    of a plan than the kernel takes to draw a small state.
    """
    require_jit()
    return cast(Function, cast(Any, function).compile(argument_types))
