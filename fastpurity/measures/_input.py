"""From whatever a caller holds to an array of matrices and its subsystem sizes."""

from typing import Any

import numpy as np

from fastpurity._checks.arguments import MAX_DIM, shown
from fastpurity._checks.types import AnyArray

OwnDims = tuple[int, ...] | None


def _projector_if_ket(data: AnyArray) -> AnyArray:
    return np.outer(data, data.conj()) if data.ndim == 1 or data.shape[1] == 1 else data


def _unwrapped(rho: Any, found: set[tuple[int, ...]]) -> Any:
    """Replace QuTiP's and Qiskit's objects by arrays, and note their dims. Imports neither."""
    if hasattr(rho, "isket") and hasattr(rho, "full"):
        if rho.issuper or rho.isoperket or rho.isoperbra:
            raise TypeError(f"rho must be a state, not a Qobj of type {rho.type!r}")
        found.add(tuple(rho.dims[0]))
        return _projector_if_ket(rho.full())
    if callable(getattr(rho, "dims", None)) and hasattr(rho, "data"):
        found.add(tuple(reversed(rho.dims())))  # Qiskit counts subsystems from the right.
        return _projector_if_ket(np.asarray(rho.data))
    if isinstance(rho, np.ndarray) and rho.dtype == object and rho.ndim:
        rho = list(rho)
    if isinstance(rho, list | tuple) and rho and not np.isscalar(rho[0]):
        return [_unwrapped(item, found) for item in rho]
    return rho


def matrices(rho: Any) -> tuple[AnyArray, OwnDims]:
    """An array of shape (..., N, N), not copied if it was one, and the dims that came with it."""
    found: set[tuple[int, ...]] = set()
    plain = _unwrapped(rho, found)
    if len(found) > 1:
        raise ValueError(f"rho mixes states of different dims: {sorted(found)}")
    try:
        array = np.asarray(plain)
    except ValueError:
        raise ValueError(f"rho must be a rectangular array, not {shown(rho)}") from None
    if array.dtype.kind not in "iufc":
        raise TypeError(f"rho must hold real or complex numbers, not {array.dtype}")
    if array.ndim < 2 or array.shape[-1] != array.shape[-2]:
        ket = array.ndim == 1 or array.shape[-1:] == (1,)
        hint = "; for a ket psi, pass numpy.outer(psi, psi.conj())" if ket else ""
        raise ValueError(f"rho must be square matrices, (..., N, N), not shape {array.shape}{hint}")
    if not 1 <= array.shape[-1] <= MAX_DIM:
        raise ValueError(f"rho must have a dimension from 1 to {MAX_DIM}, not {array.shape[-1]}")
    return array, found.pop() if found else None
