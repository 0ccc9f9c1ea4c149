"""`fp.jit.fill_states` and `fill_spectra`: the kernel `fill`, with checks of its arguments."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import TypingError, int64, types

from fastpurity_kernels.compiler.options import inlined, intrinsic, kernel
from fastpurity_kernels.pipeline import stages
from fastpurity_kernels.pipeline.fill import fill
from fastpurity_kernels.pipeline.plan import MAX_INDEX, Plan
from fastpurity_kernels.simd.lane_types import Array
from fastpurity_kernels.simd.memory import row_bytes

_WRITE_SPECTRA = stages.WRITE_SPECTRA


def _require(ndim: int, *dtypes: Any) -> Callable[..., bool]:
    """Make a compile-time check of `start` and `out`, which returns whether `out` is complex."""

    def definition(typing: Any, start: Any, out: Any) -> Any:
        if not isinstance(start, types.Integer):
            raise TypingError(f"start must be an integer, not {start}")
        if not (
            isinstance(out, types.Array)
            and (out.ndim, out.layout, out.mutable) == (ndim, "C", True)
            and out.dtype in dtypes
        ):
            raise TypingError(
                f"out must be a writable, C-contiguous array with {ndim} axes and dtype "
                f"{' or '.join(map(str, dtypes))}, not {out}"
            )
        is_complex = isinstance(out.dtype, types.Complex)

        def lower(context: Any, *_: Any) -> Any:
            return context.get_constant(types.boolean, is_complex)

        return types.boolean(start, out), lower

    return intrinsic(definition)


_require_matrices = _require(3, types.complex128, types.complex64, types.float64, types.float32)
_require_vectors = _require(2, types.float64)


@inlined
def _index(start: int, count: int) -> int:
    first = int64(start)  # A `prange` index is unsigned.
    if not 0 <= first <= MAX_INDEX - count:
        raise ValueError("start must be from 0 to 2**62, less the length of out")
    return int(first)


@kernel
def fill_states(plan: Plan, start: int, out: Array) -> None:
    """Fill `out` with the states from index `start` on.

    Parameters
    ----------
    plan : Plan
        A `Sampler.plan`.
    start : int
        The index of the first sample.
    out : ndarray of shape ``(count, dim, dim)``
        C-contiguous, in either precision, and complex unless the sampler is real.
    """
    is_complex = _require_matrices(start, out)
    if plan.beta == 2 and not is_complex:
        raise TypeError("out must be complex, since the sampler is not real")
    if out.shape[1] != plan.dim or out.shape[2] != plan.dim:
        raise ValueError("out must have shape (count, plan.dim, plan.dim)")
    first = _index(start, len(out))
    if plan.beta == 2 or not is_complex:
        fill(plan, plan.output_stage, first, row_bytes(out))
    else:  # Real states go into a complex `out`, since `prange` could lose an error here.
        real = np.empty(out.shape)
        fill(plan, plan.output_stage, first, row_bytes(real))
        for index in range(out.size):
            out.flat[index] = real.flat[index]


@kernel
def fill_spectra(plan: Plan, start: int, out: Array) -> None:
    """Fill `out` with the spectra from index `start` on.

    Parameters
    ----------
    plan : Plan
        A `Sampler.plan`.
    start : int
        The index of the first sample.
    out : ndarray of shape ``(count, dim)``
        C-contiguous, of float64.
    """
    _require_vectors(start, out)
    if out.shape[1] != plan.dim:
        raise ValueError("out must have shape (count, plan.dim)")
    if not plan.has_spectra:
        out.fill(np.nan)  # In case a `prange` loop loses the error.
        raise ValueError("spectra are not supported for the separable ensemble; use fill_states")
    fill(plan, int64(_WRITE_SPECTRA), _index(start, len(out)), row_bytes(out))
