"""Convert a caller's arrays, lists and other libraries' objects to matrices and their dims."""

from typing import Any

import numpy as np

from fastpurity._checks.arguments import MAX_DIM, require_unmasked, shown
from fastpurity._checks.types import AnyArray
from fastpurity.measures._kets import projectors

#: The subsystem sizes that an object carries, unchecked. For an operator between two different
#: spaces, they are a pair: the dims of its rows, and those of its columns.
OwnDims = tuple[Any, ...] | None


def _projector_if_ket(data: AnyArray) -> AnyArray:
    return projectors(data.ravel()) if data.ndim == 1 or data.shape[1:] == (1,) else data


def _from_qutip(name: str, rho: Any, found: list[Any]) -> AnyArray:
    if rho.issuper or rho.isoperket or rho.isoperbra:
        raise TypeError(f"{name} must be a state or an operator, not a Qobj of type {rho.type!r}")
    rho = rho.dag() if getattr(rho, "isbra", False) else rho
    rows, columns = rho.dims
    found.append(tuple(rows if rho.isket or rows == columns else rho.dims))
    return _projector_if_ket(rho.full())


def _from_qiskit_operator(name: str, operator: Any, found: list[Any]) -> Any:
    """Something that NumPy converts to a matrix, or for a `Kraus` a list of matrices."""
    data = getattr(operator, "data", None)
    if isinstance(data, tuple):
        raise ValueError(f"{name} must be completely positive, with one list of Kraus operators")
    rows, columns = operator.output_dims()[::-1], operator.input_dims()[::-1]
    found.append(rows if rows == columns else (rows, columns))
    return data if isinstance(data, list) else operator


def _unwrapped(name: str, rho: Any, found: list[Any]) -> Any:
    """Replace QuTiP, Qiskit, PyTorch and SciPy objects by arrays. Append their dims to `found`."""
    if hasattr(rho, "isket") and hasattr(rho, "full"):
        return _from_qutip(name, rho, found)
    if callable(getattr(rho, "dims", None)) and hasattr(rho, "data"):
        found.append(tuple(reversed(rho.dims())))  # Qiskit counts subsystems from the right.
        return _projector_if_ket(np.asarray(rho.data))
    if hasattr(rho, "input_dims"):
        return _from_qiskit_operator(name, rho, found)
    if hasattr(rho, "resolve_conj"):
        return rho.numpy(force=True)
    if hasattr(rho, "toarray") and hasattr(rho, "nnz"):
        if max(rho.shape) > MAX_DIM:  # Check this before a dense copy fills the memory.
            raise ValueError(f"{name} must have a dimension from 1 to {MAX_DIM}, not {rho.shape}")
        return rho.toarray()
    if isinstance(rho, np.ndarray) and rho.dtype == object and rho.ndim:
        rho = list(rho)
    if isinstance(rho, list | tuple) and rho and not np.isscalar(rho[0]):
        return [_unwrapped(name, item, found) for item in rho]
    require_unmasked(name, rho)
    return rho


def _as_array(name: str, rho: Any) -> tuple[AnyArray, OwnDims]:
    found: list[Any] = []
    plain = _unwrapped(name, rho, found)
    if other := next((dims for dims in found if dims != found[0]), None):
        raise ValueError(f"{name} must not mix states of different dims: {found[0]} and {other}")
    try:
        return np.asarray(plain), found[0] if found else None
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array, not {shown(rho)}") from None


def matrices(name: str, rho: Any) -> tuple[AnyArray, OwnDims]:
    """An array of shape (..., N, N), and the object's own dims. An array is not copied."""
    plain = type(rho) is np.ndarray and not rho.dtype.hasobject
    array, dims = (rho, None) if plain else _as_array(name, rho)
    shape = array.shape
    if array.dtype.kind not in "cfiu":
        raise TypeError(f"{name} must hold real or complex numbers, not {array.dtype}")
    if len(shape) < 2 or shape[-1] != shape[-2]:
        ket = len(shape) == 1 or shape[-1:] == (1,)
        hint = ket * (
            "; for a ket psi, pass numpy.outer(psi, psi.conj()), or if its entries are rounded, a "
            "QuTiP or Qiskit ket or the result of read_states(path, kets=True)"
        )
        raise ValueError(f"{name} must be square matrices, (..., N, N), not shape {shape}{hint}")
    if not 1 <= shape[-1] <= MAX_DIM:
        raise ValueError(f"{name} must have a dimension from 1 to {MAX_DIM}, not {shape[-1]}")
    return array, dims
