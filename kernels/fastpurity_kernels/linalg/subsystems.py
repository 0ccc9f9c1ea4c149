"""Partial traces and partial transposes, for any type and strides.

The basis state |i_0 i_1 …⟩ has the row number Σ i_k stride_k, where stride_k is the product of the
sizes of the subsystems after k. The offset of a row is that sum over the chosen subsystems alone.
"""

import numpy as np

from fastpurity_kernels.compiler.array_types import integers, output_check
from fastpurity_kernels.compiler.options import kernel, lean_kernel, routine
from fastpurity_kernels.linalg.overlap import copied_if, is_same_view, may_overlap
from fastpurity_kernels.simd.lane_types import Array

_check_out = output_check("out", 3)


@lean_kernel
def partial_traces(a: Array, kept: Array, traced: Array, out: Array) -> None:
    """Fill `out` with the partial traces, out[i, j] = Σ_k a[kept_i + traced_k, kept_j + traced_k].

    `kept` and `traced` list the ascending offsets of the kept and of the traced subsystems.
    """
    for index in range(len(out)):
        for i in range(len(kept)):
            for j in range(len(kept)):
                total = a[index, kept[i], kept[j]]
                for k in range(1, len(traced)):
                    total += a[index, kept[i] + traced[k], kept[j] + traced[k]]
                out[index, i, j] = total


@routine
def _row_offsets(a: Array, dims: tuple[int, ...], chosen: tuple[int, ...]) -> tuple[Array, int]:
    """The offset of each row in the `chosen` subsystems, and the product of their sizes."""
    dim, size = 1, 1
    for d in dims:
        dim = dim * d if 1 <= d <= a.shape[1] and dim <= a.shape[1] else 0
    if dim == 0 or a.shape[1] != dim or a.shape[2] != dim:
        raise ValueError("a must have shape (count, n, n), where n is the product of dims")
    offsets, seen = np.zeros(dim, np.int64), 0
    for subsystem in chosen:
        if not 0 <= subsystem < len(dims) or seen >> subsystem & 1:
            raise ValueError("subsystems must be from 0 to len(dims) - 1, and named once each")
        seen, size, stride = seen | 1 << subsystem, size * dims[subsystem], 1
        for later in range(subsystem + 1, len(dims)):
            stride *= dims[later]
        for row in range(dim):
            offsets[row] += row // stride % dims[subsystem] * stride
    return offsets, size


@kernel
def partial_transpose(
    a: Array, dims: tuple[int, ...], subsystem: int | tuple[int, ...], out: Array
) -> None:
    """Fill `out` with each matrix, transposed in some subsystems.

    Parameters
    ----------
    a : ndarray of shape ``(count, n, n)``
        Real or complex, with any strides.
    dims : tuple of int
        Subsystem sizes, whose product is n.
    subsystem : int or tuple of int
        Those to transpose.
    out : ndarray of shape ``(count, n, n)``
        Complex if `a` is. It may be `a` itself.
    """
    _check_out(a, out)
    offsets, _ = _row_offsets(a, integers(dims), integers(subsystem))
    if out.shape != a.shape:
        raise ValueError("out must have the shape of a")
    source = copied_if(may_overlap(a, out) and not is_same_view(a, out), a)
    # Entries (i, j) and (i + shift, j - shift) trade places, with shift = offset_j - offset_i.
    swaps, count = np.empty((len(offsets) ** 2, 4), np.uint32), 0
    for i in range(len(offsets)):
        for j in range(len(offsets)):
            shift = offsets[j] - offsets[i]
            if shift >= 0:
                swaps[count, 0], swaps[count, 1] = i, j
                swaps[count, 2], swaps[count, 3] = i + shift, j - shift
                count += 1
    for index in range(len(a)):
        for k in range(count):
            here, there = (index, swaps[k, 0], swaps[k, 1]), (index, swaps[k, 2], swaps[k, 3])
            out[here], out[there] = source[there], source[here]


@kernel
def partial_trace(a: Array, dims: tuple[int, ...], keep: int | tuple[int, ...], out: Array) -> None:
    """Fill `out` with each matrix, reduced to some subsystems in their original order.

    Parameters
    ----------
    a, dims
        As in `partial_transpose`.
    keep : int or tuple of int
        The subsystems that remain.
    out : ndarray of shape ``(count, m, m)``
        Complex if `a` is. m is the product of the sizes that are kept.
    """
    _check_out(a, out)
    offsets, size = _row_offsets(a, integers(dims), integers(keep))
    if out.shape != (len(a), size, size):
        raise ValueError("out must have shape (count, m, m), for the product m of the sizes kept")
    kept, traced = np.empty(size, np.int64), np.empty(len(offsets) // size, np.int64)
    i = k = 0
    for row in range(len(offsets)):
        if offsets[row] == row:
            kept[i], i = row, i + 1
        if offsets[row] == 0:
            traced[k], k = row, k + 1
    partial_traces(copied_if(may_overlap(a, out), a), kept, traced, out)
