"""Eigenvalues and singular values of batches of small matrices, as drop-in replacements for NumPy.

Matrices with up to 128 × 128 entries are decomposed eight at a time with SIMD instructions, and the
error is within 1e-13 times the norm of the matrix. Each matrix is first scaled by a power of two,
so entries as extreme as 1e±170 neither overflow nor underflow. Hermitian matrices are reduced to
tridiagonal form and solved by QL iteration. Singular values are computed from a bidiagonal form.

Larger matrices are passed to LAPACK through NumPy. For `eigvalsh`, entries below 1e-20 times the
largest are first set to zero, because LAPACK's result can be far off if their squares underflow.

The result for one matrix never depends on the rest of the batch. A matrix with a NaN or infinite
entry gives NaN instead of raising an exception. Single-precision input is computed in double
precision, and the result is rounded to single precision.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastpurity._checks import arguments, output
from fastpurity._checks.arrays import in_doubles, without_negligible_entries
from fastpurity._checks.types import AnyArray
from fastpurity._parallel import chunks
from fastpurity._parallel.blas import serial_blas
from fastpurity_kernels.linalg import user as kernels

__all__ = ["eigh", "eigvalsh", "svdvals"]

_LARGEST_LANE_MATRIX = 128  # Above this, LAPACK was measured to be faster.


class EighResult(NamedTuple):
    """The result of `eigh`: a named tuple with the same fields as NumPy's.

    Attributes
    ----------
    eigenvalues : ndarray of shape ``(..., n)``
        The eigenvalues, in ascending order.
    eigenvectors : ndarray of shape ``(..., n, n)``
        The column ``eigenvectors[..., :, k]`` is the eigenvector for ``eigenvalues[..., k]``.
    """

    eigenvalues: AnyArray
    eigenvectors: AnyArray


class _Method(NamedTuple):
    """One decomposition: by a kernel for small matrices, and by LAPACK for large ones."""

    kernel: Callable[..., None]
    lapack: Callable[[AnyArray], Any]  # It returns one array for each output of the kernel.
    cost: float  # Its time, relative to finding eigenvalues.
    hermitian: bool = True


_EIGVALSH = _Method(
    kernels.eigvalsh, lambda a: [np.linalg.eigvalsh(without_negligible_entries(a))], 1
)
_EIGH = _Method(kernels.eigh, np.linalg.eigh, 3)
_SVDVALS = _Method(kernels.svdvals, lambda a: [np.linalg.svd(a, compute_uv=False)], 3, False)


def _checked(a: ArrayLike, square: bool) -> AnyArray:
    array = arguments.numeric_array("a", a)
    if array.ndim < 2 or (square and array.shape[-1] != array.shape[-2]):
        wanted = "square matrices, (..., n, n)" if square else "matrices, (..., m, n)"
        raise np.linalg.LinAlgError(f"a must be {wanted}, not shape {array.shape}")
    if array.dtype.char in "gG" and np.finfo(array.dtype).nmant > 52:
        raise TypeError(f"a must have single or double precision, not {array.dtype}")
    return array


def _by_lapack(method: _Method, matrices: AnyArray, outs: list[AnyArray]) -> None:
    """Fill `outs`, with NaN for a matrix that is not finite. NumPy would raise for all of them."""
    matrices = np.tril(matrices) if method.hermitian else matrices.copy()
    spoiled = ~np.isfinite(matrices).all(axis=(1, 2))
    matrices[spoiled] = 0
    with serial_blas():
        for out, found in zip(outs, method.lapack(matrices), strict=True):
            out[...] = found
            out[spoiled] = np.nan


def _decompose(
    method: _Method, a: ArrayLike, workers: int | None, triangle: str = "L"
) -> list[AnyArray]:
    array, workers = _checked(a, method.hermitian), arguments.workers(workers)
    is_upper = arguments.choice("UPLO", triangle, "L", "U", "l", "u").upper() == "U"
    *batch, m, n = array.shape
    count, single = math.prod(batch), array.dtype.char in "efF"
    outs = [output.allocate((count, min(m, n)), np.dtype(float))]
    if method is _EIGH:
        field = complex if array.dtype.kind == "c" else float
        outs.append(output.allocate((count, n, n), np.dtype(field)))

    def fill(start: int, stop: int) -> None:
        matrices = in_doubles(chunks.items(array, 2, start, stop))
        if is_upper:  # Both methods read the lower triangle, so A† stands in for A.
            matrices = in_doubles(matrices.conj().swapaxes(1, 2))
        if m * n <= _LARGEST_LANE_MATRIX**2:
            method.kernel(matrices, *[out[start:stop] for out in outs])
        else:
            _by_lapack(method, matrices, [out[start:stop] for out in outs])

    chunks.for_each(fill, count, *chunks.chunking(count, m * n, method.cost, workers))
    if single:
        outs = [out.astype("c8" if out.dtype.kind == "c" else "f4") for out in outs]
    return [out.reshape(*batch, *out.shape[1:]) for out in outs]


def eigvalsh(a: ArrayLike, UPLO: str = "L", *, workers: int | None = None) -> AnyArray:
    """The eigenvalues of complex Hermitian or real symmetric matrices.

    Parameters
    ----------
    a : array_like of shape ``(..., n, n)``
        One matrix or a batch of them. Only the triangle that `UPLO` selects is read.
    UPLO : "L" or "U"
        Whether to read the lower ("L") or the upper ("U") triangle.
    workers : int, optional
        The number of threads. The default is Numba's thread count.

    Returns
    -------
    ndarray of shape ``(..., n)``
        The eigenvalues of each matrix, in ascending order.

    Examples
    --------
    >>> fp.linalg.eigvalsh([[2, 1j], [-1j, 2]])
    array([1., 3.])
    """
    return _decompose(_EIGVALSH, a, workers, UPLO)[0]


def eigh(a: ArrayLike, UPLO: str = "L", *, workers: int | None = None) -> EighResult:
    """The eigenvalues and eigenvectors of complex Hermitian or real symmetric matrices.

    Parameters
    ----------
    a, UPLO, workers
        As in `eigvalsh`.

    Returns
    -------
    eigenvalues : ndarray of shape ``(..., n)``
        The eigenvalues of each matrix, in ascending order.
    eigenvectors : ndarray of shape ``(..., n, n)``
        The normalised eigenvectors, as columns. Their phases may differ from NumPy's.

    Examples
    --------
    >>> values, vectors = fp.linalg.eigh([[2, 1], [1, 2]])
    >>> (vectors * values) @ vectors.T
    array([[2., 1.],
           [1., 2.]])
    """
    return EighResult(*_decompose(_EIGH, a, workers, UPLO))


def svdvals(a: ArrayLike, *, workers: int | None = None) -> AnyArray:
    """The singular values of real or complex matrices.

    Parameters
    ----------
    a : array_like of shape ``(..., m, n)``
        One matrix or a batch of them.
    workers : int, optional
        The number of threads. The default is Numba's thread count.

    Returns
    -------
    ndarray of shape ``(..., min(m, n))``
        The singular values of each matrix, in descending order.

    Examples
    --------
    >>> fp.linalg.svdvals([[0, 3, 4], [2, 0, 0]])
    array([5., 2.])
    """
    return _decompose(_SVDVALS, a, workers)[0]
