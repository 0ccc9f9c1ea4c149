"""Partial traces and partial transposes, for any type and strides.

A row number is the sum of what the chosen subsystems add to it and what the others add.
"""

import numpy as np

from fastpurity_kernels.compiler.array_types import integers, output_check
from fastpurity_kernels.compiler.options import kernel, lean_kernel, routine
from fastpurity_kernels.linalg.overlap import copied_if, is_same_view, may_overlap
from fastpurity_kernels.simd.lane_types import Array

_check_out = output_check("out", 3)


@lean_kernel
def sum_blocks(a: Array, kept: Array, traced: Array, out: Array) -> None:
    """Each row number of a matrix is the sum of one of `kept` and one of `traced`."""
    for index in range(len(out)):
        for i in range(len(kept)):
            for j in range(len(kept)):
                total = a[index, kept[i], kept[j]]
                for k in range(1, len(traced)):
                    total += a[index, kept[i] + traced[k], kept[j] + traced[k]]
                out[index, i, j] = total


@routine
def _chosen_shares(a: Array, dims: tuple[int, ...], chosen: tuple[int, ...]) -> tuple[Array, int]:
    """What the chosen subsystems add to each row number, and the product of their sizes."""
    dim, size = 1, 1
    for part in dims:
        dim = dim * part if 1 <= part <= a.shape[1] and dim <= a.shape[1] else 0
    if dim == 0 or a.shape[1] != dim or a.shape[2] != dim:
        raise ValueError("a must have shape (count, n, n), where n is the product of dims")
    shares, seen = np.zeros(dim, np.int64), 0
    for part in chosen:
        if not 0 <= part < len(dims) or seen >> part & 1:
            raise ValueError("subsystems must be from 0 to len(dims) - 1, and named once each")
        seen, size, stride = seen | 1 << part, size * dims[part], 1
        for later in range(part + 1, len(dims)):
            stride *= dims[later]
        for row in range(dim):
            shares[row] += row // stride % dims[part] * stride
    return shares, size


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
    shares, _ = _chosen_shares(a, integers(dims), integers(subsystem))
    if out.shape != a.shape:
        raise ValueError("out must have the shape of a")
    source = copied_if(may_overlap(a, out) and not is_same_view(a, out), a)
    swaps, count = np.empty((len(shares) ** 2, 4), np.uint32), 0
    for i in range(len(shares)):
        for j in range(len(shares)):
            shift = shares[j] - shares[i]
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
    shares, size = _chosen_shares(a, integers(dims), integers(keep))
    if out.shape != (len(a), size, size):
        raise ValueError("out must have shape (count, m, m), for the product m of the sizes kept")
    kept, traced = np.empty(size, np.int64), np.empty(len(shares) // size, np.int64)
    i = k = 0
    for row in range(len(shares)):
        if shares[row] == row:
            kept[i], i = row, i + 1
        if shares[row] == 0:
            traced[k], k = row, k + 1
    sum_blocks(copied_if(may_overlap(a, out), a), kept, traced, out)
