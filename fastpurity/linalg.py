"""Eigenvalues and singular values of many small matrices, as drop-ins for NumPy's.

Up to 128 × 128 entries, eight matrices share each vector instruction, and errors are within 1e-13
of a matrix's norm. Larger matrices go to NumPy's LAPACK and have its accuracy, which can be far
worse if their entries span hundreds of orders of magnitude. A matrix's result never depends on the
rest of the batch, and is NaN if it has an entry that is not finite. Single precision is computed as
double, and rounded.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastpurity._checks import arguments, output
from fastpurity._checks.arrays import in_doubles
from fastpurity._checks.types import AnyArray
from fastpurity._parallel import chunks
from fastpurity._parallel.blas import serial_blas
from fastpurity_kernels.linalg import user as kernels

__all__ = ["eigh", "eigvalsh", "svdvals"]

_LARGEST_LANE_MATRIX = 128  # Above this, LAPACK was measured to be faster.


class EighResult(NamedTuple):
    """What `eigh` returns, under NumPy's names.

    Attributes
    ----------
    eigenvalues, eigenvectors : ndarray
        ``eigenvectors[..., :, k]`` belongs to ``eigenvalues[..., k]``.
    """

    eigenvalues: AnyArray
    eigenvectors: AnyArray


class _Method(NamedTuple):
    """One decomposition: by a kernel for small matrices, and by LAPACK for large ones."""

    kernel: Callable[..., None]
    lapack: Callable[[AnyArray], Any]  # It returns one array for each output of the kernel.
    cost: float  # Its time, relative to finding eigenvalues.
    hermitian: bool = True


_EIGVALSH = _Method(kernels.eigvalsh, lambda a: [np.linalg.eigvalsh(a)], 1)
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
    """The eigenvalues of Hermitian or real symmetric matrices.

    Parameters
    ----------
    a : array_like of shape ``(..., n, n)``
        Only one triangle is read.
    UPLO : "L" or "U"
        Whether that is the lower triangle or the upper one.
    workers : int, optional
        Threads to use. None follows Numba's thread count.

    Returns
    -------
    ndarray of shape ``(..., n)``
        Ascending.

    Examples
    --------
    >>> fp.linalg.eigvalsh([[2, 1j], [-1j, 2]])
    array([1., 3.])
    """
    return _decompose(_EIGVALSH, a, workers, UPLO)[0]


def eigh(a: ArrayLike, UPLO: str = "L", *, workers: int | None = None) -> EighResult:
    """The eigenvalues and eigenvectors of Hermitian or real symmetric matrices.

    Parameters
    ----------
    a, UPLO, workers
        As in `eigvalsh`.

    Returns
    -------
    eigenvalues : ndarray of shape ``(..., n)``
        Ascending.
    eigenvectors : ndarray of shape ``(..., n, n)``
        In its columns. Their phases need not be NumPy's.

    Examples
    --------
    >>> values, vectors = fp.linalg.eigh([[2, 1], [1, 2]])
    >>> (vectors * values) @ vectors.T
    array([[2., 1.],
           [1., 2.]])
    """
    return EighResult(*_decompose(_EIGH, a, workers, UPLO))


def svdvals(a: ArrayLike, *, workers: int | None = None) -> AnyArray:
    """The singular values of matrices.

    Parameters
    ----------
    a : array_like of shape ``(..., m, n)``
        Real or complex.
    workers
        As in `eigvalsh`.

    Returns
    -------
    ndarray of shape ``(..., min(m, n))``
        Descending.

    Examples
    --------
    >>> fp.linalg.svdvals([[0, 3, 4], [2, 0, 0]])
    array([5., 2.])
    """
    return _decompose(_SVDVALS, a, workers)[0]
